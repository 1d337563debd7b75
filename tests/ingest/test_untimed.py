"""Files with no times, or with dates only."""

import pytest

from qcd.actions import calibrations
from tests.support.bench import at

RUN = [("QC", 100), ("A", 5), ("QC", 100), ("B", 6)]


def save(bench, minute, rows, name="a.csv", date=""):
    bench.now = at(minute)
    lines = [f"{date and date + ','}{sample},x,{value}\n" for sample, value in rows]
    bench.write(name, lines, header=f"{date and 'date,'}sample,analyte,content\n")
    return sorted((one["sample"], one["content"]) for one in bench.run().export("readings"))


@pytest.fixture(params=["", "2026-03-02"], ids=["no date", "date only"])
def date(request):
    return request.param


def test_a_growing_file_adds_its_new_rows_at_the_time_they_were_written(bench, date):
    save(bench, 0, RUN[:3], date=date)
    assert save(bench, 60, RUN, date=date) == sorted(RUN)
    assert [(one["time"].hour, one["approximate"]) for one in bench.export("readings")] == [(8, True)] * 3 + [
        (9, True)
    ]


@pytest.mark.parametrize("corrected", [("A", 7), ("Z", 5)])
def test_one_corrected_value_or_name_is_an_amendment(bench, date, corrected):
    save(bench, 0, RUN, date=date)
    rows = [RUN[0], corrected, *RUN[2:]]
    assert save(bench, 60, rows, date=date) == sorted(rows)


def test_a_file_that_is_renamed_and_grows_is_not_read_twice(bench, date):
    save(bench, 0, RUN[:3], date=date)
    assert save(bench, 60, RUN, "b.csv", date) == sorted(RUN)


def test_the_next_run_saved_over_the_last_does_not_erase_it(bench, date):
    for minute, value in ((0, 130), (100, 131), (200, 100)):
        save(bench, minute, [("Blank", 0), ("QC", value)], date=date)
    assert (bench.statuses("control"), bench.state()) == (["fail", "fail", "pass"], "recalibrate")


def test_a_day_s_runs_keep_their_order_whatever_their_names_and_values(bench, date):
    save(bench, 0, [("QC", 130), ("QC", 100)], "run9.csv", date)
    save(bench, 300, [("A", 1), ("QC", 130)], "run10.csv", date)
    assert (bench.state(), bench.suspects()) == ("check", ["A"])


def test_a_readjustment_does_not_clear_what_failed_after_it(bench, date):
    save(bench, 0, [("QC", 130), ("QC", 131)], date=date)
    bench.now = at(30)
    calibrations.readjust(bench.lab, "ic", None, who="analyst", reason="zero set")
    save(bench, 60, [("QC", 140), ("QC", 141)], "b.csv", date)
    assert bench.state() == "recalibrate"


def test_a_lone_control_that_reads_the_same_days_later_is_no_copy(bench):
    save(bench, 0, [("QC", 130)])
    assert len(save(bench, 1, [("QC", 130)], "copy.csv")) == 1
    assert len(save(bench, 4000, [("QC", 130)], "friday.csv")) == 2
