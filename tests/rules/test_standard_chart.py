"""ISO 8196-2, 5.2."""

import json

import pytest

from tests.support.bench import row, standards


def chart(make_bench, values, target=0.0, sd=1.0, extra=""):
    """Each result is followed by a sample that bears its number."""
    control = f"[controls.QC]\ntarget = {target}\ntolerance = 99\nsd = {sd}\n{extra}"
    bench = make_bench(f'[instruments.ic]\nfolder = "in"\n{control}')
    return bench.feed(
        *(line for n, v in enumerate(values, 1) for line in (row(2 * n, "QC", v), row(2 * n + 1, f"S{n}", 1)))
    )


def test_agrees_with_the_reference_charts(make_bench, corpus):
    cases = json.loads((corpus / "reference" / "charts.json").read_text(encoding="utf-8"))
    cases = [case for case in cases if case["name"].startswith("cumulative_mean")]
    assert len(cases) == 4
    for case in cases:
        given, expected = case["inputs"], case["expected"]
        bench = chart(make_bench, given["values"], given["m0"], given["sigma"])
        means = bench.export("findings", rule="cumulative_mean")
        assert [one["value"] for one in means] == pytest.approx(expected["cumulative_mean"], rel=1e-9)
        assert [one["high"] - given["m0"] for one in means] == pytest.approx(
            expected["belt_half_width"], rel=1e-9
        )
        statuses = list(enumerate(bench.statuses("cumulative_mean"), 1))
        assert [n for n, status in statuses if status != "pass"] == expected["outside_belt"]
        assert next((n for n, status in statuses if status == "fail"), None) == expected["first_action"]
        assert [n for n, s in enumerate(bench.statuses("individual"), 1) if s != "pass"] == expected[
            "outside_individual"
        ]


def test_opposite_belts_only_warn(make_bench):
    bench = chart(make_bench, [3, -7.5])
    assert (bench.statuses("cumulative_mean"), bench.state(), bench.suspects()) == (
        ["warn", "warn"],
        "warning",
        [],
    )


def test_suspects_go_back_to_the_last_result_off_the_drift_s_side(make_bench):
    bench = chart(make_bench, [0.5, -0.1, 1.9, 1.9, 1.9, 1.9, 1.9])
    assert bench.statuses("cumulative_mean") == ["pass"] * 4 + ["warn", "fail", "fail"]
    assert bench.suspects() == ["S2", "S3", "S4", "S5", "S6", "S7"]


def test_a_rule_can_warn_only_and_the_factor_is_a_setting(make_bench):
    assert chart(make_bench, [3, 3], extra='rules.cumulative_mean = "warn"').state() == "warning"
    assert chart(make_bench, [3, 3], extra="chart_factor = 5").state() == "ok"


def test_five_of_ten_beyond_two_sd_on_either_side(make_bench):
    bench = chart(make_bench, [2.1, -2.1, 2.1, -2.1, 2.0, 0, 0, 0, 0, -2.1, 0, 2.1])
    assert bench.statuses("individual") == ["pass"] * 9 + ["fail", "pass", "pass"]
    assert (bench.state(), bench.suspects()) == ("ok", ["S9", "S10"])


def test_a_recalibration_starts_a_new_chart(make_bench):
    bench = chart(make_bench, [3, 3]).feed(*standards(10), row(20, "QC", 0.5))
    last = bench.export("findings", rule="cumulative_mean")[-1]
    assert (last["value"], last["high"], bench.state()) == (0.5, 2.58, "ok")
