import dataclasses
import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.special import fdtri

from qcd import stats
from qcd.stats import StatsError
from tests.support.worked import annex_b

X = [1, 2, 3, 4, 5, 6]
Y = [1.02, 1.98, 3.03, 3.99, 4.97, 6.01]


@pytest.mark.parametrize(
    ("x", "y", "weighting", "reason"),
    [
        ([], [], "none", "Too few"),
        ([2, 2, 2], [1, 2, 3], "none", "same content"),
        ([1, 2, 3], [0.1, 0.1, 0.1], "none", "slope is zero"),
        ([1, 2, 3], [0, 0, 0], "none", "slope is zero"),
        ([1, 2, 3], [0.1, 0.7, 0.1], "none", "slope is zero"),
        ([0, 1, 2], [0, 1, 2], "1/x", "no weight"),
        ([1, 2, 3], [1, None, 3], "none", "Response 2 is missing"),
        ([1, float("nan"), 3], [1, 2, 3], "none", "Content 2 is missing"),
        ([1, 2, 3], [1, 2, float("inf")], "none", "cannot be a measured value"),
        ([1, 2, 3], [1, 2, "n.a."], "none", "not a number"),
        ([1, 2, 3], [1, 2], "none", "pair up"),
        ([1, 2, 3], [1, 2, 3], "1/y", "weighting"),
    ],
)
def test_data_without_a_line_are_explained(x, y, weighting, reason):
    with pytest.raises(StatsError, match=reason):
        stats.assess_calibration(x, y, weighting)


def test_two_points_fit_but_show_no_scatter():
    found = stats.assess_calibration([1, 3], [5, 9])
    assert (found.line.slope, found.line.intercept, found.line.s_y) == (2, 3, None)
    assert found.linear is None
    assert set(found.missing) == {
        "mandel",
        "quadratic_term",
        "linear_range",
        "responsivity",
        "variances",
        "limits",
    }


def test_an_exact_line_passes_no_test_of_scatter():
    found = stats.assess_calibration(X, [0.1 * x + 0.3 for x in X])
    assert (found.line.s_y, found.mandel, found.limits, found.linear) == (0, None, None, None)
    assert "exactly on the line" in found.conclusion


def test_an_exact_parabola_is_curved():
    assert stats.assess_calibration(X, [x * x for x in X]).linear is False


def test_noise_is_not_a_line():
    found = stats.assess_calibration(X, [5.1, 4.9, 5.2, 4.8, 5.1, 5.0])
    assert found.mandel.linear
    assert (found.responds, found.linear) == (False, None)


@pytest.mark.parametrize(
    ("analyte", "linear"),
    [
        ("nitrite", False),
        ("ammonium", True),
        ("copper", True),
        ("lead", False),
        ("desisopropylatrazine", None),
        ("carbamazepine", None),
    ],
)
def test_the_assessment_concludes_as_annex_b_does(analyte, linear):
    assert stats.assess_calibration(*annex_b(analyte)).linear is linear


def test_mandel_limit_drops_the_saturated_levels():
    x = np.arange(1.0, 13)
    y = x - 0.2 * np.clip(x - 8, 0, None) ** 2 + 0.01 * (-1) ** x
    passes = []
    for n in range(5, 13):
        first, second = (np.polyfit(x[:n], y[:n], degree, full=True)[1][0] for degree in (1, 2))
        passes += [n] * bool((first - second) / second * (n - 3) < fdtri(1, n - 3, 0.99))
    assert 8 <= stats.mandel_limit(x, y) == max(passes) < 12
    assert stats.mandel_limit(X, [x * x for x in X]) is None


def test_a_slope_on_the_tolerance_is_inside():
    assert stats.linear_range([1, 2, 3, 4, 5, 6], [1, 2, 3, 4, 5.1, 6.2]).verdict == "linear"
    assert stats.linear_range([1, 2, 3, 4, 5, 6], [1, 2, 3, 4, 5.11, 6.22]).high == 4


def test_weighted_mandel_is_the_f_test_of_the_weighted_fits():
    x, y = map(np.array, annex_b("lead"))
    rss = [np.polyfit(x, y, degree, w=x**-0.5, full=True)[1][0] for degree in (1, 2)]
    assert stats.mandel_test(x, y, "1/x").f == approx((rss[0] - rss[1]) / rss[1] * (len(x) - 3))


