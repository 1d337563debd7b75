"""Data of the standards' worked examples, for the tests of calculations and their commands."""

from qcd.studies.validation import packaged_cases

_INPUTS = {case["name"]: case["inputs"] for case in packaged_cases()}


def annex_b(analyte):
    """ISO 8466-1:2021, Annex B: contents and responses."""
    given = _INPUTS[f"Linear range of {analyte}"]
    return given["x"], given["y"]


def table_1():
    """ISO 8196-2:2000, Table 1: the instrument's duplicates and the reference."""
    given = _INPUTS["Standardisation for fat from unrounded means"]
    return given["x1"], given["x2"], given["y"]


def write_table(path, header, *columns):
    rows = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
    path.write_text("\n".join([header, *rows] if header else rows) + "\n", encoding="utf-8")
    return path
