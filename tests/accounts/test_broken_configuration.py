"""A typing error in qcd.toml must not keep access open, or stop the backups."""

from pathlib import Path

import pytest

from qcd.accounts import tokens, users
from qcd.cli.lab import upkeep_settings
from qcd.errors import ConfigError
from qcd.store import accounts
from tests.support.command import qcd


def mistype(bench, right, wrong):
    text = bench.path.read_text(encoding="utf-8")
    assert right in text
    bench.path.write_text(text.replace(right, wrong), encoding="utf-8")


def test_revoking_removing_and_backing_up_still_work(make_bench):
    bench = make_bench(top='backups = "safe"')
    tokens.add(bench.lab, "lims", who="admin")
    users.add(bench.lab, "Ana", "analyst", "a long password", who="admin")
    mistype(bench, '"10%"', "10%")
    assert "is not valid TOML" in qcd("token", "revoke", "lims", cwd=bench.root).stderr
    qcd("user", "remove", "Ana", cwd=bench.root)
    assert Path(qcd("backup", cwd=bench.root).stdout.strip()).parent == bench.root / "safe"
    with bench.lab.database.read() as tx:
        assert (accounts.all_tokens(tx), accounts.all_users(tx)) == ([], [])


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("tolerance", "tolerence"),
        ("Europe/Berlin", "Europe/Berln"),
        ("[instruments.ic]", "[instruments.ic"),
        ("database =", "databse ="),
        ('database = "', "database = “"),
        ('own.db"', "own.db"),
        ("timezone", '# database = "sqlite:///old.db"\n[stray]\ntimezone'),
    ],
)
def test_the_right_database_is_found(make_bench, right, wrong):
    bench = make_bench(database="sqlite:///data/our own.db")
    mistype(bench, right, wrong)
    assert upkeep_settings(bench.path).database == f"sqlite:///{bench.root / 'data' / 'our own.db'}"


@pytest.mark.parametrize(
    "wrong", ['"sqlit:/own.db"', '"sqlite:///onw.db', '"sqlite:///own.db"\ndatabase = "sqlite:///qcd.db"']
)
def test_a_database_in_doubt_is_not_guessed_or_made(make_bench, wrong):
    bench = make_bench(database="sqlite:///own.db")
    bench.lab.database.close()
    (bench.root / "qcd.db").write_bytes((bench.root / "own.db").read_bytes())
    mistype(bench, '"sqlite:///own.db"', wrong)
    with pytest.raises(ConfigError):
        upkeep_settings(bench.path)
    assert sorted(path.name for path in bench.root.glob("*.db")) == ["own.db", "qcd.db"]
