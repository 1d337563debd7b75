"""Strategies, comparison, repeatability, trueness and preparation, beyond the validation cases."""

import re
from pathlib import Path

import pytest
from pytest import approx

from qcd import stats
from qcd.stats import StatsError, Stock
from tests.support.worked import table_1

LINE = stats.fit_line([1, 2, 3], [1.1, 1.9, 3.1])


@pytest.mark.parametrize(
    ("calculation", "reason"),
    [
        (lambda: stats.certified_value_test([5], 5, 0.1), "Too few"),
        (lambda: stats.certified_value_test([0.1, 0.1, 0.1], 0.1, 0.01), "identical"),
        (lambda: stats.certified_value_test([1, 2], 1, -1), "negative"),
        (lambda: stats.certified_value_test([1, 2], 1, 1, alpha=95), "such as 0.05"),
        (lambda: stats.repeatability([[1, 1], [2, 2]]), "identical"),
        (lambda: stats.repeatability([[1, 2], [2]]), "Sample 2 has 1"),
        (lambda: stats.standardise([1, 2, 3], [1, 2, 3]), "no scatter"),
        (lambda: stats.standardise([2, 2, 2], [1, 2, 3]), "same result"),
        (lambda: stats.population_check([1.1, 2.1, 3.1], [1, 2, 3]), "same difference"),
        (lambda: stats.variance_test([1, 1, 1], [1, 2, 3]), "identical"),
        (lambda: stats.blank_limits(LINE, [0, 0, 0]), "identical"),
        (lambda: stats.standard_addition([1, 2, 3], [2, 3, 4]), "unspiked"),
        (lambda: stats.fit_internal([1, 2], [1, 2], [5, 0]), "response 2 must be above zero"),
        (lambda: stats.external_content(LINE, 2, recovery_percent=0), "above zero"),
        (lambda: stats.single_sample_limit(0.3, 0.4, s_reproducibility=0.2), "cannot be the smaller"),
        (lambda: stats.tolerance_factor(1, sd_known=False), "2 or more"),
        (lambda: stats.gravimetric_standard(Stock(1000), 5, solution_mass=4), "cannot weigh less"),
        (lambda: stats.gravimetric_standard(Stock(1000), 5), "Give either"),
    ],
)
def test_degenerate_input_is_explained(calculation, reason):
    with pytest.raises(StatsError, match=reason):
        calculation()


def test_a_summary_gives_the_test_of_its_values():
    summary = stats.certified_value_test_from_summary(3, 10.3, 0.04, 10, 0.2)
    assert summary.p == approx(stats.certified_value_test([10.3, 10.34, 10.26], 10, 0.2).p)
    assert (summary.agrees, summary.agrees_n_minus_1) == (False, True)


def test_the_adjustment_removes_the_difference():
    first, _, reference = table_1()
    before = stats.standardise(first, reference)
    after = stats.standardise([before.line.response(x) for x in first], reference)
    assert (before.needs_adjustment, after.needs_adjustment) == (True, False)
    assert sum(first) * before.slope_only_factor == approx(sum(reference))


def test_ten_samples_suffice_only_if_pooled():
    first, _, reference = table_1()
    assert [stats.standardise(first, reference, pooled=p).enough_samples for p in (False, True)] == [
        False,
        True,
    ]


def test_standard_addition_on_a_falling_line():
    found = stats.standard_addition([0, 1, 2], [-6, -8, -10])
    assert found.content == approx(3)
    assert "does not double" in " ".join(found.notes)


def test_the_flask_adds_to_the_uncertainty():
    found = stats.mass_volume_standard(Stock(1000, 6), 1, 100, u_volume=0.4)
    assert (found.content, found.u) == approx((10, 0.05))


def test_the_manual_names_every_public_function():
    manual = (Path(__file__).parents[2] / "docs" / "statistics.md").read_text(encoding="utf-8")
    assert [name for name in stats.__all__ if name.islower() and not re.search(rf"\b{name}\b", manual)] == []
