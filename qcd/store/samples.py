"""Sample results: by a filter, by id or by name."""

from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, func, or_, select

from qcd.model import Kind, Verdict
from qcd.store import bulk, exports
from qcd.store.exports import Filter, like
from qcd.store.fetch import all_rows
from qcd.store.tables.lab import analytes
from qcd.store.tables.results import readings
from qcd.store.tables.verdicts import suspects

RECENT = 100_000
"""No index finds a part of a name, so that is looked for in this many of the newest readings."""

_reading = readings.c
_LOWER = func.lower(_reading.sample)
_OF_ANY_ANALYTE = _reading.analyte_id.in_(select(analytes.c.id).correlate(None))
"""Always true, and lets a time be found by the index of analyte and time."""


class Occurrence(NamedTuple):
    """A reading of a name that was looked for."""

    id: int
    instrument: str
    time: datetime
    sample: str
    kind: Kind
    approximate: bool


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


def occurrences(tx: Connection, wanted: Collection[tuple[datetime, str]]) -> list[Occurrence]:
    """All current readings of those occasions, by analyte."""
    columns = (_reading[name] for name in Occurrence._fields if name != "instrument")
    query = select(*columns, analytes.c.instrument).join_from(readings, analytes)
    query = query.where(_OF_ANY_ANALYTE, _reading.superseded_at.is_(None))
    query = query.where(_reading.time.in_({time for time, _ in wanted})).order_by(analytes.c.key, _reading.id)
    return [row for row in all_rows(Occurrence, tx.execute(query)) if (row.time, row.sample) in wanted]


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
