import json
import lzma
import shutil
import sqlite3
from contextlib import closing

import pytest

from qcd.config import load
from qcd.errors import QcdError
from qcd.lab import Lab
from qcd.store import Database, copying, migrate, schema
from tests.support.bench import Bench, database_url
from tests.support.release import NOW, RELEASES, carry_on, exported


@pytest.mark.parametrize("release", sorted(path.name for path in RELEASES.iterdir()))
def test_each_release_s_database_opens_whole_and_judging_carries_on(release, tmp_path):
    folder, backup = RELEASES / release, tmp_path / "backup.db"
    backup.write_bytes(lzma.decompress((folder / "qcd.db.xz").read_bytes()))
    text, url = (folder / "qcd.toml").read_text(encoding="utf-8"), database_url()
    (tmp_path / "qcd.toml").write_text(text.replace("sqlite:///qcd.db", url), encoding="utf-8")
    with closing(Database(load(tmp_path / "qcd.toml").database)) as database:
        copying.restore(backup, database, NOW)
    with closing(Bench(tmp_path, text[text.index("[") :], 'node = "bench"', NOW, url)) as bench:
        found = exported(bench)
        for kind, expected in json.loads(lzma.decompress((folder / "exports.json.xz").read_bytes())).items():
            # A later version may add keys, and the audit trail notes another database address.
            rows = found[kind][: len(expected)] if kind == "audit" else found[kind]
            assert [{key: row[key] for key in expected[0]} for row in rows] == expected
        counted = sum(sum(run["results"].values()) for run in found["runs"])
        assert counted == len(found["results"]) > 600 and all(result["run"] for result in found["results"])
        carry_on(bench)


@pytest.fixture
def old(tmp_path):
    """The settings of a database that has only the first migration, and one instrument."""
    path = tmp_path / "qcd.toml"
    path.write_text(f'database = "{database_url()}"\n[instruments.ic]\nfolder = "ic"\n', encoding="utf-8")
    with closing(Database(load(path).database)) as database:
        schema.apply(database, "0001")
        with database.write() as tx:
            tx.exec_driver_sql("INSERT INTO instruments VALUES ('ic', 'Old', TRUE, 0, TRUE)")
    return load(path)


def revision(settings):
    with closing(Database(settings.database)) as database, database.read() as tx:
        return schema.checked_revision(tx, "")


def test_one_backup_is_made_before_a_migration(old):
    for _ in range(2):
        Lab(old).database.close()
    assert revision(old) == schema.known_revisions()[-1]
    (backup,) = old.backups.iterdir()
    with closing(sqlite3.connect(backup)) as connection:
        assert connection.execute(
            "SELECT version_num, title FROM alembic_version, instruments"
        ).fetchall() == [("0001", "Old")]


def test_without_a_backup_there_is_no_migration(old):
    old.backups.touch()
    with pytest.raises(OSError, match="backups"):
        Lab(old)
    assert revision(old) == "0001"


def test_a_migration_that_fails_changes_nothing_and_piles_up_no_backups(old, tmp_path, monkeypatch):
    shutil.copytree(schema.resource("migrations"), tmp_path / "migrations")
    latest = schema.known_revisions()[-1]
    (tmp_path / "migrations/versions/9000_fails.py").write_text(
        f"revision, down_revision = '9000', '{latest}'\ndef upgrade(): raise RuntimeError('planted')\n",
        encoding="utf-8",
    )
    with closing(Database(old.database)) as database:
        with monkeypatch.context() as patch, pytest.raises(RuntimeError, match="planted"):
            patch.setattr(schema, "resource", lambda name: tmp_path / name)
            migrate.upgrade(database, old.backups, NOW)
        assert (revision(old), list(old.backups.iterdir())) == ("0001", [])
        migrate.upgrade(database, old.backups, NOW)
    assert revision(old) == latest


def test_a_newer_version_s_backup_is_not_restored(bench, tmp_path):
    copying.backup(bench.lab.database, backup := tmp_path / "backup.db")
    with closing(sqlite3.connect(backup)) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(QcdError, match="newer qcd"):
        copying.restore(backup, bench.lab.database, NOW)
    assert bench.export("audit")
