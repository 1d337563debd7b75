"""Checks that become findings only where they are configured."""

import pytest
from scipy import stats

from tests.support.bench import SIMPLE, row, standards

LEVELS = (10, 20, 30, 40, 50, 60, 70, 80)
CURVED = [
    row(i, f"S{x}", response=x - 0.004 * x * x + 0.01 * (-1) ** i, nominal=x) for i, x in enumerate(LEVELS)
]
STRAIGHT = [row(i, f"S{x}", response=x + 0.01 * (-1) ** i, nominal=x) for i, x in enumerate(LEVELS)]
GOOD = row(20, "QC", 100)


def test_unconfigured_they_change_no_state(bench):
    bench.feed(
        *CURVED,
        GOOD,
        row(21, "DI", 50, type="blank"),
        row(22, "A", 1),
        row(23, "A_dup", 9),
        row(24, "A_spike", 1),
    )
    assert ([one["rule"] for one in bench.export("findings")], bench.state()) == (["control"], "ok")


@pytest.mark.parametrize(
    ("setting", "rule"),
    [
        ("min_r_squared = 0.999", "calibration_r_squared"),
        ('max_deviation = "15%"', "calibration_deviation"),
        ('linearity = "mandel"', "calibration_linearity"),
    ],
)
def test_a_rejected_calibration_stands_until_the_next(make_bench, setting, rule):
    assert make_bench(top=f"calibration.{setting}").feed(*STRAIGHT, GOOD).statuses(rule) == ["pass"]
    bench = make_bench(top=f"calibration.{setting}").feed(*CURVED, GOOD, row(21, "A", 1))
    assert (bench.statuses(rule), bench.state(), bench.suspects()) == (["fail"], "check", ["A"])


def test_linearity_by_slopes(make_bench):
    levels = (1, 2, 5, 10, 20, 50, 100, 200)
    bench = make_bench(top='calibration.linearity = "point_to_point"')
    bench.feed(*(row(i, f"S{x}", response=min(x, 130), nominal=x) for i, x in enumerate(levels)))
    assert "from 1 to 100" in bench.export("findings", status="fail")[0]["message"]


def test_what_cannot_be_checked_is_said_and_does_not_pass(make_bench):
    bench = make_bench(top='calibration.linearity = "mandel"').feed(*standards(0))
    assert (bench.export("findings"), bench.notices()) == ([], ["not_checked"])


def test_change_of_slope(make_bench):
    bench = make_bench(top='calibration = { max_slope_change = "10%", action = "warn" }')
    bench.feed(*standards(0, 2), *standards(5, 2.2), *standards(10, 1.65), GOOD)
    changes = bench.export("findings", rule="calibration_slope_change")
    assert [(one["value"], one["status"]) for one in changes] == [
        (pytest.approx(0.1), "pass"),
        (pytest.approx(-0.25), "warn"),
    ]
    assert bench.state() == "warning"


def test_age(make_bench):
    bench = make_bench(top='calibration.max_age = "1h"').feed(
        *standards(0), GOOD, row(62, "A", 1), row(63, "B", 1), row(64, "C", 1)
    )
    assert (bench.statuses("calibration_age"), bench.suspects()) == (["pass", "fail"], ["B", "C"])


@pytest.mark.parametrize(
    ("value", "statuses"),
    [
        (0.5, ["pass"]),
        (0.51, ["fail"]),
        ("n.d.", ["pass"]),
        ("<0.1", ["pass"]),
        ("<2", []),
        ("> 100", ["fail"]),
        ("", []),
    ],
)
def test_blank(make_bench, value, statuses):
    bench = make_bench(top="blank.limit = 0.5").feed(row(0, "DI", value, type="blank"))
    assert (bench.statuses("blank"), bench.notices()) == (statuses, [] if statuses else ["not_checked"])


def test_spikes_and_duplicates(make_bench):
    bench = make_bench(top='spike.added = 10\nduplicate = { tolerance = "10%", above = 1 }')
    pairs = [
        ("A", 20),
        ("A_dup", 21),
        ("a_SPIKE", 29),
        ("B", 20),
        ("B_dup", 23),
        ("B_spike", 26),
        ("C", 0.1),
        ("C_dup", 0.3),
        ("D_dup", 5),
    ]
    bench.feed(GOOD, *(row(21 + i, *pair) for i, pair in enumerate([*pairs, ("QC", 100)])))
    found = [(one["rule"], one["value"], one["status"]) for one in bench.export("findings")[1:-1]]
    assert found == [
        ("duplicate", 1, "pass"),
        ("spike", 90, "pass"),
        ("duplicate", 3, "fail"),
        ("spike", 60, "fail"),
    ]
    assert bench.notices() == ["not_checked"]


def test_certified_value_on_each_block_of_results(make_bench):
    bench = make_bench(SIMPLE + "certificate = { uncertainty = 1e-6, results = 4 }")
    blocks = [[99, 101, 100.5, 99.9], [103, 104, 103.5, 102.5]]
    bench.feed(*(row(i, "QC", value) for i, value in enumerate([*blocks[0], *blocks[1], 100])))
    findings = bench.export("findings", rule="certified_value")
    assert ([one["status"] for one in findings], bench.state()) == (["pass", "warn"], "warning")
    for finding, block in zip(findings, blocks, strict=True):
        assert finding["high"] - 100 == pytest.approx(stats.t.ppf(0.975, 3) * stats.sem(block))
