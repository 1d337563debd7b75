"""Charts with `sd_between`. The sd is 1, of which 0.8 lies between runs and 0.6 within."""

import json
import math
import random
import re
from datetime import date

import pytest

from benchmarks import detection
from qcd.actions import calibrations, limits
from qcd.clock import ticks
from qcd.errors import ConfigError
from qcd.ingest import configuration, housekeeping
from qcd.reports.plan import estimate
from qcd.reports.review import review
from qcd.store import instruments
from qcd.views.diagnosis import explain
from tests.support.bench import at, row, standards
from tests.support.controls import lab_with, stored

DAY = 24 * 60
KEYS = "target = 100.0, sd = 1.0, sd_between = 0.8, tolerance = 15.0"
PAIR = math.sqrt(0.64 + 0.36 / 2)
"""The sd of the median of two."""
SHIFTED = [100 + 1.75 * PAIR] * 2
"""A run that adds 1 to the sum, so that the sixth passes 5.2."""


def run(day, values, calibrated=True):
    rows = [row(day * DAY + 10 + 70 * i, "QC", value) for i, value in enumerate(values)]
    return standards(day * DAY) * calibrated + rows


def runs(all_values, first=0, **options):
    return [line for day, values in enumerate(all_values, first) for line in run(day, values, **options)]


def drift(bench):
    return [
        (found["time"], found["status"], found["value"]) for found in stored(settled(bench), "early_drift")
    ]


def episodes(bench):
    with bench.lab.database.read() as tx:
        return instruments.states(tx, "ic")[0].summary.episodes


def settled(bench):
    """Let the clock end the last run."""
    housekeeping.run(bench.lab, "ic")
    return bench


@pytest.fixture
def bench(make_bench):
    return make_bench(lab_with(KEYS), now=at(400 * DAY))


@pytest.mark.parametrize("between", ["0.8", '"0.8%"'])
def test_the_belt_counts_runs(make_bench, between):
    bench = make_bench(lab_with(f"target = 100.0, sd = 1.0, sd_between = {between}"))
    bench.feed(*runs([[100] * 3, [100] * 2], calibrated=False))
    squares = [1, 4, 9, 10, 13]
    belts = [2.58 * math.sqrt(0.64 * total / n**2 + 0.36 / n) for n, total in enumerate(squares, 1)]
    assert [found["high"] - 100 for found in stored(bench, "cumulative_mean")] == pytest.approx(belts)


@pytest.mark.parametrize(
    ("values", "state"),
    [
        ([102.1] * 6, "ok"),
        ([102.5] * 6, "recalibrate"),
        ([112, 100, 100.5, 99.5], "warning"),
        ([100, 88, 100.5, 99.5], "warning"),
        ([100, 100, 112, 111.5], "recalibrate"),
        ([102.2, 97.8, 102.2, 97.8, 102.2], "check"),
    ],
)
def test_a_shift_or_scatter_stops_and_a_high_run_or_one_outlier_does_not(bench, values, state):
    assert bench.feed(*run(0, values)).state() == state


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [("tolerance = 5.0, sd_between = 1.0", "no sd"), ('sd = 1.0, sd_between = "2%"', "above its sd")],
)
def test_it_is_a_part_of_the_sd(make_bench, keys, complaint):
    with pytest.raises(ConfigError, match=complaint):
        make_bench(lab_with(f"target = 100.0, {keys}"))


def test_a_lot_records_it(make_bench):
    bench = make_bench(lab_with())
    targets = {"x": {"sd_between": 0.8}}
    limits.new_lot(bench.lab, "qc", lot="B", targets=targets, who="ann", reason="new", since=at(0))
    assert bench.feed(*run(0, [102.1] * 6)).state() == "ok"


def test_the_warning_is_dated_at_the_last_control_and_needs_no_next_run(make_bench):
    bench = make_bench(lab_with(KEYS), now=at(5 * DAY + 100)).feed(*runs([SHIFTED] * 6))
    assert (drift(bench), bench.state()) == ([], "ok")
    bench.now = at(5 * DAY + 80 + 241)
    assert drift(bench) == [(at(5 * DAY + 80), "warn", pytest.approx(6))]
    assert (bench.state(), episodes(bench)[0].began) == ("warning", ticks(at(5 * DAY + 80)))
    assert "last 6 runs" in stored(bench, "early_drift")[0]["message"]


