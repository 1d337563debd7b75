"""Users, logins and API tokens. A `key` is a folded name, and a `digest` a secret's hash."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, func, select

from qcd.clock import BEGINNING
from qcd.names import fold
from qcd.store.fetch import all_rows, first_row
from qcd.store.tables.accounts import logins, signing_keys, tokens, users
from qcd.store.tables.base import as_ticks
from qcd.store.tables.lab import audit

_LOCK = 27001
_PRESENT = users.c.password_hash.is_not(None)


class UserRow(NamedTuple):
    """A user who may log in."""

    id: int
    key: str
    name: str
    role: str
    password_hash: str


class ListedUser(NamedTuple):
    """A user as lists show one."""

    name: str
    role: str
    added_at: datetime


class LoggedIn(NamedTuple):
    """Whose login a cookie is."""

    name: str
    role: str


class TokenRow(NamedTuple):
    """An API token, without its secret."""

    key: str
    name: str
    added_at: datetime


class StoredUser(NamedTuple):
    """A user, removed or not."""

    key: str
    name: str
    role: str
    password_hash: str | None


class StoredToken(NamedTuple):
    key: str
    name: str
    digest: str


class Access(NamedTuple):
    """Who may get in by one record, and when that was last changed."""

    users: dict[str, StoredUser]
    tokens: Sequence[StoredToken]
    changes: dict[str, int]

    def changed(self, subject: str) -> int:
        """When the audit trail last names this subject, such as "user Ana", in any spelling."""
        return self.changes.get(fold(subject), BEGINNING)


def access(tx: Connection) -> Access:
    about_accounts = audit.c.action.like("user-%") | audit.c.action.like("token-%")
    trail = select(audit.c.subject, as_ticks(audit.c.time)).where(about_accounts).order_by(audit.c.id)
    return Access(
        {user.key: user for user in all_rows(StoredUser, tx.execute(select(users)))},
        all_rows(StoredToken, tx.execute(select(tokens))),
        {fold(subject): time for subject, time in tx.execute(trail)},
    )


def lock(tx: Connection) -> None:
    """Make accounts change one after another. SQLite has one writer anyway."""
    if tx.dialect.name == "postgresql":
        tx.execute(select(func.pg_advisory_xact_lock(_LOCK)))


def ever_had_users(tx: Connection) -> bool:
    return tx.scalar(select(users.c.id).limit(1)) is not None


def all_users(tx: Connection) -> Sequence[ListedUser]:
    query = select(users.c.name, users.c.role, users.c.added_at)
    return all_rows(ListedUser, tx.execute(query.where(_PRESENT).order_by(users.c.key)))


def user(tx: Connection, key: str) -> UserRow | None:
    return first_row(UserRow, tx.execute(select(users).where(users.c.key == key, _PRESENT)))


def save_user(tx: Connection, key: str, **values: Any) -> None:
    """Add or change a user. Any change ends that user's logins."""
    tx.execute(logins.delete().where(logins.c.user_id.in_(select(users.c.id).where(users.c.key == key))))
    if not tx.execute(users.update().where(users.c.key == key).values(**values)).rowcount:
        tx.execute(users.insert().values(key=key, **values))


def add_login(tx: Connection, digest: str, user_id: int, now: datetime, expires: datetime) -> None:
    tx.execute(logins.delete().where(logins.c.expires_at <= now))
    tx.execute(logins.insert().values(digest=digest, user_id=user_id, expires_at=expires))


def end_login(tx: Connection, digest: str) -> None:
    tx.execute(logins.delete().where(logins.c.digest == digest))


def end_all_logins(tx: Connection) -> None:
    tx.execute(logins.delete())


def logged_in(tx: Connection, digest: str, now: datetime) -> LoggedIn | None:
    query = select(users.c.name, users.c.role).join_from(logins, users)
    return first_row(
        LoggedIn, tx.execute(query.where(logins.c.digest == digest, logins.c.expires_at > now, _PRESENT))
    )


def all_tokens(tx: Connection) -> Sequence[TokenRow]:
    return all_rows(
        TokenRow, tx.execute(select(tokens.c.key, tokens.c.name, tokens.c.added_at).order_by(tokens.c.key))
    )


def add_token(tx: Connection, key: str, name: str, digest: str, now: datetime) -> None:
    tx.execute(tokens.insert().values(key=key, name=name, digest=digest, added_at=now))


def remove_token(tx: Connection, key: str) -> None:
    tx.execute(tokens.delete().where(tokens.c.key == key))


def has_token(tx: Connection, digest: str) -> bool:
    return tx.scalar(select(tokens.c.key).where(tokens.c.digest == digest)) is not None


def token_digests(tx: Connection) -> frozenset[str]:
    return frozenset(tx.scalars(select(tokens.c.digest)))


def signing_key(tx: Connection, new: str) -> str:
    """Return the key that signs forms. `new` is kept if there is none yet."""
    lock(tx)
    if (stored := tx.scalar(select(signing_keys.c.secret))) is None:
        tx.execute(signing_keys.insert().values(secret=new))
    return stored or new
