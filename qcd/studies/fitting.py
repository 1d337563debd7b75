"""The calibrations in a file: one from a table of standards, or each one in an instrument's results."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from qcd import units
from qcd.model import Reading
from qcd.names import matches
from qcd.readers import ReadError, read_file, read_table
from qcd.readers.options import ReadOptions
from qcd.readers.table import Table
from qcd.rules.standards import calibration_runs, is_calibration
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


def _is_plain(table: Table) -> bool:
    """A plain table has no column that could tell standards from samples, or one analyte from another."""
    titled = columns.find(table, columns.CONTENT) and columns.find(table, columns.RESPONSE)
    known = (
        *columns.CONTENT,
        *columns.RESPONSE,
        *columns.SAMPLE,
        *columns.ISTD,
        "level",
        "unit",
        "comment",
        "note",
    )
    return table.width <= 2 or bool(titled and len(columns.find(table, known)) == table.width)


def _from_run(run: Sequence[Reading], weighted: bool) -> Standards:
    unit = next((standard.unit for standard in run if standard.unit), None)
    x, y, left_out = [], [], []
    for standard in run:
        scale = units.factor(standard.unit, unit, None) if standard.unit and unit else 1.0
        if standard.nominal is None or standard.response is None:
            why = f"it has no {'nominal content' if standard.nominal is None else 'response'}"
        elif scale is None:
            why = f"{standard.unit} cannot be converted to {unit}"
        elif weighted and standard.nominal == 0:
            why = "a content of zero has no weight under 1/x"
        else:
            x.append(standard.nominal * scale)
            y.append(standard.response)
            continue
        left_out.append(f"{standard.sample} (line {standard.line}) is left out: {why}.")
    return Standards(x, y, unit, run[0].analyte, run[-1].time.isoformat(), left_out)


def _from_results(
    path: Path, options: ReadOptions, analyte: str | None, weighted: bool, levels: int
) -> Iterator[Standards]:
    result = read_file(path, options)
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
            found = _from_run(run, weighted)
            yield found._replace(left_out=[*found.left_out, *lost])


def standards_in(
    path: Path, options: ReadOptions, analyte: str | None = None, *, weighted: bool = False, levels: int = 3
) -> list[Standards]:
    try:
        table = read_table(path, options)
    except ReadError:
        table = None
    if table is not None and _is_plain(table):
        unused = ["The internal standard's column is not used here: see `qcd study internal`."]
        return [
            Standards(
                *inputs.points(table), analyte, None, unused if columns.find(table, columns.ISTD) else ()
            )
        ]
    try:
        found = list(_from_results(path, options, analyte, weighted, levels))
    except ReadError as error:
        if error.line or table is None:
            raise
        raise ReadError(
            error.name, f"{error.cause} A table of standards needs just the columns x and y."
        ) from None
    if not found:
        raise ReadError(
            path.name,
            f"it holds no calibration: that takes standards of at least {levels} levels in a row. "
            "`qcd read` shows what qcd finds in it. A table of standards needs just the columns x and y.",
        )
    return found
