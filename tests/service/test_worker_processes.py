"""Large files, backlogs and reports are the work of other processes, which harm nothing and leave nothing behind."""

import os
import pickle
import signal
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta
from operator import attrgetter
from pathlib import Path

import psutil
import pytest

from qcd.config import load
from qcd.ingest import configuration
from qcd.processes import pool, worker
from qcd.service import nodes
from qcd.store import instruments
from tests.support.site import QUICK, gate, series
from tests.support.smtp import text_of, wait_for

ROOT = Path(__file__).parents[2]
PARSE = "qcd.ingest.transaction:parse"
SMALL_IS_LARGE = "import qcd.watch.fetching as f; f.LARGE = 1000\n"
"""Then a series of 50 samples is a large file, and one of a single sample is not."""


def workers_of(service):
    found = []
    for process in psutil.Process(service.process.pid).children():
        with suppress(psutil.Error):
            found += [process] if "--multiprocessing-fork" in process.cmdline() else []
    return found


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def flags(folder, *names):
    for name in names:
        (folder / name).touch()
    return [folder / name for name in names]


def test_settings_reach_a_worker_unchanged():
    settings = load(ROOT / "config.example.toml")
    copy = pickle.loads(pickle.dumps(settings))
    assert (copy, copy.written, copy.path) == (settings, settings.written, settings.path)


def test_a_backlog_is_stored_and_judged_oldest_first(make_site):
    site = make_site()
    for number in range(12):
        site.write(f"{99 - number}.csv", series(number, 150 if number == 11 else 100, samples=50), old=True)
    in_pairs = f"{SMALL_IS_LARGE}import qcd.watch.watcher as w; w.GROUP_FILES = 2"
    once = site.start(before=in_pairs, arguments=["--once", "--verbose"], wait=False)
    assert once.ended(120) == 0, once.log
    assert "92.csv: 52 new readings" in once.log and "did not start" not in once.log
    assert site.query("SELECT path FROM files ORDER BY id") == [(f"{99 - n}.csv",) for n in range(12)]
    assert {suspect["sample"] for suspect in site.export("suspects")} == {f"S11-{n}" for n in range(50)}


def test_a_backlog_is_judged_while_the_files_before_it_are_written(make_site, tmp_path):
    site = make_site()
    for number in range(8):
        site.write(f"{number}.csv", series(number, 150 if number == 7 else 100, samples=50), old=True)
    (always,) = flags(tmp_path, "always")
    # The second file's rows can be written only once the third has been judged.
    planted = SMALL_IS_LARGE + "import qcd.watch.watcher as w; w.GROUP_FILES = 1\n"
    planted += "import qcd.service.head_start as h; h._MUCH = 0\n"
    planted += gate(always, "qcd.ingest.foresight:judge", "any(e.sample == 'S2-0' for e in a[2])", "break")
    third_is_judged = f"os.path.exists({f'{always}.met'!r})"
    second = f"any(e.sample == 'S1-0' for e in a[1].entries) and not {third_is_judged}"
    planted += gate(flags(tmp_path, "held")[0], "qcd.store.readings:add", second)
    once = site.start(before=planted, arguments=["--once"], wait=False)
    assert once.ended(120) == 0, once.log
    assert {suspect["sample"] for suspect in site.export("suspects")} == {f"S7-{n}" for n in range(50)}


def test_a_file_that_takes_too_much_is_refused_with_the_cause_and_the_others_go_on(make_site, tmp_path):
    site = make_site()
    (always,) = flags(tmp_path, "always")
    planted = SMALL_IS_LARGE + "import qcd.watch.offloading as o; o._BASE = o.Limits(2, 100_000_000)\n"
    for name, fault in {
        "greedy": "hoard = b'x' * 200_000_000; time.sleep(60)",
        "slow": "sum(range(10**12))",
        "fatal": "os.kill(os.getpid(), 9)",
    }.items():
        planted += gate(always, PARSE, f"a[2].path == '{name}.csv' and type(a[2].data) is bytes", fault)
    for number, name in enumerate(["good", "greedy", "slow", "fatal", "last"]):
        site.write(f"{name}.csv", series(number, samples=50), old=True)
    with site.start(before=planted + "import qcd.watch.watcher as w; w.GROUP_FILES = 2") as service:
        site.wait_stored(2 * 52)
        wait_for(lambda: len(site.notices("unreadable_file")) == 3)
        assert service.healthy()
    fatal, greedy, slow = sorted(site.notices("unreadable_file"))
    assert "fatal.csv" in fatal and "was killed" in fatal
    assert "greedy.csv: reading it took more than 100 MB of memory" in greedy
    assert "slow.csv: reading it took more than 2 s" in slow


def test_a_small_file_waits_for_no_large_one_and_a_killed_worker_costs_no_file(
    make_site, mail_server, tmp_path
):
    site = make_site(QUICK + mail_server.section())
    (held,) = flags(tmp_path, "held")
    planted = SMALL_IS_LARGE + "import qcd.processes.pool as p; p._LINGER = 1\n"
    with site.start(before=planted + gate(held, PARSE, "a[2].path == 'large.csv'")) as service:
        site.wait_watching()
        site.write("first.csv", series(0))
        site.wait_stored(3)
        assert not workers_of(service)
        site.write("large.csv", series(1, samples=50))
        wait_for(held.with_suffix(".met").exists)
        site.write("small.csv", series(2, 150))
        assert "S2-0" in text_of(mail_server.wait())
        site.write("large.csv", series(1, samples=60))
        (reading,) = workers_of(service)
        reading.kill()
        held.unlink()
        site.wait_stored(3 + 3 + 62)
        wait_for(lambda: not workers_of(service))
    assert not site.notices("unreadable_file")


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
def test_workers_die_with_the_service_even_inside_one_long_call(make_site, tmp_path):
    site = make_site()
    (held,) = flags(tmp_path, "held")
    site.write("large.csv", series(0, samples=50), old=True)
    planted = gate(held, "qcd.ingest.origins:record", then="sum(range(10**10))")
    with site.start(before=SMALL_IS_LARGE + planted) as service:
        wait_for(held.with_suffix(".met").exists)
        children = psutil.Process(service.process.pid).children()
        (writing,) = workers_of(service)
        writing.send_signal(signal.SIGTERM)
        with pytest.raises(psutil.TimeoutExpired):
            writing.wait(0.3)
        service.kill()
        wait_for(lambda: all(map(has_ended, children)), 10)
    assert site.stored() == 0


def test_reports_are_written_by_a_worker_and_again_if_it_dies(make_site, tmp_path):
    site = make_site(QUICK + '[reports]\nat = "00:00"')
    configuration.adopt(site.lab)
    nodes.started(site.lab, stays=False)
    with site.lab.database.write() as tx:
        instruments.save_node(tx, site.lab.settings.node, first_started_at=datetime.now(UTC) - timedelta(2))
    (fatal,) = flags(tmp_path, "fatal")
    with site.start(before=gate(fatal, "qcd.reports.daily:build", then="os._exit(3)")) as service:
        service.wait_for_log("the process that writes the reports ended with code 3")
        fatal.unlink()
        service.wait_for_log("Wrote")
    assert list(site.root.glob("reports/20*.html"))


def test_without_a_worker_the_service_does_the_work_itself(bench, monkeypatch, caplog):
    monkeypatch.setattr(worker, "__version__", "0.0")
    with closing(pool.Pool(bench.lab)) as processes:
        assert processes.call(attrgetter("database")) is bench.lab.database
    assert "restart the service" in caplog.text
