"""What holds for file versions after they were taken: withdrawal, former reading keys, and origins."""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, select

from qcd.store import bulk
from qcd.store.fetch import all_rows
from qcd.store.rows import FileRow
from qcd.store.tables.results import files, ledger, readings

Origins = dict[str, dict[str, list[str]]]
"""Under "method" and "instrument", by analyte: the names that a file gives."""

_KEPT = files.c.checksum.is_not(None) & (files.c.outcome != "unreadable")
_WITH_FORMER_KEYS = (
    select(files.c.path)
    .where(files.c.instrument == bindparam("of"), files.c.path.in_(bindparam("paths", expanding=True)))
    .where(files.c.former_keys.is_not(None))
    .distinct()
)


class FileOrigins(NamedTuple):
    """What measured a file's results."""

    id: int
    path: str
    last_reading: datetime | None
    origins: Origins


def kept(tx: Connection, instrument: str) -> list[FileRow]:
    """Return the versions of which a copy is kept, withdrawn ones too, in the order in which they were taken."""
    query = select(files).where(files.c.instrument == instrument, _KEPT).order_by(files.c.id)
    return all_rows(FileRow, tx.execute(query))


def count_kept(tx: Connection, instrument: str) -> int:
    """Count the paths of which a copy is kept. This works on a record that is not upgraded yet, too."""
    return len(
        tx.scalars(select(files.c.path).where(files.c.instrument == instrument, _KEPT).distinct()).all()
    )


def unfinished(tx: Connection, instrument: str) -> set[int]:
    """Return the ids of the versions whose last line is being held back."""
    query = select(ledger.c.file_id).where(ledger.c.instrument == instrument, ledger.c.unfinished)
    return set(tx.scalars(query))


def of_paths_with_former_keys(tx: Connection, instrument: str, paths: Collection[str]) -> list[FileRow]:
    """Return the versions that count, oldest first, of those paths that were ever read by other keys than today's."""
    affected = tx.scalars(_WITH_FORMER_KEYS, {"of": instrument, "paths": list(paths)}).all()
    if not affected:
        return []
    query = select(files).where(files.c.instrument == instrument, files.c.path.in_(affected), _KEPT)
    return all_rows(FileRow, tx.execute(query.where(files.c.withdrawn_at.is_(None)).order_by(files.c.id)))


def change(tx: Connection, ids: Sequence[int], **values: Any) -> None:
    bulk.update(tx, files, ids, **values)


def latest_origins(tx: Connection, instrument: str, most: int) -> list[FileOrigins]:
    """Return the origins of the files last taken that name any, in the order of their results."""
    query = select(*(files.c[name] for name in FileOrigins._fields)).where(
        files.c.instrument == instrument,
        files.c.origins.is_not(None),
        files.c.last_reading.is_not(None),
        files.c.withdrawn_at.is_(None),
    )
    latest = query.order_by(files.c.taken_at.desc(), files.c.id.desc()).limit(most)
    return sorted(all_rows(FileOrigins, tx.execute(latest)), key=lambda file: (file.last_reading, file.id))


def origins_of_reading(tx: Connection, reading_id: int) -> Origins:
    """Return the origins of the file that a reading came from."""
    query = select(files.c.origins).join_from(readings, files).where(readings.c.id == reading_id)
    return tx.scalar(query) or {}


def set_origins(tx: Connection, file_id: int, origins: Origins) -> bool:
    """Give a version its origins. Returns False if it had them already."""
    unset = (files.c.id == file_id) & files.c.origins.is_(None)
    return bool(tx.execute(files.update().where(unset).values(origins=origins)).rowcount)
