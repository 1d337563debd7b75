"""Rows of a replay, and their way into the record. They are copied whole, whatever columns they have."""

from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

from sqlalchemy import Connection, TypeDecorator, select, type_coerce

from qcd.rules.records import Entry
from qcd.store import bulk
from qcd.store.database import Database
from qcd.store.readings import ASSESSMENT
from qcd.store.tables.base import metadata
from qcd.store.tables.results import files, ledger, readings

_COLUMNS = [column.name for column in readings.c]
_AS_READ = itemgetter(*map(_COLUMNS.index, (*Entry._fields[1:], "approximate")))
_AS_STORED = [
    type_coerce(column, column.type.impl) if isinstance(column.type, TypeDecorator) else column
    for column in readings.c
]
_VERDICT = (*ASSESSMENT, "verdict", "replaced_by")
_AS_TAKEN = {"id", "instrument", "path", "checksum", "size", "modified", "taken_at"}
_SET_BY_PEOPLE = {"withdrawn_at", "former_keys"}


class WholeReading(NamedTuple):
    """A reading with all its columns. Times are ticks."""

    id: int
    analyte_id: int
    time: int
    sample: str
    response: float | None
    content: float | None
    file_id: int
    line: int
    place_file_id: int
    place: int
    amends: int | None
    superseded_at: int | None
    withdrawn_at: int | None
    excluded_at: int | None
    columns: tuple[Any, ...]

    @property
    def as_read(self) -> tuple[Any, ...]:
        """All that the file says of it."""
        values: tuple[Any, ...] = _AS_READ(self.columns)
        return values


_NAMED = [_COLUMNS.index(name) for name in WholeReading._fields[:-1]]


def create_tables(database: Database) -> None:
    """Make an empty record for a replay. Migrating takes longer."""
    with database.write() as tx:
        metadata.create_all(tx)


def readings_of(tx: Connection, analyte_id: int) -> list[WholeReading]:
    """Return an analyte's readings, also those that do not count, in the order of their ids."""
    query = select(*_AS_STORED).where(readings.c.analyte_id == analyte_id)
    named = itemgetter(*_NAMED)
    return [
        WholeReading._make((*named(row), tuple(row))) for row in tx.execute(query.order_by(readings.c.id))
    ]


def add_readings(tx: Connection, new: Sequence[WholeReading]) -> None:
    """Insert readings. Their named fields take the place of what `columns` has, and judging gives their verdicts."""
    rows, verdict = [], [_COLUMNS.index(name) for name in _VERDICT]
    for reading in new:
        columns = list(reading.columns)
        for place, value in zip(_NAMED, reading, strict=False):
            columns[place] = value
        for place in verdict:
            columns[place] = None
        rows.append(tuple(columns))
    bulk.insert(tx, readings, _COLUMNS, rows)


def change_readings(tx: Connection, changed: Sequence[WholeReading]) -> None:
    """Save where these readings come from, and whether they count."""
    names = WholeReading._fields[WholeReading._fields.index("file_id") : -1]
    bulk.update_each(tx, readings, {row.id: {name: getattr(row, name) for name in names} for row in changed})


def forget_verdicts(tx: Connection, ids: Sequence[int]) -> None:
    """Have judging give these readings their verdicts afresh."""
    bulk.update(tx, readings, ids, **dict.fromkeys(_VERDICT))


def copy_outcomes(replay: Connection, tx: Connection, file_ids: Mapping[int, int]) -> None:
    """Give files the outcome that they had in the replay. `file_ids` has the record's ids by the replay's."""
    outcome = [column for column in files.c if column.name not in _AS_TAKEN | _SET_BY_PEOPLE]
    for replayed_id, file_id in file_ids.items():
        values = replay.execute(select(*outcome).where(files.c.id == replayed_id)).mappings().one()
        tx.execute(files.update().where(files.c.id == file_id), dict(values))


def untimed(tx: Connection, instrument: str) -> dict[str, list[int]]:
    """Return by path the ids of its last version's readings that have no time."""
    query = select(ledger.c.path, ledger.c.untimed).where(ledger.c.instrument == instrument)
    return {row[0]: row[1] for row in tx.execute(query)}


def set_untimed(tx: Connection, instrument: str, path: str, reading_ids: list[int]) -> None:
    at_path = (ledger.c.instrument == instrument) & (ledger.c.path == path)
    tx.execute(ledger.update().where(at_path).values(untimed=reading_ids))
