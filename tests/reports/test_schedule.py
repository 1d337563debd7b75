import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime, timedelta

import pytest

from qcd.lab import Lab
from qcd.reports import daily, schedule
from qcd.store import instruments
from tests.support.bench import SIMPLE


def set_clock(bench, text):
    bench.now = datetime.fromisoformat(text)


def start(bench, text):
    set_clock(bench, text)
    with bench.lab.database.write() as tx:
        instruments.save_node(tx, bench.lab.settings.node, first_started_at=bench.now)


def due(bench, on_written=lambda tx, report: None):
    return [path.stem for path in schedule.write_due(bench.lab, on_written)]


def test_nothing_is_due_before_the_first_start(bench):
    assert due(bench) == []


def test_each_day_is_written_once_from_the_first_start_on(bench):
    start(bench, "2026-03-02T00:30+01:00")
    schedule.write(bench.lab, date(2026, 3, 2))
    set_clock(bench, "2026-03-03T05:59+01:00")
    assert due(bench) == []
    set_clock(bench, "2026-03-03T06:00+01:00")
    assert (due(bench), due(bench)) == (["2026-03-02"], [])
    set_clock(bench, "2026-03-06T05:00+01:00")
    assert due(bench) == ["2026-03-03", "2026-03-04"]


@pytest.mark.parametrize(
    ("day", "expected"), [("2026-03-28", "2026-03-29T03:30+02:00"), ("2026-10-24", "2026-10-25T02:30+02:00")]
)
def test_a_time_that_the_clock_skips_or_repeats_passes_once(make_bench, day, expected):
    bench = make_bench(SIMPLE + '[reports]\nat = "02:30"')
    start(bench, f"{day}T20:00Z")
    written = []
    for _ in range(40):
        bench.now += timedelta(minutes=15)
        written += [(bench.now, one) for one in due(bench)]
    assert written == [(datetime.fromisoformat(expected), day)]


def test_two_nodes_that_race_produce_one_report(bench, monkeypatch):
    start(bench, "2026-03-02T12:00Z")
    set_clock(bench, "2026-03-03T12:00Z")
    both, build, told = threading.Barrier(2), daily.build, []

    def build_together(lab, day):
        both.wait(20)
        return build(lab, day)

    monkeypatch.setattr(daily, "build", build_together)
    with Lab(bench.lab.settings, bench.lab.clock) as other, ThreadPoolExecutor() as pool:
        paths = pool.map(
            lambda lab: schedule.write_due(lab, lambda _, r: told.append(r.day)), (bench.lab, other)
        )
        assert {path.stem for own in paths for path in own} == {"2026-03-02"}
    assert told == [date(2026, 3, 2)]


def test_a_report_whose_mail_cannot_be_queued_stays_due(bench):
    start(bench, "2026-03-02T12:00Z")
    set_clock(bench, "2026-03-03T12:00Z")
    with pytest.raises(ZeroDivisionError):
        due(bench, lambda *_: 1 / 0)
    assert due(bench) == ["2026-03-02"]


def test_a_folder_that_cannot_be_written_holds_up_no_mail_and_is_filled_later(bench):
    start(bench, "2026-03-02T12:00Z")
    set_clock(bench, "2026-03-04T12:00Z")
    folder, told = bench.root / "reports", []
    folder.touch()
    with pytest.raises(OSError, match="2026-03-02"):
        due(bench, lambda _, report: told.append(report))
    folder.unlink()
    assert due(bench, lambda _, report: told.append(report)) == ["2026-03-02", "2026-03-03"]
    assert len(told) == 2
    assert sorted(path.name for path in folder.iterdir()) == [
        "2026-03-02.html",
        "2026-03-03.html",
        "index.html",
    ]
    assert (folder / "2026-03-03.html").read_bytes() == told[1].html.encode()
