"""`qcd plan`, and the budget of false alarms."""

import json
import random

import pytest

from benchmarks import simulation
from qcd.errors import ConfigError
from qcd.reports.plan import estimate
from qcd.rules.plan import Rulebook
from qcd.store import instruments
from tests.support.bench import at, standards
from tests.support.command import qcd, qcd_json
from tests.support.controls import alternating, lab_with, results

MONTH = 365.25 / 12
MANY = """
[instruments.ic]
folder = "inbox/ic"
budget = { false_alarms_per_month = 0.5, controls_per_day = 6, analytes = 30 }
[controls.qc]
target = 100.0
sd = 1.0
"""


def by_rule(bench, *workload):
    with bench.lab.database.read() as tx:
        return {one.rule: one for one in estimate(bench.lab, tx, "ic", *workload).rules}


def stored_settings(bench, time=2**62):
    with bench.lab.database.read() as tx:
        keys = json.loads(json.dumps(bench.lab.timeline(tx, "ic").book(time).keys))
    return Rulebook(keys).plan("x").specs["qc"].settings


def test_a_tolerance_of_three_sd_fails_once_in_370(make_bench):
    bench = make_bench(lab_with("target = 100.0, sd = 1.0, tolerance = 3.0"))
    rules = {one["rule"]: one for one in qcd_json("plan", "--per-day", 10, "--json", cwd=bench.root)}
    assert rules.keys() == {"control", "cumulative_mean", "individual", "early_drift"}
    assert rules["control"]["false_alarms_per_month"] == pytest.approx(10 * MONTH / 370.4, rel=1e-3)
    assert rules["control"]["results_to_find_2_sd"] == pytest.approx(6.3, abs=0.01)
    assert "--per-day" in qcd("plan", cwd=bench.root).stdout
    assert "--per-day" in qcd("plan", "--per-day", "nan", cwd=bench.root, expect=2).stderr


def test_the_workload_and_a_missing_sd_come_from_the_record(make_bench):
    bench = make_bench(lab_with("target = 100.0, tolerance = 3.0"), now=at(10**5))
    bench.feed(*results(alternating(200, 100, 1)), *standards(-10))
    (rule,) = by_rule(bench).values()
    assert rule.controls_per_day == pytest.approx(12)
    assert rule.false_alarms_per_month == pytest.approx(12 * MONTH / 370.4, rel=0.04)


def test_the_estimate_is_what_the_rules_then_do(make_bench):
    """With thresholds low enough for false alarms to be counted quickly."""
    keys = {"chart_factor": 2.0, "individual_count": 3}
    bench = make_bench(lab_with(instrument="\n".join(f"{key} = {value}" for key, value in keys.items())))
    expected, gauss = by_rule(bench, 12), random.Random(0).gauss
    plan = simulation.plan_of({"QC": {"target": 0.0, "sd": 1.0}}, **keys)
    found = simulation.findings(plan, simulation.entries({"QC": [gauss(0, 1) for _ in range(48_000)]}, 12))
    for rule in "cumulative_mean", "individual":
        first = {}
        for one in found:
            if one.rule == rule and one.status == "fail":
                first.setdefault(one.calibration, one.n)
        months = (48_000 - sum(12 - n for n in first.values())) / 12 / MONTH
        assert len(first) / months == pytest.approx(expected[rule].false_alarms_per_month, rel=0.25)


def test_a_budget_is_kept(make_bench):
    unbudgeted = by_rule(make_bench(MANY.replace("budget", "#")), 6)
    assert 30 * sum(one.false_alarms_per_month for one in unbudgeted.values()) > 5
    bench = make_bench(MANY)
    assert 0.25 < sum(one.false_alarms_per_month for one in by_rule(bench).values()) <= 0.5
    assert "within its budget of 0.5" in qcd("plan", cwd=bench.root).stdout
    widened = stored_settings(bench).chart_factor
    bench.feed(*results([100]))
    assert bench.export("findings", rule="cumulative_mean")[0]["high"] == pytest.approx(100 + widened)


def test_a_budget_spares_written_thresholds_and_never_tightens_the_standard(make_bench):
    written = stored_settings(make_bench(MANY.replace("budget", "chart_factor = 3.0\nbudget")))
    assert written.chart_factor == 3
    assert written.early_drift_limit > 9
    generous = stored_settings(make_bench(MANY.replace("0.5", "500")))
    assert (generous.chart_factor, generous.individual_count, generous.early_drift_limit) == (2.58, 5, 4)


def test_a_control_added_later_changes_no_earlier_threshold(make_bench):
    bench = make_bench(MANY)
    before = stored_settings(bench)
    bench.now = at(10**5)
    bench.configure(MANY + "[controls.low]\ntarget = 5.0\nsd = 0.1\n")
    with bench.lab.database.read() as tx:
        assert len(instruments.revisions_of(tx, "ic")) == 2
    assert stored_settings(bench, 0) == before
    assert stored_settings(bench).early_drift_limit > before.early_drift_limit


@pytest.mark.parametrize(
    ("config", "complaint"),
    [
        (MANY.replace(", analytes = 30", ""), "line 6: instruments.ic.budget: needs analytes"),
        (MANY + "budget = { false_alarms_per_month = 1, controls_per_day = 1 }", "move it to the instrument"),
    ],
)
def test_mistakes_are_named(make_bench, config, complaint):
    with pytest.raises(ConfigError, match=complaint.replace("6", r"\d")):
        make_bench(config)
