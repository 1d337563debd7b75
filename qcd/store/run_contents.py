"""What a run holds: its readings in order, the incidents that concern it, and what is left to rerun."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, case, func, select, text

from qcd.model import Kind, Verdict
from qcd.store import incidents
from qcd.store.fetch import all_rows
from qcd.store.readings import COUNTED
from qcd.store.rows import IncidentRow
from qcd.store.runs import RunRow
from qcd.store.tables import verdicts
from qcd.store.tables.base import as_ticks
from qcd.store.tables.lab import analytes
from qcd.store.tables.results import TO_RERUN, files, readings
from qcd.store.tables.verdicts import findings, suspects

_reading = readings.c
_TO_RERUN = text(f"({TO_RERUN.text})")


class Measured(NamedTuple):
    """A reading as a run's sequence shows it. `time` is ticks."""

    id: int
    analyte_id: int
    time: int
    sample: str
    kind: Kind
    found: float | None
    qualifier: str | None
    range: str | None
    verdict: Verdict | None


class CheckTally(NamedTuple):
    """How often one rule judged one control, or an analyte as a whole, and with what outcome."""

    instrument: str
    analyte: str
    rule: str
    control: str | None
    judged: int
    warned: int
    failed: int


def _within(run: RunRow) -> ColumnElement[bool]:
    its_analytes = select(analytes.c.id).where(analytes.c.instrument == run.instrument).correlate(None)
    return _reading.analyte_id.in_(its_analytes) & _reading.time.between(run.time, run.end)


def measured(tx: Connection, run: RunRow) -> list[Measured]:
    """Its current readings in order of measurement. An excluded one has no verdict."""
    verdict = case((_reading.excluded_at.is_(None), _reading.verdict))
    query = select(*(as_ticks(_reading[name]) for name in Measured._fields[:-1]), verdict)
    query = query.add_columns(files.c.path, _reading.place).join_from(
        readings, files, files.c.id == _reading.place_file_id
    )
    rows = map(tuple, tx.execute(query.where(_within(run), _reading.superseded_at.is_(None))).all())
    # Sorted here as the rules sort them: a database orders paths by its locale.
    return [Measured._make(row[:-2]) for row in sorted(rows, key=lambda row: (row[2], row[-2], row[-1]))]


def sources(tx: Connection, run: RunRow) -> dict[str, int]:
    """The files that its readings came from, each with the id of its latest version among them."""
    used = select(_reading.file_id).where(_within(run), _reading.superseded_at.is_(None))
    query = select(files.c.path, files.c.id).where(files.c.id.in_(used)).order_by(files.c.id)
    return {row.path: row.id for row in tx.execute(query)}


def incidents_of(tx: Connection, run: RunRow) -> Sequence[IncidentRow]:
    """Those that were open during the run, and later ones that reach back to its results."""
    columns = verdicts.incidents.c
    its_own = incidents.named().where(analytes.c.instrument == run.instrument, incidents.STANDING)
    during = (columns.opened <= run.end) & (columns.resolved.is_(None) | (columns.resolved >= run.time))
    rows = all_rows(IncidentRow, tx.execute(its_own.where(during)))
    if run.suspect or run.replaced:
        reaching = select(suspects.c.incident_id).distinct().join_from(readings, suspects)
        ids = set(tx.scalars(reaching.where(_within(run), suspects.c.superseded_at.is_(None))))
        rows += all_rows(
            IncidentRow, tx.execute(its_own.where(columns.id.in_(ids - {row.id for row in rows})))
        )
    return rows


def to_rerun(tx: Connection, instrument: str, first: datetime, last: datetime, most: int | None) -> list[int]:
    """The ids of that time's results that are suspect, unchecked or above the range, in order."""
    # The sum keeps the planner on the index of results to rerun.
    its_own = (_reading.analyte_id + 0).in_(select(analytes.c.id).where(analytes.c.instrument == instrument))
    query = select(_reading.id).where(_TO_RERUN, _reading.time.between(first, last), its_own, COUNTED)
    return list(tx.scalars(query.order_by(_reading.time, _reading.place, _reading.id).limit(most)))


def check_tallies(tx: Connection) -> list[CheckTally]:
    """Over the whole record, so only for a small one."""
    columns = findings.c
    what = analytes.c.instrument, analytes.c.name, columns.rule, columns.control
    outcomes = (func.count(case((columns.status == status, 1))) for status in ("warn", "fail"))
    query = select(*what, func.count(), *outcomes).join_from(findings, analytes)
    return list(
        map(CheckTally._make, tx.execute(query.where(columns.superseded_at.is_(None)).group_by(*what)))
    )
