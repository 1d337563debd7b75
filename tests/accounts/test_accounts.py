import pytest

from qcd.accounts import logins, tokens, users
from qcd.accounts.throttle import Throttle
from qcd.errors import UsageError
from tests.support.bench import START
from tests.support.command import qcd, qcd_json
from tests.support.pages import PASSWORD


def test_the_commands_change_accounts_on_the_record_and_store_no_secret(bench):
    def run(*arguments, **options):
        return qcd(*arguments, "--by", "manager", cwd=bench.root, **options).stdout.strip()

    assert "need a login" in run("user", "add", "Wall", "--role", "viewer", stdin="the first password\n")
    run("user", "password", "wall", stdin=f"{PASSWORD}\r\n")
    assert logins.log_in(bench.lab, "wall", "the first password") is None
    login = logins.log_in(bench.lab, "wall", PASSWORD.replace("ä", "a\u0308"))
    token = run("token", "add", "lims")
    assert [(one["name"], one["role"]) for one in qcd_json("user", "list", "--json", cwd=bench.root)] == [
        ("Wall", "viewer")
    ]
    assert "lims" in qcd("token", "list", cwd=bench.root).stdout
    with bench.lab.database.read() as tx:
        assert tokens.is_valid(tx, token) and logins.user_of(bench.lab, tx, login.secret).name == "Wall"
    stored = b"".join(path.read_bytes() for path in bench.root.glob("qcd.db*"))
    assert not any(secret.encode() in stored for secret in (PASSWORD, token, login.secret))
    run("token", "revoke", "lims")
    assert "stay closed" in run("user", "remove", "wall")
    trail = [one for one in bench.export("audit") if one["who"] == "manager"]
    assert [one["action"] for one in trail] == [
        "user-add",
        "user-password",
        "token-add",
        "token-revoke",
        "user-remove",
    ]
    assert "scrypt" not in str(trail)


@pytest.mark.parametrize(
    ("name", "password", "said"),
    [("ANALYST ", PASSWORD, "already"), (" ", PASSWORD, "a name has"), ("other", "short", "10 to 200")],
)
def test_a_doubtful_account_is_refused(bench, name, password, said):
    users.add(bench.lab, "analyst", "analyst", PASSWORD, who="manager")
    with pytest.raises(UsageError, match=said):
        users.add(bench.lab, name, "viewer", password, who="manager")
    assert logins.log_in(bench.lab, "analyst", PASSWORD)


def test_neither_many_names_nor_many_addresses_escape_the_throttle():
    throttle = Throttle(lambda: START)
    assert sum(not throttle.wait_before(f"name {n}", "192.0.2.1") for n in range(100)) == 20
    assert sum(not throttle.wait_before("analyst", f"198.51.100.{n}") for n in range(100)) == 30
    assert not throttle.wait_before("manager", "192.0.2.2")
