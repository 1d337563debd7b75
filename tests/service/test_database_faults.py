"""A database that is full, locked or out of reach."""

import os
import resource
import sqlite3
import subprocess
from contextlib import closing, suppress

import pytest

from tests.support.command import qcd
from tests.support.proxy import Proxy
from tests.support.site import QUICK, gate, postgres, series
from tests.support.smtp import text_of, wait_for

IMPATIENT = """
import qcd.store.database as d, qcd.service.outage as t
d.BUSY_SECONDS, t._ALERT_AFTER, t._OVER_AFTER = 1, 1, 3
"""


class SmallDisk:
    """A real file system of 16 MB where this user may mount one; else a limit on the service's files."""

    def __init__(self, path):
        path.mkdir()
        self.path = path
        command = ["mount", "-t", "tmpfs", "-o", "size=16m", "qcd-test", path]
        self.real = os.geteuid() == 0 and subprocess.run(command, capture_output=True).returncode == 0

    def fill(self, service):
        if self.real:
            with suppress(OSError):
                (self.path / "filler").write_bytes(bytes(2**24))
        else:
            self._limit(service, (self.path / "qcd.db-wal").stat().st_size)

    def free(self, service):
        if self.real:
            (self.path / "filler").unlink()
        else:
            self._limit(service, resource.RLIM_INFINITY)

    def _limit(self, service, size):
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


@pytest.fixture
def disk(tmp_path):
    made = SmallDisk(tmp_path / "disk")
    yield made
    if made.real:
        subprocess.run(["umount", "--lazy", made.path], check=True)


def _tells_of_it_and_recovers(site, service, mail_server, mend, stored, mails=0):
    site.write("during.csv", series(5, 150, "y"))
    assert "No result is being judged" in mail_server.wait(mails + 1, 90)["Subject"]
    assert service.get("/healthz")[0] == 503
    status, metrics = service.get("/metrics")
    assert status == 503 or "qcd_healthy 0.0" in metrics
    mend()
    site.wait_stored(stored + 3)
    wait_for(service.healthy)
    mail_server.wait(mails + 3)
    assert sum("S5-0" in text_of(mail) for mail in mail_server.inbox) == 1
    assert "[qcd] Results are judged again" in mail_server.subjects()
    assert "Traceback" not in service.log


def test_a_full_disk_loses_nothing_and_sends_no_mail_over_and_over(make_site, mail_server, disk, tmp_path):
    site = make_site(QUICK + mail_server.section(), database=f"sqlite:///{disk.path}/qcd.db")
    sending, recording = tmp_path / "sending", tmp_path / "recording"
    sending.touch()
    recording.touch()
    planted = gate(sending, "qcd.alerts.channels.smtp:send")
    planted += gate(recording, "qcd.alerts.outcomes:sent", then="break")
    with site.start(before=IMPATIENT + planted) as service:
        site.write("before.csv", series(0, 150))
        wait_for(sending.with_suffix(".met").exists)
        disk.fill(service)
        sending.unlink()
        for _ in range(3):
            wait_for(recording.with_suffix(".met").exists)
            recording.with_suffix(".met").unlink()
        _tells_of_it_and_recovers(site, service, mail_server, lambda: disk.free(service), 3, mails=1)
        site.wait_told()
    assert sum("S0-0" in text_of(mail) for mail in mail_server.inbox) == 1
    assert site.query("PRAGMA integrity_check") == [("ok",)]


def test_a_backup_onto_a_full_disk_says_so_and_leaves_no_file(make_site, disk):
    if not disk.real:
        pytest.skip("no file system can be mounted")
    site = make_site()
    site.stored()
    disk.fill(None)
    assert "no backup could be written" in qcd("backup", disk.path, "--config", site.path, expect=1).stderr
    assert [path.name for path in disk.path.iterdir()] == ["filler"]


def test_a_locked_database(make_site, mail_server):
    site = make_site(QUICK + mail_server.section(), database="sqlite:///qcd.db")
    with site.start(before=IMPATIENT) as service:
        site.wait_watching()
        with closing(sqlite3.connect(site.root / "qcd.db", timeout=60)) as other:
            other.execute("BEGIN IMMEDIATE")
            _tells_of_it_and_recovers(site, service, mail_server, other.rollback, 0)


def test_an_unreachable_database(make_site, mail_server):
    with Proxy(postgres()) as proxy:
        site = make_site(QUICK + mail_server.section(), database=proxy.url)
        with site.start(before=IMPATIENT) as service:
            site.write("before.csv", series(0))
            site.wait_stored(3)
            proxy.cut = True
            assert "cannot be used just now" in qcd("run", "--config", site.path, expect=1).stderr
            _tells_of_it_and_recovers(site, service, mail_server, lambda: setattr(proxy, "cut", False), 3)


def test_a_service_ends_when_a_newer_qcd_upgrades_its_database(make_site):
    site = make_site()
    with site.start() as service:
        with site.lab.database.write() as tx:
            tx.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
        assert service.ended() == 1
    assert "written by a newer qcd" in service.log
    assert "written by a newer qcd" in qcd("run", "--config", site.path, expect=1).stderr
