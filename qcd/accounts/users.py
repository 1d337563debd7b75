"""Add and remove users, and set their passwords."""

import unicodedata
from typing import Literal

from werkzeug.security import generate_password_hash

from qcd.accounts.common import checked_name
from qcd.actions.common import sign
from qcd.config.mistakes import nearest
from qcd.errors import UsageError
from qcd.lab import Lab
from qcd.names import fold
from qcd.store import Transaction, accounts, audit
from qcd.store.accounts import UserRow

Role = Literal["viewer", "analyst"]

_SHORTEST, _LONGEST = 10, 200


def normalised(password: str) -> str:
    """A terminal and a browser may spell ü differently."""
    return unicodedata.normalize("NFKC", password)


def _hashed(password: str) -> str:
    if not _SHORTEST <= len(password) <= _LONGEST or not normalised(password).isprintable():
        raise UsageError(f"a password has {_SHORTEST} to {_LONGEST} printable characters")
    return generate_password_hash(normalised(password))


def named(tx: Transaction, name: str) -> UserRow:
    if stored := accounts.user(tx, fold(checked_name(name))):
        return stored
    raise UsageError(
        f"there is no user {name!r}{nearest(name, [user.name for user in accounts.all_users(tx)])}"
    )


def add(lab: Lab, name: str, role: Role, password: str, *, who: str) -> str:
    signature, name, hashed = sign(lab, who, None, needs_reason=False), checked_name(name), _hashed(password)
    with lab.database.write() as tx:
        accounts.lock(tx)
        if accounts.user(tx, fold(name)):
            raise UsageError(f"there is a user {name!r} already; `qcd user password` sets a new password")
        first = not accounts.ever_had_users(tx)
        accounts.save_user(
            tx, fold(name), name=name, role=role, password_hash=hashed, added_at=signature.time
        )
        audit.record(tx, signature, "user-add", f"user {name}", new={"role": role})
    return f"Added the {role} {name}." + first * " From now on the pages need a login, and the API a token."


def remove(lab: Lab, name: str, *, who: str) -> str:
    signature = sign(lab, who, None, needs_reason=False)
    with lab.database.write() as tx:
        accounts.lock(tx)
        user = named(tx, name)
        accounts.save_user(tx, user.key, password_hash=None)
        audit.record(tx, signature, "user-remove", f"user {user.name}", old={"role": user.role})
        last = not accounts.all_users(tx)
    return (
        f"Removed {user.name}." + last * " Nobody can log in now: the pages stay closed until `qcd user add`."
    )


def set_password(lab: Lab, name: str, password: str, *, who: str) -> str:
    signature, hashed = sign(lab, who, None, needs_reason=False), _hashed(password)
    with lab.database.write() as tx:
        accounts.lock(tx)
        user = named(tx, name)
        accounts.save_user(tx, user.key, password_hash=hashed)
        audit.record(tx, signature, "user-password", f"user {user.name}")
    return f"Set a new password for {user.name}, who is logged out everywhere."
