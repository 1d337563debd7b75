"""Readings, as ingest and the rules need them. Times are ticks."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, select

from qcd.model import Kind
from qcd.rules.records import Assessment, Entry, Label
from qcd.store import bulk
from qcd.store.fetch import Query, first_row
from qcd.store.rows import ReadingRow
from qcd.store.tables.base import as_ticks
from qcd.store.tables.lab import analytes
from qcd.store.tables.results import files, readings

Place = tuple[str, int]
"""Orders readings of equal time: a file's path, and the position among that file's readings."""


class Origin(NamedTuple):
    """The columns of a new reading that the rules do not see."""

    analyte_id: int
    approximate: bool
    file_id: int
    line: int
    place_file_id: int
    place: int
    amends: int | None
    superseded_at: int | None


@dataclass(slots=True)
class Judged:
    """New readings with what the rules made of them. Each list has one item for each reading."""

    entries: list[Entry] = field(default_factory=list)
    origins: list[tuple[Any, ...]] = field(default_factory=list)
    """The fields of an `Origin`."""
    labels: list[Label] = field(default_factory=list)
    assessments: list[Assessment | None] = field(default_factory=list)


class Stored(NamedTuple):
    entry: Entry
    place: Place
    label: Label
    assessment: Assessment | None


class Listed(NamedTuple):
    id: int
    time: int
    is_result: bool


class Known(NamedTuple):
    """A stored reading, current or not, that a file's row may repeat or amend."""

    entry: Entry
    analyte_id: int
    approximate: bool
    superseded: bool
    path: str
    modified: int
    taken_at: int
    file_id: int
    file_rows: int
    """How many readings that file held."""
    line: int
    kind: Kind
    excluded: bool
    amends: int | None
    place_file_id: int
    place: Place


_ENTRY = [as_ticks(readings.c[name]) for name in Entry._fields]
_WIDTH = len(_ENTRY)
_placed = files.alias("placed")
_WITH_PLACE = readings.join(_placed, _placed.c.id == readings.c.place_file_id)
ASSESSMENT = ("assessment", "flags", "reason")
"""The columns that hold an `Assessment`."""
_NO_RESULT = (None, None, None)
COUNTED = readings.c.superseded_at.is_(None) & readings.c.excluded_at.is_(None)


def reserve_ids(tx: Connection, count: int, after: int) -> Sequence[int]:
    return bulk.reserve_ids(tx, readings, count, after) if count else ()


def add(tx: Connection, new: Judged) -> None:
    """Insert readings. A sample result's verdict begins as that of its assessment."""
    if not new.entries:
        return
    # In the order of their ids, the table only grows at its end.
    ids = [entry.id for entry in new.entries]
    order = sorted(range(len(ids)), key=ids.__getitem__)
    assessments = [assessment or _NO_RESULT for assessment in new.assessments]
    columns = {
        **bulk.columns_of(Entry._fields, map(new.entries.__getitem__, order)),
        **bulk.columns_of(Origin._fields, map(new.origins.__getitem__, order)),
        **bulk.columns_of(Label._fields, map(new.labels.__getitem__, order)),
        **bulk.columns_of(ASSESSMENT, map(assessments.__getitem__, order)),
    }
    columns["verdict"] = columns["assessment"]
    if any(columns["annotation"]):
        columns["annotation"] = [said and json.dumps(said) for said in columns["annotation"]]
    bulk.insert_columns(tx, readings, columns)


def after(tx: Connection, analyte_id: int, time: int) -> list[Stored]:
    """Return the readings after `time` that count in the rules, in no order."""
    judged = (readings.c[name] for name in Label._fields + ASSESSMENT)
    query = select(*_ENTRY, _placed.c.path, readings.c.place, *judged).select_from(_WITH_PLACE)
    query = query.where(readings.c.analyte_id == analyte_id, readings.c.time > time, COUNTED)
    return [
        Stored(
            Entry._make(row[:_WIDTH]),
            (row[_WIDTH], row[_WIDTH + 1]),
            Label._make(row[_WIDTH + 2 : -3]),
            Assessment._make(row[-3:]) if row[-3] else None,
        )
        for row in tx.execute(query).all()
    ]


