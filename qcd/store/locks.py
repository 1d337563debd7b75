"""Who may judge. An SQLite file has one service; on PostgreSQL each instrument has one node at a time.

Both kinds of lock end with the process, so nothing is left to clean up after a crash.
"""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Protocol

from filelock import FileLock, Timeout
from sqlalchemy import ColumnElement, Connection, Text, case, func, literal, select
from sqlalchemy.exc import DBAPIError

from qcd.errors import QcdError
from qcd.store.database import Database, StoreError


class Locks(Protocol):
    def hold(self, instruments: Iterable[str]) -> set[str]:
        """Take what is free, let go of what is no longer named, and return what is held."""

    def catching_up(self, has_backlog: bool) -> bool:
        """Say whether this node still has its start-up backlog, and learn whether any has."""

    def close(self) -> None: ...


class FileLocks:
    def __init__(self, path: Path) -> None:
        self._lock = FileLock(f"{path.resolve()}.lock", thread_local=False)
        try:
            self._lock.acquire(timeout=0)
        except Timeout:
            raise QcdError(
                f"another qcd service is already running on {path}. Stop that one first."
            ) from None

    def hold(self, instruments: Iterable[str]) -> set[str]:
        return set(instruments)

    def catching_up(self, has_backlog: bool) -> bool:
        return has_backlog

    def close(self) -> None:
        self._lock.release()


def _function(function: str, name: str) -> ColumnElement[bool]:
    key = func.hashtextextended(func.concat(func.current_schema(), literal(f" qcd {name}", Text)), 0)
    called: ColumnElement[bool] = getattr(func, function)(key)
    return called


class AdvisoryLocks:
    def __init__(self, database: Database, node: str) -> None:
        self._database, self._node = database, node
        self._stack = ExitStack()
        self._connection: Connection | None = None
        self._held: set[str] = set()
        self._behind = False
        with self._guarded():
            if not self._connect():
                raise QcdError(
                    f"another qcd service is already running as node {node!r}. Stop it, or set another `node`."
                )

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except DBAPIError as error:
            self.close()
            raise StoreError(f"the connection to the database {self._database.name} was lost") from error

    def _ask(self, question: ColumnElement[bool]) -> bool:
        assert self._connection
        return bool(self._connection.scalar(select(question)))

    def _call(self, function: str, name: str) -> bool:
        return self._ask(_function(function, name))

    def _connect(self) -> bool:
        self._connection = self._stack.enter_context(self._database.connect())
        self._connection.execution_options(isolation_level="AUTOCOMMIT")
        if got := self._call("pg_try_advisory_lock", f"node {self._node}"):
            self.catching_up(True)
        else:
            self.close()
        return got

    def hold(self, instruments: Iterable[str]) -> set[str]:
        wanted = set(instruments)
        with self._guarded():
            if not self._connection and not self._connect():
                raise StoreError(f"the database still holds an earlier connection of node {self._node!r}")
            self._ask(literal(True))
            for name in self._held - wanted:
                self._call("pg_advisory_unlock", f"instrument {name}")
            self._held = {
                name
                for name in wanted
                if name in self._held or self._call("pg_try_advisory_lock", f"instrument {name}")
            }
        return set(self._held)

    def catching_up(self, has_backlog: bool) -> bool:
        with self._guarded():
            if has_backlog != self._behind:
                self._call(
                    "pg_advisory_lock_shared" if has_backlog else "pg_advisory_unlock_shared", "backlog"
                )
                self._behind = has_backlog
            free = _function("pg_try_advisory_lock", "backlog"), _function("pg_advisory_unlock", "backlog")
            return has_backlog or not self._ask(case(free, else_=False))

    def close(self) -> None:
        if self._connection:
            self._connection.invalidate()
        self._stack.close()
        self._connection, self._held, self._behind = None, set(), False


def take(database: Database, node: str) -> Locks:
    return FileLocks(database.path) if database.path else AdvisoryLocks(database, node)