def test_results_that_come_after_the_clock_ended_their_run_take_the_warning_back(bench):
    rows = runs([*[SHIFTED] * 5, [*SHIFTED, 100, 100, 100]])
    assert len(drift(bench.feed(*rows[:-3]))) == 1
    assert (drift(bench.feed(*rows[-3:])), bench.state()) == ([], "ok")


@pytest.mark.parametrize("seed", range(3))
def test_pieces_in_any_order_give_the_same_record(make_bench, tmp_path, seed):
    chance = random.Random(seed)
    means = [101.9] * 6 + [99] * 4
    rows = runs([[round(chance.gauss(mean, 0.2), 2) for _ in range(3)] for mean in means])
    pieces = [rows[start : start + 4] for start in range(0, len(rows), 4)]
    if seed:
        chance.shuffle(pieces)
    whole = make_bench(lab_with(KEYS), now=at(30 * DAY)).feed(*rows)
    split = type(whole)(tmp_path / "split", lab_with(KEYS), now=at(30 * DAY))
    for piece in pieces:
        settled(split.feed(*piece))
    assert drift(split) == drift(whole)
    assert {status for _, status, _ in drift(whole)} == {"warn", "pass"}
    assert transitions(split) == transitions(whole)
    split.close()


def transitions(bench):
    query = "SELECT time, state FROM transitions WHERE superseded_at IS NULL ORDER BY time, id"
    with bench.lab.database.read() as tx:
        return tx.exec_driver_sql(query).all()


def test_an_instrument_that_never_pauses_has_a_run_a_day(bench):
    bench.feed(*[row(180 * i, "QC", 102) for i in range(8 * 4)])
    assert [time for time, _, _ in drift(bench)] == [at(180 * (8 * 4 - 1))]


def test_outliers_are_no_drift(bench):
    assert drift(bench.feed(*runs([[100, 110, 100], [110, 100], [110], [110]] + [[100, 110]] * 4))) == []


def test_a_recalibration_after_a_failure_cuts_the_sum_only_while_it_warns(bench):
    failing = [*SHIFTED, *SHIFTED, 130]
    bench.feed(*runs([SHIFTED] * 4 + [failing, failing, [100, 100]]))
    assert [(time, status) for time, status, _ in drift(bench)] == [
        (at(5 * DAY + 290), "warn"),
        (at(6 * DAY + 2), "pass"),
    ]


def test_a_readjustment_answers_the_warning_of_the_run_before_it(bench):
    settled(bench.feed(*runs([SHIFTED] * 6)))
    calibrations.readjust(bench.lab, "ic", None, who="ann", reason="new lamp", time=at(5 * DAY + 600))
    assert ([status for _, status, _ in drift(bench)], episodes(bench)) == (["warn", "pass"], [])


LEARNING = lab_with("baseline = { results = 24 }")
HISTORY = [[mean - 0.5, mean, mean + 0.5] for mean in (99, 101) * 4]
"""Within runs the variance is 0.25, and that of their means is 8/7."""


def test_a_baseline_learns_both_parts(make_bench):
    bench = make_bench(LEARNING, now=at(30 * DAY)).feed(*runs([*HISTORY, [100, 100]]))
    (frozen,) = stored(bench, "baseline", "pass")
    between = 8 / 7 - 0.25 / 3
    assert (frozen["value"], frozen["sd"] ** 2) == pytest.approx((100, between + 0.25))
    assert json.loads(frozen["detail"])["sd_between"] ** 2 == pytest.approx(between)
    last, share = stored(bench, "cumulative_mean")[-1], between / (between + 0.25)
    variance = share + (1 - share) / 2 + share / 8 + (1 - share) / 24
    assert last["high"] - 100 == pytest.approx(2.58 * last["sd"] * math.sqrt(variance))


