"""PerkinElmer Syngistix spreads one table over several sheets, which a profile cannot say."""

import re
from collections import Counter
from collections.abc import Iterator

from qcd.readers.header import key, tidy
from qcd.readers.layouts import Walk
from qcd.readers.profile import Profile
from qcd.readers.records import Records
from qcd.readers.text import Sheet

_INTENSITIES = re.compile(r"(corrected|net|raw) intensit(y|ies)", re.IGNORECASE)
_CALIBRATION_UNITS = re.compile(r"conc\.? in calib\w*\.? units|unfactored concentrations", re.IGNORECASE)
_SAMPLE_UNITS = re.compile(r"conc\.? in sample units|concentrations", re.IGNORECASE)
_Key = tuple[tuple[str, ...], int]


def _keys(records: Records) -> Iterator[_Key]:
    seen: Counter[tuple[str, ...]] = Counter()
    for parts in zip(*map(records.column, ("time", "sample", "analyte")), strict=True):
        seen[parts] += 1
        yield parts, seen[parts]


def _cells(records: Records | None, role: str) -> dict[_Key, str]:
    return dict(zip(_keys(records), records.column(role), strict=True)) if records else {}


def _curve_points(sheets: list[Sheet]) -> dict[tuple[str, str], tuple[str, str]]:
    """The entered content and the intensity of each standard, by analyte and name."""
    points = {}
    for sheet in sheets:
        if key(sheet.title) != "calibrationcurves":
            continue
        analyte, columns, before = "", None, [""]
        for row in sheet.rows:
            titles = [key(cell) for cell in row]
            if {"sampleid", "correctedintensity", "enteredconc"} <= set(titles):
                analyte = next(filter(None, map(tidy, before)), "")
                columns = [titles.index(title) for title in ("sampleid", "enteredconc", "correctedintensity")]
            elif columns and len(row) > max(columns) and row[columns[0]]:
                points[analyte, row[columns[0]]] = row[columns[1]], row[columns[2]]
            elif not row:
                columns = None
            before = row
    return points


def read_syngistix(sheets: list[Sheet], name: str, profile: Profile, growing: bool) -> Records | None:
    def table(title: re.Pattern[str]) -> Records | None:
        walk = Walk(name, profile, growing)
        sheet = next((sheet for sheet in sheets if title.fullmatch(sheet.title.strip())), None)
        return walk.records if sheet and walk.read(sheet) else None

    intensities, in_calibration, in_sample = map(table, (_INTENSITIES, _CALIBRATION_UNITS, _SAMPLE_UNITS))
    if not (in_calibration or in_sample or intensities):
        # One sheet, saved by itself.
        in_sample = table(re.compile(".*"))
        if in_sample and "cps" in in_sample.column("unit"):
            intensities, in_sample = in_sample, None
    records = in_sample or in_calibration or intensities
    if records is None:
        return None
    responses, calibrated, reported = (
        _cells(part, "content") for part in (intensities, in_calibration, in_sample)
    )
    calibration_units, sample_units = _cells(in_calibration, "unit"), _cells(in_sample, "unit")
    points = _curve_points(sheets)
    cells: dict[str, list[str]] = {role: [] for role in ("response", "content", "unit", "nominal")}
    for place in _keys(records):
        _, sample, analyte = place[0]
        response, content, nominal = responses.get(place, ""), reported.get(place, ""), ""
        unit = sample_units.get(place, "")
        if not content.strip():
            content, unit = calibrated.get(place, ""), calibration_units.get(place, unit)
            point = points.get((analyte, sample))
            # Only standards lack a content in sample units; their other one is the entered content.
            if in_sample and content:
                nominal = content
            elif point and content in ("", point[0]):
                nominal = point[0]
            # The standards' intensities have the calibration blank's taken off, and so its own is nought.
            if nominal == "0" and response:
                response = point[1] if point else "0"
        for role, cell in zip(cells, (response, content, unit, nominal), strict=True):
            cells[role].append(cell)
    records.cells.update(cells)
    return records
