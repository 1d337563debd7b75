"""Copy a whole database, as of one moment, while it is in use. A backup is always one SQLite file."""

import os
import shutil
import sqlite3
import tempfile
import warnings
from collections.abc import Callable
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path, PurePath
from urllib.parse import quote

from sqlalchemy import JSON, Connection, MetaData, NullPool, Table, create_engine, func, select
from sqlalchemy.exc import DatabaseError, SAWarning

from qcd.atomic import draft_of, flush, publish
from qcd.errors import QcdError
from qcd.store import accounts, schema
from qcd.store.database import Database, StoreError
from qcd.store.locks import FileLocks

Progress = Callable[[str, int], None]
"""A table's name, and how many of its rows are copied."""


def _tables(tx: Connection) -> list[Table]:
    """Reflected, since a backup before a migration has the schema of an earlier version."""
    reflected = MetaData()
    with warnings.catch_warnings(action="ignore", category=SAWarning):
        reflected.reflect(tx)
    tables = [table for table in reflected.sorted_tables if table.name != "alembic_version"]
    for column in (column for table in tables for column in table.c if isinstance(column.type, JSON)):
        column.type = JSON(none_as_null=True)
    return tables


def copy(source: Database, target: Database, progress: Progress | None = None) -> None:
    """Copy every table. `target` must hold no record. It gets all or nothing."""
    with source.read() as reading:
        revision = schema.checked_revision(reading, source.name)
        if revision is None:
            raise QcdError(f"{source.name} holds no qcd database")
        with target.read() as tx:
            present = schema.checked_revision(tx, target.name)
            if present and any(tx.execute(select(table).limit(1)).first() for table in _tables(tx)):
                raise QcdError(f"{target.name} already holds a record. Copy into a new, empty database.")
        if present and present > revision:
            raise QcdError(
                f"{target.name} already has a later version's tables. Copy into a new, empty database."
            )
        schema.apply(target, revision)
        theirs = {table.name: table for table in _tables(reading)}
        with target.write() as writing:
            for table in _tables(writing):
                _copy_table(reading, theirs[table.name], writing, table, progress)


def _copy_table(
    reading: Connection, source: Table, writing: Connection, table: Table, progress: Progress | None
) -> None:
    done = 0
    query = select(source).order_by(*source.primary_key).execution_options(yield_per=2000)
    for rows in reading.execute(query).mappings().partitions():
        writing.execute(table.insert(), [dict(row) for row in rows])
        done += len(rows)
        if progress and done % 100_000 == 0:
            progress(table.name, done)
    if done and "id" in table.c and writing.dialect.name == "postgresql":
        sequence = func.pg_get_serial_sequence(table.name, "id")
        writing.execute(select(func.setval(sequence, select(func.max(table.c.id)).scalar_subquery())))


def read_only_uri(path: PurePath) -> str:
    """Return an absolute path as SQLite's URI. `as_uri` makes a share's server the URI's host, which SQLite refuses."""
    text = path.as_posix()
    return f"file://{'' if text.startswith('/') else '/'}{quote(os.fsencode(text), safe='/:')}?mode=ro"


def _open_read_only(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(read_only_uri(path.absolute()), uri=True)


def access_in(path: Path) -> accounts.Access | None:
    """Return who had access by a record that was put aside, or None if it cannot be read."""
    engine = create_engine("sqlite://", creator=lambda: _open_read_only(path), poolclass=NullPool)
    with suppress(DatabaseError), engine.connect() as tx:
        return accounts.access(tx)
    return None


def _check(path: Path) -> None:
    try:
        with closing(_open_read_only(path)) as connection:
            (verdict,) = connection.execute("PRAGMA integrity_check(1)").fetchone()
            connection.execute("SELECT version_num FROM alembic_version")
    except sqlite3.Error as error:
        verdict = str(error)
    if verdict != "ok":
        raise QcdError(f"{path} is not a sound qcd database: {verdict}")


def backup(database: Database, path: Path) -> None:
    """Write a backup. The file appears only once it is whole and checked."""
    if path.exists():
        raise QcdError(f"{path} exists already; name a new file")
    with database.read() as tx:
        if schema.checked_revision(tx, database.name) is None:
            raise QcdError(f"{database.name} holds no record yet, so there is nothing to back up")
    try:
        with draft_of(path) as draft:
            if database.path:
                with database.connect() as connection:
                    connection.exec_driver_sql("VACUUM INTO ?", (str(draft),))
            else:
                with closing(Database(f"sqlite:///{draft}")) as target:
                    copy(database, target)
            with closing(sqlite3.connect(draft)) as backup_file:
                backup_file.execute("PRAGMA journal_mode=DELETE")
            _check(draft)
            publish(draft, path)
    except (StoreError, sqlite3.Error) as error:
        raise StoreError(f"no backup could be written to {path}: {error}") from error


def restore(path: Path, database: Database, now: datetime) -> Path | None:
    """Restore a backup. Returns where the SQLite file that was there has been put."""
    if not path.is_file():
        raise QcdError(f"there is no backup at {path}")
    _check(path)
    # Opening it as a database would write to it, so work on a copy.
    with draft_of(database.path or Path(tempfile.gettempdir()) / "restoring.db") as staged:
        shutil.copyfile(path, staged)
        with closing(Database(f"sqlite:///{staged}")) as source:
            with source.read() as tx:
                schema.checked_revision(tx, str(path))
            if not database.path:
                copy(source, database)
                return None
        with closing(FileLocks(database.path)):
            return _swap(staged, database.path, now)


def _swap(staged: Path, path: Path, now: datetime) -> Path | None:
    aside = path.with_name(f"{path.stem}-before-restore-{now:%Y%m%dT%H%M%S.%fZ}{path.suffix}")
    existed = path.exists()
    flush(staged)
    for suffix in ("", "-wal", "-shm"):
        if (part := Path(f"{path}{suffix}")).exists():
            part.rename(f"{aside}{suffix}")
    publish(staged, path)
    return aside if existed else None