_ASSESSMENTS = select(readings.c.id, *(readings.c[name] for name in ASSESSMENT)).where(
    readings.c.id.in_(bindparam("ids", expanding=True))
)


def assessments_of(tx: Connection, ids: Sequence[int]) -> dict[int, Assessment]:
    return {
        reading: Assessment(*fields)
        for batch in bulk.batches(ids)
        for reading, *fields in tx.execute(_ASSESSMENTS, {"ids": batch}).all()
    }


def _known_query() -> Query:
    columns = readings.c
    extra = (
        columns.analyte_id,
        columns.approximate,
        columns.superseded_at.is_not(None),
        files.c.path,
        as_ticks(files.c.modified),
        as_ticks(files.c.taken_at),
        columns.file_id,
        files.c.added + files.c.amended + files.c.repeated,
        columns.line,
        columns.kind,
        columns.excluded_at.is_not(None),
        columns.amends,
    )
    query = select(*_ENTRY, *extra, columns.place_file_id, _placed.c.path, columns.place)
    return query.select_from(_WITH_PLACE.join(files, files.c.id == columns.file_id)).order_by(columns.id)


def _known(rows: Sequence[Any]) -> list[Known]:
    return [Known._make((Entry._make(row[:_WIDTH]), *row[_WIDTH:-2], row[-2:])) for row in rows]


def between(tx: Connection, analyte_id: int, first: int, last: int) -> list[Known]:
    query = _known_query().where(readings.c.analyte_id == analyte_id, readings.c.time.between(first, last))
    return _known(tx.execute(query.where(readings.c.withdrawn_at.is_(None))).all())


def by_ids(tx: Connection, ids: Sequence[int]) -> list[Known]:
    """Return these readings, in the order of `ids`."""
    by_id: dict[int, Known] = {}
    for batch in bulk.batches(ids):
        by_id |= {
            known.entry.id: known
            for known in _known(tx.execute(_known_query().where(readings.c.id.in_(batch))).all())
        }
    return [by_id[reading_id] for reading_id in ids]


def with_amendments(tx: Connection, ids: Sequence[int]) -> list[Known]:
    """Return these readings, and every other version of those that are superseded."""
    wanted = by_ids(tx, ids)
    amended = {(known.analyte_id, known.entry.time) for known in wanted if known.superseded}
    return wanted + [known for analyte_id, time in amended for known in between(tx, analyte_id, time, time)]


def listed_between(tx: Connection, analyte_id: int, first: int, last: int | None) -> list[Listed]:
    """Those that count, in order."""
    columns = readings.c
    query = select(as_ticks(columns.time), _placed.c.path, columns.place, columns.id, columns.assessment)
    query = query.select_from(_WITH_PLACE).where(
        columns.analyte_id == analyte_id, columns.time >= first, COUNTED
    )
    rows = tx.execute(query if last is None else query.where(columns.time <= last)).all()
    return [Listed(key, time, bool(assessment)) for time, _, _, key, assessment in sorted(map(tuple, rows))]


def supersede(tx: Connection, ids: Sequence[int], now: datetime) -> None:
    bulk.update(tx, readings, ids, superseded_at=now)


def change(tx: Connection, changes: Sequence[dict[str, Any]]) -> None:
    """For a reading's place, label or exclusion; what the file said is never changed."""
    if changes:
        tx.execute(readings.update().where(readings.c.id == bindparam("reading_id")), changes)


def get(tx: Connection, reading_id: int) -> ReadingRow | None:
    """Return a reading for people to see, with its time as a datetime."""
    query = select(readings, analytes.c.instrument, analytes.c.name.label("analyte")).join_from(
        readings, analytes
    )
    return first_row(ReadingRow, tx.execute(query.where(readings.c.id == reading_id)))
