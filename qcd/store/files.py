"""The versions of each file, the copies kept of them, and the ledger of what has been seen."""

import hashlib
import zlib
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, select

from qcd.store import bulk
from qcd.store.fetch import first_row
from qcd.store.rows import FileRow, LatestFile
from qcd.store.tables.results import contents, files, ledger


class Seen(NamedTuple):
    size: int
    mtime_ns: int
    retry_unless: str | None
    unfinished: bool


class Twin(NamedTuple):
    """Another path under which the same bytes were read."""

    path: str
    modified: datetime


def checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def seen(tx: Connection, instrument: str) -> dict[str, Seen]:
    query = select(ledger.c.path, *(ledger.c[name] for name in Seen._fields))
    return {row[0]: Seen(*row[1:]) for row in tx.execute(query.where(ledger.c.instrument == instrument))}


_AT_PATH = (ledger.c.instrument == bindparam("of")) & (ledger.c.path == bindparam("at"))
_LATEST = select(files, ledger.c.unfinished, ledger.c.untimed).join_from(ledger, files).where(_AT_PATH)
_SEEN_AGAIN = ledger.update().where(_AT_PATH)
_FIRST_SEEN = ledger.insert()
_ADD = files.insert().returning(files.c.id)
_CHANGE = files.update().where(files.c.id == bindparam("file"))
_TWIN = (
    select(files.c.path, files.c.modified)
    .where(files.c.checksum == bindparam("digest"), files.c.instrument == bindparam("of"))
    .where(files.c.path != bindparam("at"), files.c.outcome == "read", files.c.message.is_(None))
    .where(files.c.withdrawn_at.is_(None))
    .order_by(files.c.id.desc())
    .limit(1)
)


def latest(tx: Connection, instrument: str, path: str) -> LatestFile | None:
    """The version of that path which was last taken, with the ledger's `unfinished` and `untimed`."""
    return first_row(LatestFile, tx.execute(_LATEST, {"of": instrument, "at": path}))


def twin(tx: Connection, instrument: str, digest: str, path: str) -> Twin | None:
    """Under which other `path` the same bytes were last read whole, and when that was `modified`."""
    return first_row(Twin, tx.execute(_TWIN, {"digest": digest, "of": instrument, "at": path}))


def untimed_between(
    tx: Connection, instrument: str, path: str, start: datetime, end: datetime, most: int | None = None
) -> list[list[int]]:
    """The ids of the readings without times in each other path that has results in this span, latest first."""
    query = (
        select(ledger.c.untimed)
        .join_from(ledger, files)
        .where(ledger.c.instrument == instrument, ledger.c.path != path)
        .where(files.c.last_reading >= start, files.c.first_reading < end)
        .order_by(files.c.id.desc())
    )
    return [ids for ids in tx.scalars(query.limit(most)) if ids]


def last_modified(tx: Connection, instrument: str, path: str) -> datetime | None:
    """When the most recently written version of that path was written."""
    query = select(files.c.modified).where(files.c.instrument == instrument, files.c.path == path)
    modified: datetime | None = tx.scalar(
        query.where(files.c.withdrawn_at.is_(None)).order_by(files.c.modified.desc()).limit(1)
    )
    return modified


def add(tx: Connection, **values: Any) -> int:
    file_id: int = tx.execute(_ADD, values).scalar_one()
    return file_id


def change(tx: Connection, file_id: int, **values: Any) -> None:
    tx.execute(_CHANGE, {"file": file_id, **values})


def note_seen(
    tx: Connection, instrument: str, path: str, file_id: int, state: Seen, untimed: list[int]
) -> None:
    values = {**state._asdict(), "file_id": file_id, "untimed": untimed}
    if not tx.execute(_SEEN_AGAIN, {"of": instrument, "at": path, **values}).rowcount:
        tx.execute(_FIRST_SEEN, {"instrument": instrument, "path": path, **values})


def keep(tx: Connection, digest: str, data: bytes, before: FileRow | None) -> None:
    """`before` is the same path's last version. A file appended to all day would else be kept hundreds of times."""
    base = None
    if before and 0 < before.size < len(data) and checksum(data[: before.size]) == before.checksum:
        base, data = before.checksum, data[before.size :]
    bulk.insert_unless_present(
        tx, contents, {"checksum": digest, "base": base, "data": zlib.compress(data, 1)}
    )


def content(tx: Connection, digest: str) -> bytes:
    """The file exactly as it was judged."""
    parts = []
    wanted: str | None = digest
    while wanted:
        wanted, data = tx.execute(
            select(contents.c.base, contents.c.data).where(contents.c.checksum == wanted)
        ).one()
        parts.append(zlib.decompress(data))
    return b"".join(reversed(parts))


def get(tx: Connection, file_id: int) -> FileRow | None:
    return first_row(FileRow, tx.execute(select(files).where(files.c.id == file_id)))
