"""Calibration models. Expected values are by construction or from numpy; `qcd validate` holds NIST's."""

import statistics

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import t

from qcd import stats
from tests.support.worked import annex_b

X = [1, 2, 5, 10, 20, 50]
Y = [1.02, 1.98, 4.95, 9.66, 18.9, 42.4]


@pytest.mark.parametrize(("weighting", "power"), [("none", 0), ("1/x", 1), ("1/x2", 2)])
@pytest.mark.parametrize(
    ("model", "origin", "powers"),
    [
        ("linear", False, [0, 1]),
        ("linear", True, [1]),
        ("quadratic", False, [0, 1, 2]),
        ("quadratic", True, [1, 2]),
    ],
)
def test_fit_and_interval_agree_with_the_normal_equations(weighting, power, model, origin, powers):
    x, y = np.array(X, float), np.array(Y)
    design, weights, df = x[:, None] ** powers, x**-power, len(x) - len(powers)
    inverse = np.linalg.inv(design.T * weights @ design)
    expected = np.zeros(3)
    expected[powers] = inverse @ (design.T * weights @ y)
    variance = weights @ (y - design @ expected[powers]) ** 2 / df
    curve = stats.fit_curve(X, Y, model, weighting, through_origin=origin)
    assert [curve.intercept, curve.slope, curve.curvature] == approx(expected)
    assert curve.s_y**2 == approx(variance)

    at = 12.0 ** np.array(powers)
    result = stats.content_interval(curve, [at @ expected[powers]] * 2)
    error = np.sqrt(variance * (12**power / 2 + at @ inverse @ at)) / (expected[1] + 24 * expected[2])
    assert (result.content, result.half_width) == approx((12, t.ppf(0.975, df) * error))


@pytest.mark.parametrize("name", ["1/x2", "1/x²", "1/x^2", "1 / X²"])
def test_spellings_of_a_weighting(name):
    assert stats.fit_curve(X, Y, weighting=name).weighting == "1/x2"


def test_an_average_factor_is_the_mean_and_rsd_of_the_factors():
    factors = [y / x for x, y in zip(X, Y, strict=True)]
    curve = stats.fit_curve(X, Y, "average_factor", "1/x")
    assert (curve.intercept, curve.slope) == approx((0, statistics.mean(factors)))
    assert curve.rse == approx(100 * statistics.stdev(factors) / statistics.mean(factors))


@given(
    st.sampled_from([-100, -3, 0, 9.99, 20.01, 25, 1e9]),
    st.sampled_from([-2, 1e-6, 3e4]),
    st.floats(10, 20),
)
def test_the_inverse_takes_the_root_inside_the_range(turn, curvature, content):
    slope = -2 * curvature * turn
    response = slope * content + curvature * content**2
    assert stats.invert_curve(response, 0, slope, curvature, 10, 20) == approx(content, rel=1e-9)


def test_beyond_the_range_the_inverse_goes_on_until_the_curve_turns():
    # y = 1 + 10x − x² turns at (5, 26).
    contents = [stats.invert_curve(y, 1, 10, -1, 0, 3) for y in (-10, 25, 26, 26.001)]
    assert contents == [-1, 4, 5, None]
    assert (stats.invert_curve(7, 1, 2, 0, 0, 1), stats.invert_curve(7, 1, 0, 0, 0, 1)) == (3, None)


def test_a_zero_standard_does_not_count_in_the_rse():
    curve = stats.fit_curve([0, 1, 2, 3], [0.1, 0.9, 1.9, 3.1])  # y = x, as the residuals cancel.
    assert curve.relative_errors == approx((None, -10, -5, 10 / 3))
    assert curve.rse == approx((100 + 25 + 100 / 9) ** 0.5)
    assert stats.fit_curve([0, 1, 2], [0.1, 0.9, 2.1]).rse is None


def test_a_standard_that_the_curve_never_reaches_is_marked():
    x = [1, 2, 3, 4, 4]
    curve = stats.fit_curve(x, [9, 16, 21, 22, 26], "quadratic")  # The means lie on 10x − x², at most 25.
    assert (curve.without_root, curve.relative_errors[-1], curve.rse) == ((4,), None, None)
    with pytest.raises(stats.StatsError, match="No content"):
        stats.content_interval(curve, 25.5)


def test_exact_points_leave_no_curvature_or_scatter():
    curve = stats.fit_curve(X, [0.1 + 0.3 * x for x in X], "quadratic")
    assert (curve.curvature, curve.s_y, curve.r_squared, curve.turning_point) == (0, 0, 1, None)


@pytest.mark.parametrize(
    ("x", "y", "options", "message"),
    [
        ([1, 3, 6, 8], [9, 21, 24, 16], {"model": "quadratic"}, "turns at 5, inside"),
        ([1, 2, 4, 5], [9, 16, 24, 25], {"model": "quadratic"}, "turns at 5, inside"),
        ([1, 1, 2, 2], [1, 1.1, 2, 2.1], {"model": "quadratic"}, "at least 3 levels"),
        ([0, 2], [0, 2], {"model": "quadratic", "through_origin": True}, "other than zero"),
        ([1, 2, 3], [4, 4, 4], {"model": "quadratic"}, "does not change"),
        ([0, 1, 2], [0, 1, 2], {"model": "average_factor"}, "no response factor"),
        ([0, 1, 2], [0, 1, 2], {"weighting": "1/x²"}, "no weight"),
        (X, Y, {"model": "cubic"}, "not 'cubic'"),
        (X, Y, {"weighting": "1/y"}, "not '1/y'"),
    ],
)
def test_what_gives_no_curve_is_refused(x, y, options, message):
    with pytest.raises(stats.StatsError, match=message):
        stats.fit_curve(x, y, **options)


@pytest.mark.parametrize(
    ("half_at", "decided_by"), [(1, "linear_range"), (8, "linear_range"), (20, "mandel"), (60, "mandel")]
)
def test_a_saturating_curve_is_not_linear_though_the_slopes_cannot_tell(half_at, decided_by):
    assessment = stats.assess_calibration(X[:5], [x / (1 + x / half_at) for x in X[:5]])
    assert assessment.linear_range.verdict == "inconclusive"
    assert (assessment.linear, assessment.decided_by) == (False, decided_by)
    assert "Mandel" in assessment.conclusion


@pytest.mark.parametrize("analyte", ["desisopropylatrazine", "carbamazepine"])
def test_the_standards_scattered_examples_are_not_called_curved(analyte):
    assessment = stats.assess_calibration(*annex_b(analyte))
    assert assessment.linear is None
    assert "Mandel's test finds some curvature" in assessment.conclusion
