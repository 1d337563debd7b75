"""Tokens with which other systems read the API and the metrics."""

import secrets

from qcd.accounts.common import checked_name, digest
from qcd.actions.common import sign
from qcd.config.mistakes import nearest
from qcd.errors import UsageError
from qcd.lab import Lab
from qcd.names import fold
from qcd.store import Transaction, accounts, audit


def add(lab: Lab, name: str, *, who: str) -> str:
    """Returns the token, which cannot be shown again."""
    signature, name = sign(lab, who, None, needs_reason=False), checked_name(name)
    token = f"qcd_{secrets.token_urlsafe(32)}"
    with lab.database.write() as tx:
        accounts.lock(tx)
        if any(token.key == fold(name) for token in accounts.all_tokens(tx)):
            raise UsageError(f"there is a token {name!r} already; revoke it first, or choose another name")
        accounts.add_token(tx, fold(name), name, digest(token), signature.time)
        audit.record(tx, signature, "token-add", f"token {name}")
    return token


def revoke(lab: Lab, name: str, *, who: str) -> str:
    signature = sign(lab, who, None, needs_reason=False)
    with lab.database.write() as tx:
        accounts.lock(tx)
        names = {token.key: token.name for token in accounts.all_tokens(tx)}
        if (stored := names.get(fold(name))) is None:
            raise UsageError(f"there is no token {name!r}{nearest(name, names.values())}")
        accounts.remove_token(tx, fold(name))
        audit.record(tx, signature, "token-revoke", f"token {stored}")
    return f"Revoked the token {stored}."


def is_valid(tx: Transaction, token: str) -> bool:
    return accounts.has_token(tx, digest(token))


class LastKnown:
    """The tokens as last seen, so that /healthz can give its reasons while the database is down."""

    def __init__(self) -> None:
        self._digests: frozenset[str] = frozenset()
        self.no_users = False

    def refresh(self, tx: Transaction) -> None:
        self._digests, self.no_users = accounts.token_digests(tx), not accounts.ever_had_users(tx)

    def is_valid(self, token: str) -> bool:
        return digest(token) in self._digests
