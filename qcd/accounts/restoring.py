"""A restored backup must not let in again whom the replaced record had shut out."""

from collections.abc import Iterator

from qcd.store import Transaction, accounts, audit
from qcd.store.accounts import Access
from qcd.store.audit import Signature
from qcd.text import listing


def keep_revocations(tx: Transaction, replaced: Access, signature: Signature) -> list[str]:
    """Repeat what was revoked since the backup, and return a sentence on each. Nobody gains access."""
    accounts.lock(tx)
    restored = accounts.access(tx)
    accounts.end_all_logins(tx)  # Some were logged out of since.
    signature = signature._replace(reason="as in the record that the restored backup replaced")
    return [*_users(tx, restored, replaced, signature), *_tokens(tx, restored, replaced, signature)]


def _users(tx: Transaction, restored: Access, replaced: Access, signature: Signature) -> Iterator[str]:
    for key, then in restored.users.items():
        now, subject = replaced.users.get(key), f"user {then.name}"
        # The replaced record can also be the older one, when one restore follows another.
        if not (
            now and then.password_hash and replaced.changed(f"user {now.name}") > restored.changed(subject)
        ):
            continue
        if now.password_hash is None:
            accounts.save_user(tx, key, password_hash=None)
            audit.record(tx, signature, "user-remove", subject, old={"role": then.role})
            yield f"{then.name} stays removed."
        elif (now.password_hash, now.role) != (then.password_hash, then.role):
            accounts.save_user(tx, key, password_hash=now.password_hash, role=now.role)
            audit.record(tx, signature, "user-password", subject, new={"role": now.role})
            yield f"{then.name} keeps the newer password, as {now.role}."
    if replaced.users and not restored.users:
        for key, user in replaced.users.items():
            accounts.save_user(tx, key, name=user.name, role=user.role, added_at=signature.time)
        yield "The backup is from before the first user. The pages stay closed until `qcd user add`."


def _tokens(tx: Transaction, restored: Access, replaced: Access, signature: Signature) -> Iterator[str]:
    still_valid = {token.digest for token in replaced.tokens}
    for token in restored.tokens:
        subject = f"token {token.name}"
        if token.digest not in still_valid and replaced.changed(subject) > restored.changed(subject):
            accounts.remove_token(tx, token.key)
            audit.record(tx, signature, "token-revoke", subject)
            yield f"The token {token.name} stays revoked."


def who_has_access(tx: Transaction) -> str:
    users = listing(f"{user.name} ({user.role})" for user in accounts.all_users(tx))
    nobody = "none" if accounts.ever_had_users(tx) else "none, so the pages need no login on this computer"
    return f"Users now: {users or nobody}. Tokens now: {listing(t.name for t in accounts.all_tokens(tx)) or 'none'}."
