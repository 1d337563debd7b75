"""The charts against published tables, R's qcc and spc, and an independent simulation."""

import json

import pytest

from benchmarks import detection, simulation
from qcd.stats import StatsError, expanded_uncertainty, learn_baseline, run_lengths
from qcd.stats.control_charts import cusum_step
from qcd.stats.uncertainty import Summary, change_p_values


@pytest.fixture(scope="module")
def cases(corpus):
    return {one["name"]: one for one in json.loads((corpus / "reference/charts.json").read_text("utf-8"))}


def close(case, key):
    tolerance = case["tolerance"]
    return pytest.approx(case["expected"][key], rel=tolerance.get("rel", 0), abs=tolerance.get("abs", 0))


def through_rules(case, rule, **method):
    given = case["inputs"]
    plan = simulation.plan_of({"QC": {"target": given["m0"], "sd": given["sigma"]}}, **method)
    found = simulation.findings(plan, simulation.entries({"QC": given["values"]}))
    return [one for one in found if one.rule == rule]


@pytest.mark.parametrize("name", ["montgomery_cusum", "montgomery_cusum_published"])
def test_cusum_sums(cases, name):
    sums = [(0.0, 0.0)]
    for value in cases[name]["inputs"]["values"]:
        sums.append(cusum_step(*sums[-1], value - 10))
    upper, lower = map(list, zip(*sums[1:], strict=True))
    assert (upper, lower) == (close(cases[name], "c_plus"), close(cases[name], "c_minus"))


def test_the_early_warning_is_that_cusum(cases):
    case = cases["montgomery_cusum"]
    warnings = through_rules(case, "early_drift", early_drift_limit=5)
    assert [simulation.run_of(one) for one in warnings] == case["expected"]["signals"]
    assert warnings[0].value == pytest.approx(case["expected"]["c_plus"][28])


@pytest.mark.parametrize("name", ["published", "lambda_0.1", "lambda_0.2"])
def test_ewma(cases, name):
    case = cases[f"montgomery_ewma_{name}"]
    given = case["inputs"]
    found = through_rules(
        case, "ewma", rules={"ewma": "fail"}, ewma_weight=given["lambda"], ewma_limit=given["L"]
    )
    assert [one.value for one in found] == close(case, "z")
    assert [one.n for one in found if one.status == "fail"] == case["expected"]["signals"]
    if "ucl" in case["expected"]:
        assert [one.high for one in found] == close(case, "ucl")


@pytest.mark.parametrize(
    "name",
    ["cusum_h4_published", "cusum_h5", "ewma_published", "ewma_fix", "ewma_vacl", "shewhart_published"],
)
def test_run_lengths(cases, name):
    case = cases[f"arl_{name}"]
    given = case["inputs"]
    length = {
        "cusum": lambda shift: run_lengths.cusum_run_length(given["h"], shift),
        "shewhart": lambda shift: run_lengths.limit_run_length(given["L"], shift),
        "ewma": lambda shift: run_lengths.ewma_run_length(
            given["L"], given["lambda"], shift, narrow_start=given["limits"] != "fixed"
        ),
    }[given["chart"]]
    assert [length(shift) for shift in given["shift"]] == close(case, "arl")


def test_false_alarms_of_the_cumulative_mean(cases):
    case = cases["simulated_cumulative_mean"]
    chances = [run_lengths.cumulative_mean_alarm(2.58, n)[0] for n in case["inputs"]["horizon"]]
    assert chances == pytest.approx(case["expected"]["p_false_alarm"], abs=0.003)


def test_false_alarms_of_westgard(cases):
    within_200 = 1 - (1 - 1 / run_lengths.rule_set_run_length("westgard")) ** 200
    assert within_200 == pytest.approx(cases["simulated_westgard"]["expected"]["p_false_alarm"][2], abs=0.04)


def test_the_default_limit_meets_its_targets():
    assert 1 - (1 - 1 / run_lengths.cusum_run_length(9)) ** 1000 < 0.05
    early = detection.detection(60, rules=["early_drift"])["early_drift"]
    assert early["false"][1] <= 0.1
    assert max(early["1 sd"]) <= 20
    assert max(early["2 sd"]) <= 7


def test_expanded_uncertainty():
    """2² + 4² + 2²/4 + 2² = 25."""
    assert expanded_uncertainty(2, -4, 4, 2) == pytest.approx(10)
    with pytest.raises(StatsError):
        expanded_uncertainty(0, 1, 4)


def test_change_between_periods_agrees_with_scipy():
    from scipy import stats

    means, variances = change_p_values(Summary(12, 10.4, 0.5), Summary(30, 10, 0.3))
    assert means == pytest.approx(
        stats.ttest_ind_from_stats(10.4, 0.5, 12, 10, 0.3, 30, equal_var=False).pvalue
    )
    assert variances == pytest.approx(2 * stats.f.sf(25 / 9, 11, 29))


def test_a_baseline_of_coarsely_rounded_results_keeps_their_scatter():
    learned = learn_baseline([4.0] * 12 + [3.9] * 4 + [4.1] * 4)
    assert (learned.mean, learned.sd, learned.left_out) == pytest.approx((4, (0.08 / 19) ** 0.5, 0))
