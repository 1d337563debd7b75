"""A restore lets nobody in again unnoticed."""

from contextlib import closing
from datetime import timedelta

import pytest

from qcd.accounts import logins, tokens, users
from qcd.accounts.common import digest
from qcd.config import load
from qcd.lab import Lab
from qcd.store import accounts, copying
from tests.support.command import qcd

OLD, NEW = "the old password", "the new password"


@pytest.fixture
def bench(make_bench):
    return make_bench(database="sqlite:///qcd.db")


def back_up(bench, name="backup.db"):
    copying.backup(bench.lab.database, bench.root / name)
    bench.now += timedelta(days=1)


def restore(bench, name="backup.db"):
    bench.close()
    return qcd("restore-backup", name, "--by", "admin", cwd=bench.root).stdout


def with_accounts(bench):
    for name in ("Ana", "Ben", "Eva"):
        users.add(bench.lab, name, "analyst", OLD, who="admin")
    return {name: tokens.add(bench.lab, name, who="admin") for name in ("lims", "leaked", "renewed")}


def test_revocations_since_the_backup_hold_also_through_a_second_restore(bench):
    issued = with_accounts(bench)
    cookie = logins.log_in(bench.lab, "Ana", OLD).secret
    back_up(bench)
    users.remove(bench.lab, "Ben", who="admin")
    users.set_password(bench.lab, "Eva", NEW, who="admin")
    for name in ("leaked", "renewed"):
        tokens.revoke(bench.lab, name, who="admin")
    tokens.add(bench.lab, "Renewed", who="admin")
    for _ in range(2):
        said = restore(bench)
        assert all(part in said for part in ("Ben stays removed", "leaked stays revoked", "Eva keeps"))
        assert "Users now: Ana (analyst) and Eva (analyst). Tokens now: lims." in said
    with bench.lab.database.read() as tx:
        assert [name for name, token in issued.items() if tokens.is_valid(tx, token)] == ["lims"]
        assert accounts.logged_in(tx, digest(cookie), bench.now - timedelta(days=1)) is None
    attempts = [("Ana", OLD), ("Ben", OLD), ("Eva", OLD), ("Eva", NEW)]
    assert [bool(logins.log_in(bench.lab, *attempt)) for attempt in attempts] == [True, False, False, True]


@pytest.mark.parametrize("loss", ["damaged", "gone", "made anew"])
def test_without_the_replaced_record_it_lists_who_has_access(bench, loss):
    with_accounts(bench)
    back_up(bench)
    bench.close()
    (bench.root / "qcd.db").unlink()
    if loss == "damaged":
        (bench.root / "qcd.db").write_bytes(b"damaged" * 1000)
    elif loss == "made anew":
        Lab(load(bench.path)).database.close()
    said = restore(bench)
    assert "Ben (analyst) and Eva (analyst). Tokens now: leaked, lims and renewed." in said
    assert "cannot tell what was revoked" in said


def test_a_backup_from_before_the_first_user_does_not_open_the_pages(bench):
    back_up(bench)
    users.add(bench.lab, "Ana", "analyst", OLD, who="admin")
    assert "stay closed" in restore(bench)
    with closing(bench), bench.lab.database.read() as tx:
        assert accounts.ever_had_users(tx)
