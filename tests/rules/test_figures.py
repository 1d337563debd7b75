"""Each finding's figures by construction, and verdicts that no change of scale or side can alter."""

import math
import random
from datetime import timedelta

import pytest

from tests.support.bench import at, row, standards
from tests.support.verdicts import DAY, lab, messages, run, verdicts

EVERY_RULE = 'rules = { westgard = "fail", nordtest = "fail", ewma = "fail" }'


def charted(target, sd, keys=""):
    return (
        f'[instruments.ic]\nfolder = "in"\n{EVERY_RULE}\n[controls.QC]\ntarget = {target}\nsd = {sd}\n{keys}'
    )


def figures(bench, rule):
    return [(f["value"], f["low"], f["high"]) for f in bench.export("findings", rule=rule)]


def test_the_charts_figures(make_bench):
    certificate = "certificate = { uncertainty = 4.0, results = 2 }"
    bench = make_bench(charted(100, 4, certificate)).feed(*run("QC=102 QC=106"))
    belt = 2.58 * 4 / math.sqrt(2)
    ewma = 3 * 4 * math.sqrt(0.2 / 1.8 * (1 - 0.8**4))
    assert figures(bench, "cumulative_mean")[1] == pytest.approx((104, 100 - belt, 100 + belt))
    assert figures(bench, "individual")[1] == pytest.approx((106, 89.68, 110.32))
    assert figures(bench, "westgard")[1] == figures(bench, "nordtest")[1] == (106, 88, 112)
    assert figures(bench, "ewma")[1] == pytest.approx((100 + 0.8 * 0.4 + 0.2 * 6, 100 - ewma, 100 + ewma))
    ((mean, low, high),) = figures(bench, "certified_value")
    assert (mean, low + high) == pytest.approx((104, 200)) and low < 100


@pytest.mark.parametrize("between", [None, 0.7])
def test_a_chart_s_verdicts_depend_only_on_the_distance_in_sd(make_bench, between):
    """The same drifting results, with a few wild ones, on another scale and mirrored."""
    rng = random.Random(3)
    scores = [rng.gauss(0.04 * i, 1) + rng.choice([0] * 12 + [-6, 6]) for i in range(60)]
    records = []
    for target, sd, side in ((100, 1, 1), (100, 1, -1), (50, 4, 1), (2, 0.25, -1)):
        rows = []
        for i, score in enumerate(scores):
            minute = i // 3 * 600 + i % 3 * 70
            rows += standards(minute - 5) if i % 12 == 0 else []
            rows += [
                row(minute, "QC", round(target + side * sd * round(score, 2), 6)),
                row(minute + 1, f"S{i}", 20),
            ]
        bench = make_bench(charted(target, sd, f"sd_between = {between * sd}" if between else "")).feed(*rows)
        records.append(([(f["rule"], f["status"]) for f in bench.export("findings")], verdicts(bench)))
    assert {("control", "fail"), ("ewma", "fail"), ("individual", "warn"), ("early_drift", "warn")} <= set(
        records[0][0]
    )
    assert all(record == records[0] for record in records)


def test_the_slope_s_and_the_ratio_s_figures(make_bench):
    keys = 'ratio = { controls = ["low", "qc"], low = "90%" }'
    bench = make_bench(lab(keys, more='[controls.low]\ntarget = 20.0\ntolerance = "10%"')).feed(
        *run("low=19 QC=105")
    )
    assert figures(bench, "slope") == [pytest.approx((86 / 80, 0.9, 1.1))]
    assert figures(bench, "ratio") == [pytest.approx((9500 / 105, 90, None))]


@pytest.mark.parametrize(
    ("keys", "status"),
    [("", "pass"), ('duplicate.tolerance = "10%"', "fail"), ("duplicate.tolerance = 0.01", "pass")],
)
def test_a_spike_duplicate_falls_back_on_a_duplicate_s_percentage(make_bench, keys, status):
    bench = make_bench(lab(f"spike.added = 10\n{keys}")).feed(
        *run("A A_dup=5 A~MS=14 A_dup=5 A~MSD=16 B B~MS=15 B~MSD=<1")
    )
    assert bench.statuses("spike_duplicate") == [status]


def test_a_recovery_may_have_no_upper_limit(make_bench):
    bench = make_bench(lab('spike = { added = 10, high = "off" }')).feed(
        *run("A A_spike=95 B=<0.1 B_spike=1")
    )
    assert bench.statuses("spike") == ["pass", "fail"]
    assert "at most 10 % (limit: at least 70 %)" in bench.export("findings")[1]["message"]


