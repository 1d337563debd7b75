"""Threads that die and clocks that jump, both planted in the process."""

import subprocess
import sys
from datetime import UTC, timedelta

from qcd.service import nodes, reporting
from tests.support.bench import START
from tests.support.site import QUICK, gate, series
from tests.support.smtp import MailServer, text_of, wait_for

DAY = 86400


class Clock:
    """The process's wall clock. Its monotonic clock runs on, as when someone sets the time."""

    def __init__(self, path):
        self._path = path
        self.planted = f"""
import os, threading, time, time_machine
def _follow(traveller):
    while True:
        if os.path.exists({str(path)!r}):
            traveller.shift(float(open({str(path)!r}).read()))
            os.unlink({str(path)!r})
        time.sleep(0.02)
threading.Thread(target=_follow, args=[time_machine.travel(time.time()).start()], daemon=True).start()
"""

    def shift(self, seconds):
        self._path.with_suffix(".new").write_text(str(seconds), encoding="utf-8")
        self._path.with_suffix(".new").rename(self._path)
        wait_for(lambda: not self._path.exists())


def test_retries_and_notices_go_on_when_the_clock_is_set_back_and_years_forward(make_site, tmp_path):
    server, clock = MailServer(), Clock(tmp_path / "clock")
    site = make_site(QUICK + server.section())
    with site.start(before=clock.planted) as service:
        site.write("0.csv", series(0, 150))
        wait_for(lambda: site.notices("undelivered"))
        (site.inbox / "ic" / "bad.csv").write_bytes(b"\x00\x01\x02")
        wait_for(lambda: site.notices("unreadable_file"))
        clock.shift(-7000 * DAY)
        with server:
            assert "S0-0" in text_of(server.wait())
            assert "bad.csv" in text_of(server.wait(2))
            site.write("1.csv", series(1, 150, "y"))
            assert "in the future" in text_of(server.wait(3))
            site.wait_told()
        clock.shift(7000 * DAY)
        site.write("2.csv", series(2, 150, "z"))
        wait_for(lambda: site.notices("undelivered"))
        with server:
            wait_for(lambda: any("S2-0" in text_of(mail) for mail in server.inbox))
        assert service.healthy()
        assert (site.stored(), site.notices("future_time")) == (9, [])


def test_days_that_a_fast_clock_reported_early_are_reported_again(make_bench):
    bench = make_bench(now=START)
    nodes.started(bench.lab, stays=False)

    def versions(day, hours=0):
        bench.now = START.astimezone(UTC) + timedelta(days=day, hours=hours)
        reporting.write_due(bench.lab)
        with bench.lab.database.read() as tx:
            return [
                n for (n,) in tx.exec_driver_sql("SELECT count(*) FROM reports GROUP BY day ORDER BY day")
            ]

    assert versions(4) == versions(0) == [1, 1, 1, 1]
    assert versions(1) == versions(1, -1) == versions(0) == versions(1) == [2, 1, 1, 1]
    assert versions(2) == [2, 2, 1, 1]


def test_a_watcher_that_dies_is_restarted_and_one_that_keeps_dying_ends_the_service(
    make_site, mail_server, tmp_path
):
    site, once, always = make_site(QUICK + mail_server.section()), tmp_path / "once", tmp_path / "always"
    planted = gate(
        once,
        "qcd.ingest.housekeeping:run",
        "threading.current_thread().name == 'watch ic'",
        f"os.unlink({str(once)!r}); raise MemoryError",
    )
    planted += gate(always, "qcd.watch.folder:Folder.scan", then="raise RuntimeError")
    once.touch()
    with site.start(before="import threading\n" + planted) as service:
        site.write("0.csv", series(0, 150))
        assert "S0-0" in text_of(mail_server.wait())
        assert "qcd_watcher_restarts_total 1.0" in service.get("/metrics")[1]
        site.write("1.csv", series(1, analyte="y"))
        site.wait_stored(6)
        always.touch()
        assert service.ended() == 1
    assert "the watcher of ic keeps failing" in service.log


def test_a_failing_job_shows_in_health_and_a_dead_scheduler_ends_the_service(make_site, tmp_path):
    site, fails, dies = make_site(), tmp_path / "fails", tmp_path / "dies"
    planted = gate(
        fails, "qcd.store.outbox:instruments_with_pending_alerts", then="raise RuntimeError('planted')"
    )
    planted += gate(dies, "apscheduler.schedulers.base:BaseScheduler._process_jobs", then="raise SystemExit")
    fails.touch()
    with site.start(before=planted + "import qcd.service.jobs as j; j._SILENT_LOOKS = 5") as service:
        wait_for(lambda: "the outbox job fails: planted" in service.get("/healthz")[1])
        fails.unlink()
        wait_for(service.healthy)
        dies.touch()
        assert service.ended() == 1
    assert "the scheduler has stopped" in service.log


def test_threads_can_parse_literals_at_the_same_time_as_jinja_does():
    """Each collection of garbage hands over to another thread, which is rare otherwise."""
    program = """
import ast, gc, time
from concurrent.futures import ThreadPoolExecutor
from qcd.service import threads

def parse_at(depth):
    return parse_at(depth - 1) if depth else ast.literal_eval("1.5," * 500)

threads.prepare()
gc.callbacks.append(lambda *_: time.sleep(0.001))
gc.set_threshold(100)
assert set(ThreadPoolExecutor(4).map(parse_at, range(40))) == {(1.5,) * 500}
"""
    subprocess.run([sys.executable, "-c", program], check=True, timeout=120)
