"""Open the database, and hand out transactions."""

import sqlite3
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Engine, create_engine, event, make_url
from sqlalchemy.exc import (
    ArgumentError,
    DatabaseError,
    DataError,
    IntegrityError,
    InterfaceError,
    ProgrammingError,
)

from qcd.errors import ConfigError, QcdError

BUSY_SECONDS = 30


class StoreError(QcdError):
    """The database is locked, full, damaged or out of reach. Nothing was half written."""


class _Turns:
    """A lock that is granted in the order asked, so that a backlog cannot starve a fresh file."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._queue: deque[object] = deque()

    @contextmanager
    def take(self) -> Iterator[None]:
        ticket = object()
        try:
            with self._changed:
                self._queue.append(ticket)
                self._changed.wait_for(lambda: self._queue[0] is ticket)
            yield
        finally:
            with self._changed:
                self._queue.remove(ticket)
                self._changed.notify_all()


def _prepare_sqlite(connection: sqlite3.Connection, _record: Any) -> None:
    # Without this, the driver begins transactions itself, too late and not for DDL.
    connection.isolation_level = None
    for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
        connection.execute(f"PRAGMA {pragma}")


def _prepare_sqlite_writer(connection: sqlite3.Connection, _record: Any) -> None:
    # Not for readers: there are many of them, and an export's sort would then be held in memory.
    for pragma in ("cache_size=-8000", "temp_store=MEMORY"):
        connection.execute(f"PRAGMA {pragma}")


# A machine that loses power sends no goodbye. Each side must find that out, or its locks stay for hours.
# Keepalives probe only a quiet connection; the user timeout ends one whose data goes unanswered.
_NETWORK = {
    "connect_timeout": 10,
    "keepalives_idle": 30,
    "keepalives_interval": 10,
    "keepalives_count": 3,
    "tcp_user_timeout": 60_000,
}


def _prepare_postgres(connection: Any, _record: Any) -> None:
    connection.execute(
        "SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 10; SET tcp_keepalives_count = 3; "
        "SET tcp_user_timeout = 60000"
    )
    connection.commit()


def _engine(url: str, path: Path | None) -> Engine:
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
        address = make_url("sqlite://").set(database=str(path))
        engine = create_engine(address, connect_args={"timeout": BUSY_SECONDS}, max_overflow=-1)
        event.listen(engine, "connect", _prepare_sqlite)
        return engine
    try:
        engine = create_engine(url, pool_pre_ping=True, max_overflow=-1, connect_args=_NETWORK)
    except ImportError:
        raise ConfigError("PostgreSQL needs the postgres extra; install qcd again with [postgres].") from None
    except (ArgumentError, ValueError):
        raise ConfigError(
            "database is not a PostgreSQL URL such as postgresql://USER@HOST/DATABASE"
        ) from None
    event.listen(engine, "connect", _prepare_postgres)
    return engine


class Database:
    def __init__(self, url: str) -> None:
        self.path = Path(url.removeprefix("sqlite:///")) if url.startswith("sqlite:///") else None
        """The file, or None on PostgreSQL."""
        self.engine = _engine(url, self.path)
        self._writer = self.engine
        if self.path:
            self._writer = _engine(url, self.path)
            event.listen(self._writer, "connect", _prepare_sqlite_writer)
        self.name = str(self.path or self.engine.url.set(query={}).render_as_string(hide_password=True))
        self.turn: Callable[[], AbstractContextManager[None]] = _Turns().take if self.path else nullcontext
        """Held by whoever writes. A worker process replaces it, to ask the service for its turn."""

    @contextmanager
    def connect(self, writing: bool = False) -> Iterator[Connection]:
        try:
            with (self._writer if writing else self.engine).connect() as connection:
                yield connection
        except (DataError, IntegrityError, ProgrammingError):
            raise
        except (DatabaseError, InterfaceError) as error:
            # Class 54 is a value too large for PostgreSQL. That is one file's fault, and waiting will not mend it.
            if str(getattr(error.orig, "sqlstate", "")).startswith("54"):
                raise
            cause = " ".join(str(error.orig).split())
            raise StoreError(f"the database {self.name} cannot be used just now: {cause}") from error

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """One consistent view, which holds up no writer."""
        with self.connect() as connection:
            if self.path:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction that commits at the end, or does nothing. Never nest one in another."""
        with self.turn(), self.connect(writing=True) as connection, connection.begin():
            if self.path:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def close(self) -> None:
        self.engine.dispose()
        self._writer.dispose()
