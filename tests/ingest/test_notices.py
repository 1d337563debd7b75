from datetime import datetime, timedelta

import pytest

from qcd.ingest import housekeeping
from tests.support.bench import BERLIN, SIMPLE, at, row


def sweep(bench, now):
    bench.now = now
    housekeeping.run(bench.lab, "ic")
    return bench.notices()


def test_a_series_needs_a_control_at_each_end(make_bench):
    bench = make_bench(now=at(10)).feed(row(0, "A", 1), row(1, "QC", 100), row(2, "B", 1))
    assert sweep(bench, at(242)) == ["no_control_before"]
    assert sweep(bench, at(243)) == sweep(bench, at(244)) == ["no_control_before", "no_control_after"]
    bench.now = at(400)
    bench.feed(row(300, "QC", 100), row(301, "C", 1), row(302, "QC", 100))
    assert sweep(bench, at(9000)) == ["no_control_before", "no_control_after"]
    assert (len(bench.export("notices", superseded=True)), bench.state()) == (2, "ok")


def test_a_closing_control_that_comes_late_withdraws_the_notice(bench):
    assert bench.feed(row(0, "QC", 100), row(1, "A", 1)).notices() == ["no_control_after"]
    assert bench.feed(row(2, "QC", 100)).notices() == []


def test_too_many_samples_between_controls(make_bench):
    bench = make_bench(top="max_samples_between_controls = 2")
    bench.feed(
        *(row(i, name, 100) for i, name in enumerate(["QC", "A", "B", "QC", "C", "D", "E", "F", "QC"]))
    )
    (notice,) = bench.export("notices")
    assert (notice["kind"], notice["time"]) == ("too_many_samples", at(6))


def test_an_overdue_control_spares_days_off(make_bench):
    friday = 4 * 1440
    bench = make_bench(
        SIMPLE + 'every = "24h"', top='days_off = ["Saturday", "sun", 2026-03-09]', now=at(friday)
    )
    bench.feed(row(friday, "QC", 100))
    tuesday = friday + 4 * 1440
    assert sweep(bench, at(tuesday)) == []
    assert sweep(bench, at(tuesday + 1)) == ["overdue"]
    assert (bench.feed(row(tuesday + 1, "QC", 100)).notices(), bench.state()) == ([], "ok")


@pytest.mark.parametrize(
    ("start", "due"), [("2026-03-28T12:00", "2026-03-29T13:00"), ("2026-10-24T12:00", "2026-10-25T11:00")]
)
def test_an_interval_is_real_time_across_a_clock_change(start, due):
    start, due = (datetime.fromisoformat(text).replace(tzinfo=BERLIN) for text in (start, due))
    assert housekeeping.due_after(start, timedelta(hours=24), (), BERLIN) == due


def test_an_instrument_s_clock_in_the_future(make_bench):
    bench = make_bench(now=at(0)).feed(row(600, "QC", 150))
    assert (bench.notices(), bench.state()) == (["future_time"], "check")
    assert bench.feed(row(-1, "QC", 100)).notices() == ["future_time"]
    bench.now = at(600)
    housekeeping.run(bench.lab, "ic")
    assert (bench.notices(), bench.state()) == ([], "check")