def test_a_baseline_under_a_rulebook_stored_before_runs_were_known_stays(make_bench, monkeypatch):
    current = configuration.current_rulebook
    with monkeypatch.context() as patch:
        patch.setattr(
            configuration,
            "current_rulebook",
            lambda *given: {key: value for key, value in current(*given).items() if key != "baselines"},
        )
        bench = make_bench(LEARNING, now=at(30 * DAY)).feed(*runs(HISTORY))
    bench.configure(LEARNING, top="max_samples_between_controls = 50")
    bench.feed(row(3 * DAY + 200, "late sample", 5))
    (frozen,) = stored(bench, "baseline", "pass")
    assert frozen["sd"] ** 2 == pytest.approx((24 + 16 * 0.25) / 23)


def scattered(count, between=0.8, within=0.6, mean=100, seed=0):
    gauss = random.Random(seed).gauss
    return [
        [round(gauss(level, within), 2) for _ in range(4)]
        for level in [gauss(mean, between) for _ in range(count)]
    ]


def planned(bench, *workload):
    with bench.lab.database.read() as tx:
        return estimate(bench.lab, tx, "ic", *workload)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (KEYS, ""),
        ("target = 100.0, sd = 1.0", "no sd_between.*sd_between = 0.[6-9].*more false alarms"),
        ("target = 100.0, sd = 0.5, sd_between = 0.4", "more false alarms"),
        ("target = 100.0, sd = 3.0, sd_between = 2.0", "found later"),
    ],
)
def test_the_plan_says_when_the_record_contradicts_the_sd(make_bench, keys, said):
    bench = make_bench(lab_with(keys), now=at(50 * DAY)).feed(*runs(scattered(40)))
    remarks = " ".join(planned(bench).remarks)
    assert re.search(said, remarks) if said else not remarks


def test_the_plan_estimates_what_the_rules_then_do(make_bench):
    bench = make_bench(lab_with(f"target = 100.0, sd = 1.0, sd_between = {math.sqrt(0.6)}"))
    rules = {rule.rule: rule for rule in planned(bench, 6).rules}
    measured = detection.detection_by_run(20, by_run=True)
    a_run = rules["cumulative_mean"].false_alarms_per_month / (365.25 / 12)
    assert a_run == pytest.approx(measured["cumulative_mean"], rel=0.45)
    assert rules["early_drift"].results_to_find_2_sd / 6 == pytest.approx(measured["2 sd"], abs=0.6)


def test_a_budget_is_kept_by_run(make_bench):
    budget = "budget = { false_alarms_per_month = 0.01, controls_per_day = 6, recalibrate_every = '7d' }"
    estimated = planned(make_bench(lab_with(KEYS, instrument=budget)))
    assert 0.005 < estimated.false_alarms_per_month <= 0.01


def diagnosis(bench):
    with bench.lab.database.read() as tx:
        return " ".join(explain(bench.lab, tx, instruments.states(tx)[0].id, bench.now))


@pytest.mark.parametrize(
    ("last", "said"),
    [
        ([[102.2] * 6], "^$"),
        ([[102.5] * 4] * 5, r"about 2.5 % too high \(20 results\)"),
        ([[100, 100, 100, 100, 92, 92]], r"about 8 % too low \(2 results\)"),
        ([[97] * 4] * 2 + [[112] * 4] + [[97] * 4] * 4, "too low"),
        ([[103, 97, 103.5, 96.5, 103, 97]], "scatter"),
    ],
)
def test_the_diagnosis_takes_a_run_for_one_value(bench, last, said):
    assert re.search(said, diagnosis(bench.feed(*runs([[99.8, 100.2] * 2] * 10 + last))))


@pytest.mark.parametrize(("keys", "changed"), [(KEYS, False), ("target = 100.0, sd = 1.0", True)])
def test_the_review_weighs_runs(make_bench, keys, changed):
    """A step of 1 is 3.5 standard errors of 32 independent results, and 2 of eight runs."""
    march = [[level + offset for offset in (-0.5, 0.5) * 2] for level in (99, 101) * 4]
    april = [[value + 1 for value in values] for values in march]
    bench = make_bench(lab_with(keys), now=at(70 * DAY)).feed(*runs(march), *runs(april, 35))
    with bench.lab.database.read() as tx:
        (control,) = review(bench.lab, tx, date(2026, 4, 1)).controls
    assert control.mean_changed is changed
    assert (control.runs, control.sd_between) == (
        (None, None) if changed else (8, pytest.approx(math.sqrt(8 / 7 - 1 / 12)))
    )