def test_only_the_lowest_standard_has_the_wider_limit(make_bench):
    """Residuals that leave the line y = x: the lowest level reads back +40 %, and the next −40 %."""
    rows = [row(i, f"S{x}", response=y, nominal=x) for i, (x, y) in enumerate([(1, 1.4), (2, 1.2), (3, 3.4)])]
    bench = make_bench(lab('calibration = { max_deviation = "30%", max_deviation_lowest = "50%" }')).feed(
        *rows
    )
    assert figures(bench, "calibration_deviation") == [pytest.approx((-0.4, -0.3, 0.3))]


def test_a_fit_cannot_be_checked_with_two_levels_or_no_line(make_bench):
    keys = 'min_levels = 2\ncalibration = { min_r_squared = 0.99, max_slope_change = "10%" }'
    no_line = [row(DAY + x, f"S{x}", 1, nominal=x) for x in (1, 2, 3)]
    bench = make_bench(lab(keys)).feed(*standards(0, levels=(10, 50)), *no_line, *standards(2 * DAY, 2))
    assert (len(messages(bench, "not_checked")), bench.statuses("calibration_r_squared")) == (2, ["pass"])
    assert bench.statuses("calibration_slope_change") == ["fail"]


def test_a_calibration_s_age_is_judged_at_each_control_and_the_first_late_sample(make_bench):
    rows = run("QC=100 A CCB=0", 10) + run("CCB=0 B C QC=100", 62)
    bench = make_bench(lab('calibration.max_age = "1h"')).feed(*standards(-2), *rows)
    judged = [(f["sample"], f["status"], f["unit"]) for f in bench.export("findings", rule="calibration_age")]
    assert judged == [("QC", "pass", "d"), ("B", "fail", "d"), ("QC", "fail", "d")]
    assert bench.suspects() == ["B", "C"]


def test_required_qc_counts_what_it_should(make_bench):
    keys = 'required = { blank = 2, spike = true, duplicate = "off", check_every = "1h" }\nspike.added = 10'
    bench = make_bench(lab(keys, more="[controls.Zero]\ntarget = 0\ntolerance = 1"))
    bench.feed(
        *run("QC=100 A A_spike=15 QC=100 B Zero=0", step=25),
        *run("QC=100", DAY),
        *run("QC=100 C C~MSD=15", 2 * DAY),
    )
    (message,) = messages(bench, "missing_qc")
    assert message.endswith("it has no calibration blank and no spike.")


@pytest.mark.parametrize(
    ("keys", "value", "ending"),
    [
        ("target = 10\nlow = 8", 7, "(limit: at least 8)."),
        ("target = 10\nhigh = 11", 12, "(limit: at most 11)."),
        ("target = 10\nsd = 0.1", 12, "(limit 5 sd)."),
        ('role = "method_blank"\nhigh = 0.5', 2, "The method blank QC read 2 mg/l (limit: at most 0.5)."),
    ],
)
def test_a_failure_states_its_limit(make_bench, keys, value, ending):
    bench = make_bench(f'[instruments.ic]\nfolder = "in"\n[controls.QC]\n{keys}').feed(row(0, "QC", value))
    assert bench.export("findings", rule="control")[0]["message"].endswith(ending)


@pytest.mark.parametrize(
    ("keys", "sequence"),
    [
        (
            'role = "batch"\ntarget = 1\ntolerance = 0.5\nexempt = { times_blank = 10, within = "200%" }',
            "X=2 A=50",
        ),
        ('role = "method_blank"\nlow = -0.5\nexempt.times_blank = 10', "X=-2 A=50"),
        ('role = "method_blank"\nhigh = 0.5\nexempt.times_blank = 10', "X=>1 A=50"),
    ],
)
def test_an_exemption_that_does_not_apply_spares_nothing(make_bench, keys, sequence):
    bench = make_bench(lab(more=f"[controls.X]\n{keys}")).feed(*run(f"QC=100 {sequence} QC=100"))
    assert verdicts(bench) == "A:suspect"


def test_a_control_that_keeps_failing_is_never_overturned_again(make_bench):
    rows = run(f"QC=100 {'QC=115 QC=100 QC=100 QC=100 ' * 3} A QC=115 QC=100")
    assert verdicts(make_bench(lab()).feed(*rows)) == "A:suspect"


@pytest.mark.parametrize(("old", "new"), [('lot = "A"', 'lot = "B"'), ("target = 100.0", "target = 101.0")])
def test_a_new_lot_or_target_starts_learning_anew(make_bench, old, new):
    config = '[instruments.ic]\nfolder = "in"\n[controls.QC]\nlot = "A"\ntarget = 100.0\nbaseline = { results = 10 }'
    bench = make_bench(config, now=at(10)).feed(*run("QC=99 QC=101"))
    bench.now += timedelta(minutes=5)
    bench.configure(config.replace(old, new))
    assert [f["n"] for f in bench.feed(row(20, "QC", 100)).export("findings", rule="baseline")] == [1, 2, 1]
