"""Log in and out. A login is a row in the database, so it can be ended from anywhere."""

import secrets
from datetime import timedelta
from functools import cache
from typing import NamedTuple

from werkzeug.security import check_password_hash, generate_password_hash

from qcd.accounts.common import digest
from qcd.accounts.users import normalised
from qcd.lab import Lab
from qcd.names import fold
from qcd.store import Transaction, accounts
from qcd.store.accounts import LoggedIn

# An analyst signs the record, so one shift; a viewer may be the screen on the wall.
_LASTS = {"analyst": timedelta(hours=12), "viewer": timedelta(days=90)}


class Login(NamedTuple):
    secret: str
    lasts: timedelta


@cache
def _decoy() -> str:
    """Checked for an unknown name, so that the time taken does not tell which names exist."""
    return generate_password_hash(secrets.token_urlsafe())


def log_in(lab: Lab, name: str, password: str) -> Login | None:
    with lab.database.read() as tx:
        user = accounts.user(tx, fold(name))
    if not check_password_hash(user.password_hash if user else _decoy(), normalised(password)) or not user:
        return None
    login, now = Login(secrets.token_urlsafe(32), _LASTS[user.role]), lab.now()
    with lab.database.write() as tx:
        accounts.lock(tx)
        if accounts.user(tx, user.key) != user:
            return None
        accounts.add_login(tx, digest(login.secret), user.id, now, now + login.lasts)
    return login


def log_out(lab: Lab, secret: str) -> None:
    with lab.database.write() as tx:
        accounts.end_login(tx, digest(secret))


def user_of(lab: Lab, tx: Transaction, secret: str) -> LoggedIn | None:
    """With `name` and `role`."""
    return accounts.logged_in(tx, digest(secret), lab.now())
