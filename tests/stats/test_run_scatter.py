import numpy as np
import pytest

from qcd.stats import StatsError, run_scatter
from qcd.stats.runs import median_variance


def test_an_unbalanced_analysis_of_variance_by_hand():
    """The mean square within runs is 6/4, and the effective run size is (7 − 17/7) / 2."""
    scatter = run_scatter([[1, 2, 3], [4, 6], [8, 10]])
    among = (3 * (2 - 34 / 7) ** 2 + 2 * (5 - 34 / 7) ** 2 + 2 * (9 - 34 / 7) ** 2) / 2
    assert (scatter.centre, scatter.sd_within**2) == pytest.approx((34 / 7, 1.5))
    assert scatter.sd_between**2 == pytest.approx((among - 1.5) / (16 / 7))
    assert (scatter.runs_differ, scatter.runs, scatter.n) == (True, 3, 7)


@pytest.mark.parametrize("size", [2, 3, 6])
def test_gross_outliers_and_a_wild_run_are_left_out(size):
    chance = np.random.default_rng(size)
    runs = 50 + 0.8 * chance.standard_normal((600, 1)) + 0.6 * chance.standard_normal((600, size))
    runs[chance.random(runs.shape) < 0.03] += 12
    runs[7] -= 30
    scatter = run_scatter(runs)
    assert (scatter.centre, scatter.sd_between, scatter.sd_within) == pytest.approx((50, 0.8, 0.6), abs=0.11)


def test_single_results_have_no_parts_and_equal_ones_no_sd():
    single = run_scatter([[1], [2], [3], [4], [5], []])
    assert (single.sd**2, single.sd_between, single.runs_differ) == (pytest.approx(2.5), 0, False)
    assert run_scatter([[0.1] * 3] * 7).sd == 0
    with pytest.raises(StatsError, match="3 runs"):
        run_scatter([[1, 2, 3], [4, 5, 6]])


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 6, 11, 20])
def test_the_variance_of_a_median(n):
    medians = np.median(np.random.default_rng(n).standard_normal((40_000, n)), axis=1)
    assert median_variance(0, n) == pytest.approx(medians.var(), rel=0.03)
