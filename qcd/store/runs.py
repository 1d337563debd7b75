"""Runs. A reading belongs to the run of its instrument whose times take it in."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, Text, bindparam, case, func, select

from qcd.model import VERDICTS, Verdict
from qcd.store import bulk
from qcd.store.fetch import all_rows, first_row
from qcd.store.tables.base import as_ticks
from qcd.store.tables.lab import analytes
from qcd.store.tables.results import readings, runs

_run, _reading = runs.c, readings.c
CURRENT = _run.superseded_at.is_(None)
COUNTS = (*VERDICTS, "to_rerun")


@dataclass(frozen=True, slots=True)
class RunRow:
    """A run, and how many of its sample results have each verdict."""

    id: int
    instrument: str
    time: datetime
    end: datetime
    replaced: int
    suspect: int
    unchecked: int
    pending: int
    qualified: int
    valid: int
    to_rerun: int
    """Those that are suspect, unchecked or above the range."""
    superseded_at: datetime | None

    @property
    def results(self) -> dict[Verdict, int]:
        return {verdict: getattr(self, verdict) for verdict in VERDICTS}


class Extent(NamedTuple):
    """A run as ingest keeps it. Times are ticks, and `counts` are in the order of `COUNTS`."""

    time: int
    end: int
    counts: tuple[int, ...]


Tally = tuple[int, str | None, int]
"""How many readings of one time are alike: controls, results of one verdict, or `above` for a usable
result that is above the range."""

_NAME = bindparam("name", type_=Text)
_LIKENESS = case(
    (_reading.kind == "control", "control"),
    (_reading.excluded_at.is_not(None), None),
    ((_reading.verdict == "qualified") & (_reading.range == "above"), "above"),
    else_=_reading.verdict,
).label("likeness")
_TALLIES = (
    select(as_ticks(_reading.time), _LIKENESS, func.count())
    .where(_reading.analyte_id.in_(select(analytes.c.id).where(analytes.c.instrument == _NAME)))
    .where(_reading.time.between(bindparam("first"), bindparam("last")), _reading.superseded_at.is_(None))
    .group_by(_reading.time, "likeness")
    .order_by(_reading.time)
)
_EXTENTS = select(_run.id, as_ticks(_run.time), as_ticks(_run.end), *(_run[name] for name in COUNTS)).where(
    _run.instrument == _NAME, CURRENT
)
_LAST_BEFORE = _EXTENTS.where(_run.time < bindparam("time")).order_by(_run.time.desc()).limit(1)
_FROM = _EXTENTS.where(_run.time >= bindparam("time")).order_by(_run.time)


def tallies(tx: Connection, instrument: str, first: int, last: int) -> Iterator[Tally]:
    """Of the current readings from `first` to `last`, in order of time."""
    values = {"name": instrument, "first": first, "last": last}
    for rows in tx.execute(_TALLIES, values, execution_options={"yield_per": 5000}).partitions():
        yield from rows


def last_before(tx: Connection, instrument: str, time: int) -> tuple[int, Extent] | None:
    """The last run that began before `time`, with its id."""
    row = tx.execute(_LAST_BEFORE, {"name": instrument, "time": time}).first()
    return (row[0], Extent(row[1], row[2], row[3:])) if row else None


def beginning_from(tx: Connection, instrument: str, time: int) -> dict[int, Extent]:
    """By id, in order of time."""
    rows = tx.execute(_FROM, {"name": instrument, "time": time})
    return {row[0]: Extent(row[1], row[2], row[3:]) for row in rows}


def add(tx: Connection, instrument: str, extents: Sequence[Extent]) -> None:
    rows = [(instrument, time, end, *counts) for time, end, counts in extents]
    bulk.insert(tx, runs, ("instrument", "time", "end", *COUNTS), rows)


def change(tx: Connection, extents: Mapping[int, Extent]) -> None:
    changes = {
        run_id: {"time": time, "end": end, **dict(zip(COUNTS, counts, strict=True))}
        for run_id, (time, end, counts) in extents.items()
    }
    bulk.update_each(tx, runs, changes)


def supersede(tx: Connection, ids: Sequence[int], now: datetime) -> None:
    bulk.update(tx, runs, ids, superseded_at=now)


def id_at(instrument: ColumnElement[str], time: ColumnElement[datetime]) -> ColumnElement[int]:
    """The run of a current reading, as a column of a query."""
    query = select(_run.id).where(_run.instrument == instrument, _run.time <= time, CURRENT)
    return query.order_by(_run.time.desc()).limit(1).scalar_subquery()


def overlapping(tx: Connection, instrument: str, first: datetime, last: datetime) -> list[RunRow]:
    """The runs that reach into the time from `first` to `last`, in order."""
    query = select(runs).where(_run.instrument == instrument, CURRENT)
    begun = query.where(_run.time < first).order_by(_run.time.desc()).limit(1)
    later = query.where(_run.time.between(first, last)).order_by(_run.time)
    rows = all_rows(RunRow, tx.execute(begun)) + all_rows(RunRow, tx.execute(later))
    return [row for row in rows if row.end >= first]


def at(tx: Connection, instrument: str, time: datetime) -> RunRow | None:
    return next(iter(overlapping(tx, instrument, time, time)), None)


def get(tx: Connection, run_id: int) -> RunRow | None:
    """The run of that id or, if a late file has joined it to another, that one."""
    row = first_row(RunRow, tx.execute(select(runs).where(_run.id == run_id)))
    if row and row.superseded_at:
        return next(iter(overlapping(tx, row.instrument, row.time, row.end)), None)
    return row


def neighbours(tx: Connection, run: RunRow) -> tuple[int | None, int | None]:
    """The ids of that instrument's runs before and after it."""
    query = select(_run.id).where(_run.instrument == run.instrument, CURRENT).limit(1)
    return (
        tx.scalar(query.where(_run.time < run.time).order_by(_run.time.desc())),
        tx.scalar(query.where(_run.time > run.time).order_by(_run.time)),
    )


def holding(
    tx: Connection, verdict: Verdict, instrument: str | None, since: datetime | None, until: datetime | None
) -> list[RunRow]:
    """The runs with a result of this verdict that reach into that period, in order."""
    query = select(runs).where(CURRENT, _run[verdict] > 0).order_by(_run.time, _run.id)
    query = query.where(_run.instrument == instrument) if instrument else query
    query = query.where(_run.end >= since) if since else query
    return all_rows(RunRow, tx.execute(query.where(_run.time < until) if until else query))


def every(tx: Connection) -> list[RunRow]:
    return all_rows(RunRow, tx.execute(select(runs).where(CURRENT).order_by(_run.time, _run.id)))
