"""Find a sample's results by name, and what was measured around them."""

from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, func, or_, select

from qcd.model import State, Verdict
from qcd.store import bulk, exports
from qcd.store.exports import Filter, like
from qcd.store.fetch import all_rows, first_row
from qcd.store.readings import COUNTED
from qcd.store.rows import SampleResult
from qcd.store.tables.lab import analytes
from qcd.store.tables.results import readings
from qcd.store.tables.verdicts import calibrations, findings, suspects, transitions

RECENT = 100_000
"""No index finds a part of a name, so that is looked for in this many of the newest readings."""

_reading = readings.c
_LOWER = func.lower(_reading.sample)
_OF_ANY_ANALYTE = _reading.analyte_id.in_(select(analytes.c.id).correlate(None))
"""Always true, and lets a time be found by the index of analyte and time."""


class StateChange(NamedTuple):
    """The state that an analyte went into, and why."""

    state: State
    why: str


class PassedControl(NamedTuple):
    """A control that passed."""

    time: datetime
    reading_id: int
    sample: str


class CalibrationTime(NamedTuple):
    """When a calibration took effect, and at which reading."""

    time: datetime
    reading_id: int | None


class ResultRow(NamedTuple):
    """A sample result as it is stored. `qcd.results` puts it into words."""

    id: int
    instrument: str
    analyte: str
    time: datetime
    sample: str
    found: float | None
    unit: str | None
    qualifier: str | None
    verdict: Verdict
    assessment: Verdict
    flags: str | None
    reason: str | None
    replaced_by: int | None
    analyte_unit: str | None
    run: int | None
    cause: str | None
    """The failure that reaches it."""
    replaced_at: datetime | None


def filtered(tx: Connection, only: Filter) -> Iterator[ResultRow]:
    """The results that meet a filter, in order of `time`, then `id`."""
    query = exports.filtered("results", only).execution_options(yield_per=2000)
    return map(ResultRow._make, tx.execute(query))


def named(tx: Connection, name: str, only: Filter) -> list[ResultRow]:
    """The results of exactly that name, in which a `*` stands for itself, that meet a filter."""
    query = exports.filtered("results", only).where(or_(*exports.called(name, _LOWER)))
    return all_rows(ResultRow, tx.execute(query))


def by_ids(tx: Connection, ids: Sequence[int]) -> list[ResultRow]:
    """Those of these readings that are current sample results, in the order of `ids`."""
    query = exports.query_of("results")
    rows = {
        row.id: row
        for batch in bulk.batches(ids)
        for row in all_rows(ResultRow, tx.execute(query.where(_reading.id.in_(batch))))
    }
    return [rows[reading_id] for reading_id in ids if reading_id in rows]


def occasions(
    tx: Connection, name: str, period: tuple[datetime, datetime] | None, rows: int
) -> list[tuple[datetime, str]]:
    """The `time` and `sample` of about `rows` readings of that name that were stored last, newest first."""
    query = select(_reading.time, _reading.sample).where(_reading.superseded_at.is_(None))
    lowered: ColumnElement[str] = _LOWER
    if period:
        # A day has far fewer readings than a name in daily use, so the index of names is kept out of it.
        lowered = _LOWER.concat("")
        query = query.where(_OF_ANY_ANALYTE, _reading.time >= period[0], _reading.time < period[1])
    query = query.order_by(_reading.id.desc()).limit(rows)
    measured = {
        (row.time, row.sample)
        for called in exports.called(name, lowered)
        for row in tx.execute(query.where(called))
    }
    return sorted(measured, reverse=True)


def results(tx: Connection, wanted: Collection[tuple[datetime, str]]) -> list[SampleResult]:
    """All current readings of those occasions, with `instrument` and `analyte`."""
    whose = analytes.c.instrument, analytes.c.name.label("analyte"), analytes.c.unit.label("found_unit")
    query = select(readings, *whose).join_from(readings, analytes)
    query = query.where(_OF_ANY_ANALYTE, _reading.superseded_at.is_(None))
    rows = all_rows(
        SampleResult,
        tx.execute(
            query.where(_reading.time.in_({time for time, _ in wanted})).order_by(analytes.c.key, _reading.id)
        ),
    )
    return [row for row in rows if (row.time, row.sample) in wanted]


def names_like(tx: Connection, part: str, most: int) -> list[str]:
    newest = tx.scalar(select(func.max(_reading.id))) or 0
    fits = _LOWER.like(func.lower(f"%{like(part)}%"), escape="\\")
    query = select(_reading.sample).where(
        _reading.id > newest - RECENT, fits, _reading.superseded_at.is_(None)
    )
    return list(dict.fromkeys(tx.scalars(query.order_by(_reading.id.desc()).limit(most * 100))))[:most]


def suspected_in(tx: Connection, reading_id: int) -> int | None:
    """The incident that makes this reading suspect."""
    columns = suspects.c
    query = select(columns.incident_id).where(
        columns.reading_id == reading_id, columns.superseded_at.is_(None)
    )
    return min(tx.scalars(query), default=None)


def states_around(
    tx: Connection, analyte_id: int, time: datetime
) -> tuple[StateChange | None, Sequence[StateChange]]:
    """The last change of state before `time`, and those at that very time."""
    columns = transitions.c
    query = select(columns.state, columns.why).where(
        columns.analyte_id == analyte_id, columns.superseded_at.is_(None)
    )
    before = query.where(columns.time < time).order_by(columns.time.desc(), columns.id.desc()).limit(1)
    return first_row(StateChange, tx.execute(before)), all_rows(
        StateChange, tx.execute(query.where(columns.time == time).order_by(columns.id))
    )


def passed_controls(tx: Connection, analyte_id: int, time: datetime) -> list[PassedControl]:
    """`time`, `reading_id` and `sample` of those that passed at `time`, and of the first one after it."""
    columns = findings.c
    query = select(columns.time, columns.reading_id, _reading.sample).join_from(findings, readings)
    query = query.where(columns.analyte_id == analyte_id, columns.rule == "control", columns.status == "pass")
    query = query.where(columns.superseded_at.is_(None)).order_by(columns.time, columns.id)
    return [
        *all_rows(PassedControl, tx.execute(query.where(columns.time == time))),
        *all_rows(PassedControl, tx.execute(query.where(columns.time > time).limit(1))),
    ]


def calibrations_between(
    tx: Connection, analyte_id: int, first: datetime, last: datetime
) -> Sequence[CalibrationTime]:
    columns = calibrations.c
    query = select(columns.time, columns.reading_id).where(
        columns.analyte_id == analyte_id, columns.time.between(first, last)
    )
    return all_rows(CalibrationTime, tx.execute(query.where(columns.superseded_at.is_(None))))


def last_measured(tx: Connection, analyte_id: int, until: datetime) -> datetime | None:
    query = select(_reading.time).where(_reading.analyte_id == analyte_id, _reading.time <= until, COUNTED)
    time: datetime | None = tx.scalar(query.order_by(_reading.time.desc()).limit(1))
    return time
