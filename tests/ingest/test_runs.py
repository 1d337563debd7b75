"""Runs follow the times of measurement, whatever the files and their order."""

import random
from collections import Counter

import pytest

from qcd.actions.files import set_withdrawn
from qcd.actions.results import set_excluded
from qcd.ingest import housekeeping
from tests.support.bench import SIMPLE, at, row

HOUR = 60


def spans(bench):
    return [(run["time"], run["end"]) for run in bench.export("runs")]


def counts(bench):
    return [{verdict: n for verdict, n in run["results"].items() if n} for run in bench.export("runs")]


def bracket(minute, *samples, closing=100):
    names = [("QC", 100), *((name, 5) for name in samples), ("QC", closing)]
    return [row(minute + n, *measured) for n, measured in enumerate(names)]


def test_a_run_holds_all_analytes_and_ends_at_a_pause(bench):
    bench.feed(*bracket(0, "A"), row(200, "B", 1, analyte="y"), row(440, "QC", 100), row(681, "QC", 100))
    assert spans(bench) == [(at(0), at(440)), (at(681), at(681))]
    assert counts(bench) == [{"valid": 1, "unchecked": 1}, {}]


def test_an_analyte_s_longer_series_is_not_cut_in_two(make_bench):
    bench = make_bench(SIMPLE + '[instruments.ic.analytes.x]\nseries_gap = "8h"\n')
    bench.feed(*bracket(0, "A"), *bracket(6 * HOUR, "B"))
    assert spans(bench) == [(at(0), at(6 * HOUR + 2))]


def test_without_a_pause_a_run_ends_at_the_first_control_after_24_h(bench):
    bench.feed(*(row(h * HOUR, *(("QC", 100) if h % 5 == 0 else (f"S{h}", 5))) for h in range(61)))
    assert spans(bench) == [(at(a * HOUR), at(b * HOUR)) for a, b in ((0, 25), (26, 50), (51, 60))]


def test_without_any_control_a_run_ends_after_a_week(bench):
    bench.feed(*(row(h * HOUR, f"S{h}", 5) for h in range(0, 200, 2)))
    assert spans(bench) == [(at(0), at(166 * HOUR)), (at(168 * HOUR), at(198 * HOUR))]


def test_a_run_keeps_its_id_when_late_files_move_its_ends_or_join_it_to_another(bench):
    bench.feed(*bracket(100, "A", "B")).feed(*bracket(600, "C"))
    first, second = (run["id"] for run in bench.export("runs"))
    bench.feed(*bracket(0, "D")).feed(*bracket(-900, "E"))
    assert [(run["id"], run["time"]) for run in bench.export("runs")][1:] == [
        (first, at(0)),
        (second, at(600)),
    ]
    bench.feed(row(300, "QC", 100), row(500, "QC", 100))
    assert [(run["id"], run["end"]) for run in bench.export("runs")][1:] == [(first, at(602))]
    assert {result["run"] for result in bench.export("results", since=at(0))} == {first}


def test_counts_follow_the_clock_a_rerun_and_an_exclusion(make_bench):
    bench = make_bench(top="unique_names = true", now=at(5))
    bench.feed(*bracket(0, "A"), row(3, "B", 5))
    assert counts(bench) == [{"valid": 1, "pending": 1}]
    bench.now = at(9000)
    housekeeping.run(bench.lab, "ic")
    assert counts(bench) == [{"valid": 1, "unchecked": 1}]
    bench.feed(*bracket(1000, "C")).feed(*bracket(2000, "B"))
    assert counts(bench) == [{"valid": 1, "replaced": 1}, {"valid": 1}, {"valid": 1}]
    set_excluded(bench.lab, bench.export("readings")[-1]["id"], True, who="analyst", reason="wrong vial")
    housekeeping.run(bench.lab, "ic")
    assert counts(bench) == [{"valid": 1, "unchecked": 1}, {"valid": 1}, {"unchecked": 1}]


def test_a_withdrawn_file_takes_its_run_with_it_or_splits_the_one_that_it_joined(bench):
    bench.feed(*bracket(0, "A")).feed(*bracket(200, "B")).feed(*bracket(400, "C")).feed(*bracket(900, "D"))
    for file_id in (2, 4):
        set_withdrawn(bench.lab, file_id, True, who="analyst", reason="another instrument's")
    assert (spans(bench), counts(bench)) == ([(at(0), at(2)), (at(400), at(402))], [{"valid": 1}] * 2)


@pytest.mark.parametrize("seed", range(4))
def test_any_order_of_arrival_gives_the_same_runs_and_counts_that_agree_with_the_results(make_bench, seed):
    chance, minute, rows = random.Random(seed), 0, []
    for _ in range(90):
        minute += chance.choices([40, 200, 300], [20, 12, 1])[0]
        measured = ("QC", chance.choices([100, 70], [12, 1])[0]) if chance.random() < 0.4 else None
        rows.append(row(minute, *(measured or (f"S{chance.randrange(25)}", 5))))
    pieces = [rows[start : start + 9] for start in range(0, len(rows), 9)]
    orderly, shuffled = (make_bench(top="unique_names = true") for _ in range(2))
    orderly.feed(*rows)
    for piece in chance.sample(pieces, len(pieces)):
        shuffled.feed(*piece)
    assert (spans(shuffled), counts(shuffled)) == (spans(orderly), counts(orderly))
    assert counts(shuffled) == [
        Counter(result["verdict"] for result in shuffled.export("results", run=run["id"]))
        for run in shuffled.export("runs")
    ]
