from datetime import date

import pytest

from qcd.web.results import samples
from tests.support.bench import HEADER, SIMPLE, at, row, standards

S = row(20, "S", 5)
BEFORE = row(0, "QC", 100)


def search(bench, name, day=None):
    with bench.lab.database.read() as tx:
        return samples.search(bench.lab, tx, name, day)


def verdicts(bench, name="s"):
    return [one.verdict for found in search(bench, name).measurements for one in found.answers]


@pytest.mark.parametrize(
    ("rows", "verdict"),
    [
        ([BEFORE, S, row(30, "QC", 100)], "controlled"),
        ([BEFORE, S], "waiting"),
        ([BEFORE, S, row(30, "QC", 80)], "suspect"),
        ([BEFORE, S, row(30, "QC", 80), row(31, "QC", 100)], "controlled"),
        ([BEFORE, S, row(30, "QC", "")], "waiting"),
        ([S, row(30, "QC", 100)], "unverified"),
        ([BEFORE, *standards(10), S, row(30, "QC", 100)], "unverified"),
        ([BEFORE, S, *standards(25), row(30, "QC", 100)], "uncovered"),
        ([BEFORE, S, row(20 + 241, "QC", 100)], "uncovered"),
        ([BEFORE, S, row(200, "T", 1), row(400, "T", 1), row(600, "QC", 100)], "controlled"),
        ([BEFORE, row(20, "S", 5, analyte="y"), row(30, "QC", 100)], "unverified"),
    ],
)
def test_the_answer_follows_the_controls_around_the_sample(make_bench, rows, verdict):
    assert verdicts(make_bench(now=at(40)).feed(*rows)) == [verdict]


def test_a_series_that_ends_without_a_control_is_no_longer_waited_for(make_bench):
    bench = make_bench(now=at(20 + 241)).feed(BEFORE, S)
    assert verdicts(bench) == ["uncovered"]


def test_a_warning_is_not_hidden_by_a_passing_control(make_bench):
    bench = make_bench(SIMPLE.replace('"10%"', '"10%", sd = 1.0'))
    bench.feed(BEFORE, row(10, "QC", 103), S, row(30, "QC", 99))
    assert verdicts(bench) == ["warning"]


def test_rows_of_one_time_are_answered_in_the_order_of_the_file(make_bench):
    bench = make_bench(now=at(1))
    lines = [row(0, name, 100) for name in ("A", "QC", "B", "QC", "C")]
    lines += [row(0, "STD", nominal=x, response=x) for x in (10, 50, 200)]
    lines += [row(0, name, 100) for name in ("D", "QC", "E")]
    bench.write("run.csv", [line.partition(",")[2] for line in lines], header=HEADER.partition(",")[2])
    bench.run()
    assert [verdicts(bench, name)[0] for name in "ABCDE"] == [
        "unverified",
        "controlled",
        "uncovered",
        "unverified",
        "waiting",
    ]


def test_a_sample_is_as_good_as_its_worst_analyte(make_bench):
    bench = make_bench(SIMPLE.replace("analytes.x", 'analytes."*"'))
    bench.feed(BEFORE, S, row(30, "QC", 100), row(20, "S", 5, analyte="y"), row(30, "QC", 50, analyte="y"))
    assert verdicts(bench) == ["suspect", "controlled"]


def test_names_are_found_whole_in_any_case_and_in_part(bench):
    bench.feed(row(0, "Übersee 1", 1), row(1, "50%_a", 1), row(2, "50xxa", 1))
    assert len(search(bench, "üBERSEE 1").measurements) == 1
    assert (search(bench, "0%_").measurements, search(bench, "0%_").similar) == ([], ["50%_a"])


def test_a_name_in_daily_use_is_narrowed_by_its_day(bench):
    bench.feed(*(row(720 * n, "Tap", 1) for n in range(12)))
    assert search(bench, "Tap").more
    first = search(bench, "Tap", date(2026, 3, 2))
    assert ([one.answers[0].reading.time for one in first.measurements], first.more) == (
        [at(720), at(0)],
        False,
    )
