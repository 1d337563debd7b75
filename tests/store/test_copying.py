"""Backup, restore and the move to PostgreSQL, by their commands."""

import sqlite3
from contextlib import closing
from pathlib import Path, PureWindowsPath

import pytest

from qcd.errors import QcdError
from qcd.service import nodes
from qcd.store import copying
from tests.support.bench import Bench, at, database_url, row
from tests.support.command import qcd
from tests.support.release import CONFIG, NOW, TOP, carry_on, exported, fill, row_counts
from tests.support.site import QUICK, Site, postgres, series
from tests.support.smtp import wait_for


def without_audit(record):
    return {kind: rows for kind, rows in record.items() if kind != "audit"}


def test_a_backup_restored_elsewhere_is_the_same_record_and_judging_carries_on(make_bench, tmp_path):
    bench = fill(make_bench(CONFIG, TOP, now=at(-60)))
    backup = Path(qcd("backup", "--config", bench.path).stdout.strip())
    assert "exists already" in qcd("backup", backup, "--config", bench.path, expect=1).stderr
    site = Site(tmp_path / "new", top=TOP)
    site.path.write_text(bench.path.read_text("utf-8").replace(bench.url, site.url), "utf-8")
    qcd("restore-backup", backup, "--by", "analyst", "--config", site.path)
    with closing(site):
        counts = row_counts(bench.lab)
        assert row_counts(site.lab) == counts | {"audit": counts["audit"] + 1}
    with closing(Bench(site.root, CONFIG, TOP, NOW, site.url)) as restored:
        assert without_audit(exported(restored)) == without_audit(exported(bench))
        assert restored.export("audit")[: counts["audit"]] == bench.export("audit")
        carry_on(restored)


def test_a_backup_while_files_are_taken_holds_whole_files_and_the_rest_is_taken_again(tmp_path):
    with closing(Site(tmp_path)) as site:
        backup = tmp_path / "backup.db"
        with site.start():
            for number in range(60):
                site.write(f"{number}.csv", series(number, samples=98))
            wait_for(site.stored)
            copying.backup(site.lab.database, backup)
            site.write("late.csv", series(60, samples=98))
            site.wait_stored(6100)
            refusal = qcd("restore-backup", backup, "--config", site.path, expect=1).stderr
            assert ("already running" if site.lab.database.path else "already holds a record") in refusal
        site.close()
        # The SQLite file is damaged, as it will be when a backup is needed.
        (tmp_path / "qcd.db").write_bytes(b"damaged" * 1000)
        site.url = database_url()
        site.configure(QUICK)
        qcd("restore-backup", backup, "--by", "analyst", "--config", site.path)
        assert 0 < site.stored() == 100 * len(site.export("files")) < 6100
        if site.lab.database.path:
            assert next(tmp_path.glob("qcd-before-restore-*.db")).read_bytes().startswith(b"damaged")
        qcd("run", "--once", "--config", site.path)
        assert site.stored() == 6100


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: b"text", lambda data: data[:-8192]])
def test_a_damaged_backup_is_refused(bench, tmp_path, damage):
    copying.backup(bench.feed(row(0, "QC", 100)).lab.database, backup := tmp_path / "backup.db")
    backup.write_bytes(damage(backup.read_bytes()))
    with pytest.raises(QcdError, match="not a sound qcd database"):
        copying.restore(backup, bench.lab.database, NOW)
    assert len(bench.export("readings")) == 1


def test_the_move_to_postgresql(make_bench):
    url = postgres()
    bench = fill(make_bench(CONFIG, now=at(-60), database="sqlite:///qcd.db"))
    qcd("copy-database", url, "--config", bench.path)
    assert "already holds a record" in qcd("copy-database", url, "--config", bench.path, expect=1).stderr
    with closing(Bench(bench.root, CONFIG, now=NOW, database=url)) as moved:
        assert without_audit(exported(moved)) == without_audit(exported(bench))
        audit = bench.export("audit")
        assert moved.export("audit")[: len(audit)] == audit
        with moved.lab.database.read() as tx:
            for table in tx.exec_driver_sql(
                "SELECT table_name FROM information_schema.columns "
                "WHERE table_schema = current_schema() AND column_name = 'id'"
            ).scalars():
                ahead = (
                    f"SELECT nextval(pg_get_serial_sequence('{table}', 'id')) > (SELECT max(id) FROM {table})"
                )
                assert tx.exec_driver_sql(ahead).scalar(), table
        carry_on(moved)
        nodes.beat(moved.lab)
        assert "node" not in moved.notices()


def test_a_backup_on_a_share_can_be_checked(bench, tmp_path):
    """Linux reads //tmp/x as /tmp/x, so a share's path can stand for a real file here."""
    copying.backup(bench.lab.database, backup := tmp_path / "a #1 ?50% ü.db")
    share = PureWindowsPath(f"/{backup}")
    assert share.drive.startswith("\\\\")
    with closing(sqlite3.connect(copying.read_only_uri(share), uri=True)) as connection:
        assert connection.execute("SELECT name FROM instruments").fetchall() == [("ic",)]
    assert copying.read_only_uri(PureWindowsPath(r"C:\qcd\a b.db")) == "file:///C:/qcd/a%20b.db?mode=ro"
