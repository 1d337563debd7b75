"""A file that is dated long before the others: a clock that was reset, or an archive."""

import os
from datetime import datetime, timedelta

import pytest

from qcd.readers import dates
from tests.support.bench import BERLIN, START, at, row
from tests.support.mailbox import new_mails
from tests.support.smtp import text_of

TODAY = [row(0, "QC", 101), row(5, "W-1", 3.2), row(10, "QC", 99)]


@pytest.fixture
def bench(make_bench):
    """Has measured a good run this morning."""
    bench = make_bench(now=at(60)).run().feed(*TODAY, name="today.csv")
    assert new_mails(bench) == []
    return bench


def dated(start, *results):
    first = datetime.fromisoformat(start)
    return [
        f"{first + timedelta(minutes=i):%Y-%m-%d %H:%M},{sample},,x,,{value},,mg/l\n"
        for i, (sample, value) in enumerate(results)
    ]


@pytest.mark.parametrize(
    "start",
    ["1970-01-01 00:10", "2000-01-01 00:10", "1980-01-02 01:00", "2012-07-05 10:00", "2025-03-02 08:50"],
)
@pytest.mark.parametrize("failures", [1, 2])
def test_a_failure_under_a_wrong_date_is_told_as_present(bench, start, failures):
    (mail,) = new_mails(bench.feed(*dated(start, *[("QC", 140)] * failures), name="b.csv"))
    assert all(word in text_of(mail) for word in ("clock", "140", "b.csv", start))
    assert "Was out of control" not in text_of(mail)
    later = f"{start[:11]}12:00"
    assert new_mails(bench.feed(*dated(later, ("W-7", 3.3), ("QC", 100)))) == []
    assert bench.state() == "unverified"
    assert bench.feed(row(55, "QC", 100)).state() == "ok"


def test_a_wrong_date_is_found_at_the_first_start(make_bench):
    bench = make_bench(now=at(60))
    bench.write("a.csv", TODAY)
    (mail,) = new_mails(bench.feed(*dated("2000-01-01 00:10", ("QC", 140))))
    assert ("clock" in mail["Subject"], bench.state()) == (True, "unverified")


def test_a_failure_is_told_though_the_date_has_been_already(bench):
    (mail,) = new_mails(bench.feed(*dated("2000-01-01 00:10", ("QC", 140), ("QC", 100))))
    assert ("26 years before" in text_of(mail), bench.state()) == (True, "ok")
    (mail,) = new_mails(bench.feed(*dated("2000-01-01 01:00", ("QC", 140))))
    assert ("A check failed" in mail["Subject"], bench.state()) == (True, "unverified")


@pytest.mark.parametrize("keeps_times", [False, True])
def test_an_archive_gets_one_calm_notice_and_stops_nothing(bench, keeps_times):
    for month in range(1, 7):
        results = [("QC", 100), ("S", 5), ("QC", 140), ("QC", 140 if month == 6 else 100), ("T", "")]
        path = bench.write(f"old/{month}.csv", dated(f"2022-{month:02}-10 09:00", *results))
        if keeps_times:
            os.utime(path, (datetime(2022, month, 10, 12, tzinfo=BERLIN).timestamp(),) * 2)
    (mail,) = new_mails(bench.run())
    assert "If old files were copied in, nothing is needed" in text_of(mail)
    assert (bench.state(), "W-1" in bench.suspects()) == ("ok", False)
    assert new_mails(bench.feed(*dated("2022-08-10 09:00", ("S", 5), ("QC", 140)))) == []
    assert bench.state() == "ok"


def test_a_result_in_the_future_makes_no_other_old(bench):
    bench.feed(*dated("2031-03-02 09:00", ("QC", 100))).now = START + timedelta(days=400)
    assert "old_dates" not in bench.feed(row(30, "QC", 100)).notices()


@pytest.mark.parametrize("zero", ["1970-01-01", "1970-01-01 00:00:00", "01.01.1970 01:00"])
def test_a_time_of_zero_is_no_date(zero):
    assert dates.parse(zero) is None
