"""The calibrations in a file: one from a table of standards, or each one in an instrument's results."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from qcd import units
from qcd.model import Reading
from qcd.names import matches
from qcd.readers import ReadError, ReadResult, read_file, read_table
from qcd.readers.options import ReadOptions
from qcd.readers.result import AmbiguousDates
from qcd.readers.table import Table
from qcd.rules.engine.standards import calibration_runs, is_calibration
from qcd.stats.line import REPLICATES_NEEDED
from qcd.studies import columns, inputs
from qcd.text import listing


class Standards(NamedTuple):
    x: Sequence[float]
    y: Sequence[float]
    unit: str | None
    analyte: str | None
    time: str | None = None
    left_out: Sequence[str] = ()


_SORTING = ("type", "sample type", "analyte", "compound", "component", "element", "parameter")


def _could_be_plain(table: Table) -> bool:
    """It has contents and responses, and nothing that tells standards from samples or analytes apart."""
    titled = len(columns.find(table, columns.CONTENT)) == 1 and columns.find(table, columns.RESPONSE)
    return bool(titled) and not columns.find(table, _SORTING)


def _is_plain(table: Table) -> bool:
    known = columns.find(table, (*columns.CONTENT, *columns.RESPONSE, *columns.SAMPLE, *columns.ISTD))
    named = columns.find(table, ("x",)) and columns.find(table, ("y",))
    return table.width <= 2 or (_could_be_plain(table) and bool(named or len(known) == table.width))


def _from_table(table: Table, analyte: str | None) -> list[Standards]:
    unused = ["The internal standard's column is not used here: see `qcd study internal`."]
    return [
        Standards(*inputs.points(table), analyte, None, unused if columns.find(table, columns.ISTD) else ())
    ]


def _from_run(run: Sequence[Reading], why_no_zero: str | None) -> Standards:
    unit = next((standard.unit for standard in run if standard.unit), None)
    x, y, left_out = [], [], []
    for standard in run:
        scale = units.factor(standard.unit, unit, None) if standard.unit and unit else 1.0
        if standard.response is None:
            why = "it has no response"
        elif standard.nominal is None:
            why = "it has no nominal content, which --standard NAME=CONTENT gives"
        elif scale is None:
            why = f"{standard.unit} cannot be converted to {unit}"
        elif why_no_zero and standard.nominal == 0:
            why = why_no_zero
        else:
            x.append(standard.nominal * scale)
            y.append(standard.response)
            continue
        left_out.append(f"{standard.sample} (line {standard.line}) is left out: {why}.")
    return Standards(x, y, unit, run[0].analyte, run[-1].time.isoformat(), left_out)


def _from_results(
    path: Path, result: ReadResult, analyte: str | None, why_no_zero: str | None, levels: int
) -> Iterator[Standards]:
    by_analyte: dict[str, list[Reading]] = {}
    for reading in result.readings:
        by_analyte.setdefault(reading.analyte, []).append(reading)
    chosen = [name for name in by_analyte if analyte is None or matches(name, [analyte])]
    if by_analyte and not chosen:
        raise ReadError(path.name, f"there is no analyte {analyte}, only {listing(by_analyte, 12)}.")
    lost = [f"Line {row.line} could not be read: {row.reason}" for row in result.skipped if row.problem][:5]
    for name in chosen:
        for run in calibration_runs(by_analyte[name], min(levels, 2)):
            # Two levels are a two-point calibration only in triplicate; otherwise they are a check.
            if not is_calibration(run, levels) and len(run) < 2 * REPLICATES_NEEDED:
                continue
            standards = _from_run(run, why_no_zero)
            yield standards._replace(left_out=[*standards.left_out, *lost])


def standards_in(
    path: Path,
    options: ReadOptions,
    analyte: str | None = None,
    *,
    why_no_zero: str | None = None,
    levels: int = 3,
) -> list[Standards]:
    """The standards of each calibration. With `why_no_zero`, a result file's zero is left out for that reason."""
    try:
        table = read_table(path, options)
    except ReadError:
        table = None
    if table is not None and _is_plain(table):
        return _from_table(table, analyte)
    try:
        result = read_file(path, options)
    except ReadError as error:
        if isinstance(error, AmbiguousDates):
            raise ReadError(
                error.name, f"{error.cause} Here the option is --date-order.", error.line
            ) from None
        if table is None:
            raise
        if _could_be_plain(table):
            return _from_table(table, analyte)
        raise ReadError(
            error.name, f"{error.cause} Or give a table with the columns x and y.", error.line
        ) from None
    calibrations = list(_from_results(path, result, analyte, why_no_zero, levels))
    if not calibrations:
        raise ReadError(
            path.name,
            f"it holds no calibration: that takes standards of at least {levels} levels in a row. "
            "`qcd read` shows what qcd finds in it. A table of standards needs just the columns x and y.",
        )
    return calibrations