def test_one_and_two_point_calibrations_need_three_replicates():
    line = stats.fit_two_point([1, 1, 1, 5, 5, 5], [2.9, 3, 3.1, 10.9, 11, 11.1])
    assert (line.slope, line.intercept) == approx((2, 1))
    with pytest.raises(StatsError, match="5 has 2"):
        stats.fit_two_point([1, 1, 1, 5, 5], [2.9, 3, 3.1, 10.9, 11.1])
    with pytest.raises(StatsError, match="10 has 1"):
        stats.fit_one_point([10], [1])


@pytest.mark.parametrize(("weighting", "replicates"), [("none", 1), ("none", 3), ("1/x", 2)])
def test_the_interval_covers_95_percent(weighting, replicates):
    random, x, runs, covered = np.random.default_rng(1), np.arange(1.0, 6), 3000, 0
    for _ in range(runs):
        true = np.array([*x, *[3.0] * replicates])
        y = 1 - 2 * true + random.normal(0, 0.02 * (true**0.5 if weighting == "1/x" else np.ones_like(true)))
        found = stats.content_interval(stats.fit_line(x, y[:5], weighting), y[5:])
        covered += found.low <= 3 <= found.high
    assert covered / runs == approx(0.95, abs=0.015)


def test_a_falling_line_has_the_limits_of_its_mirror_image():
    rising, falling = (stats.detection_limits(stats.fit_line(X, y)) for y in (Y, [9 - y for y in Y]))
    assert falling.quantification_limit == approx(rising.quantification_limit)
    assert falling.critical_response == approx(9 - rising.critical_response)


def test_a_line_too_uncertain_quantifies_nothing():
    assert stats.detection_limits(stats.fit_line([1, 2, 3, 4], [1, 3, 2.5, 4.5])).quantification_limit is None


@pytest.mark.parametrize("weighting", ["none", "1/x"])
@given(scale=st.sampled_from([1e-9, 1e-3, 1e6]), gain=st.sampled_from([-1e7, -1, 1e-8]))
def test_units_change_no_verdict(weighting, scale, gain):
    x, y = annex_b("nitrite")
    plain = stats.assess_calibration(x, y, weighting)
    scaled = stats.assess_calibration([v * scale for v in x], [v * gain for v in y], weighting)
    assert scaled.mandel.p == approx(plain.mandel.p, rel=1e-6)
    assert scaled.line.v_x0_percent == approx(plain.line.v_x0_percent)
    assert scaled.linear_range.high == approx(26 * scale)


VALUES = st.sampled_from([0, 1, 2, 3, 5, 10, -1, 0.1, 1e-9, 1e9]) | st.floats(-1e3, 1e3)


@given(st.lists(st.tuples(VALUES, VALUES), max_size=9), st.sampled_from(["none", "1/x"]), st.booleans())
def test_any_points_give_finite_figures_or_an_explanation(points, weighting, origin):
    try:
        found = stats.assess_calibration(
            [p[0] for p in points], [p[1] for p in points], weighting, through_origin=origin
        )
    except StatsError as error:
        assert str(error).endswith(".")
    else:
        assert json.dumps(dataclasses.asdict(found), allow_nan=False)


@pytest.mark.parametrize(
    ("levels", "spacing", "test", "advice"),
    [
        ([0, 2, 4, 6, 8, 10], "equidistant", "mandel", "A blank is among"),
        ([0.1, 0.2, 0.5, 1, 2, 5, 10], "wide", "slopes", "1/x"),
        ([1, 2, 3, 4, 10], "uneven", "mandel", "evenly"),
        ([1, 10], "equidistant", "mandel", "three times"),
    ],
)
def test_design_advice(levels, spacing, test, advice):
    design = stats.review_design(levels)
    assert (design.spacing, design.suited_test) == (spacing, test)
    assert advice in " ".join(design.advice)


def test_fitting_a_line_loads_no_scipy():
    code = "import sys, qcd.stats as s; s.fit_line([1, 2, 3], [1, 2, 4]); print('scipy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
