"""Repeatability, and the lines for individual control results (ISO 8196-2:2000, 5.1 and 5.2.2.2)."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from qcd.stats import checks
from qcd.stats.checks import Numbers, StatsError
from qcd.stats.distributions import normal_quantile


@dataclass(frozen=True, slots=True)
class Repeatability:
    s_r: float
    df: int
    limit: float
    """r = 2.83 · s_r: two results on one sample seldom differ by more."""
    s_reproducibility: float
    """σ_R, roughly estimated as 2 · s_r (5.2.2.2 a)."""
    samples: int
    duplicates: bool
    """Every sample was measured exactly twice."""
    enough_samples: bool
    """Twenty samples, or at least three results on each of fewer."""
    within_specification: bool | None
    """None without a specification."""


def repeatability(samples: Iterable[Numbers], specification: float | None = None) -> Repeatability:
    """s_r from each sample's replicates, by one-way analysis of variance (5.1).

    For duplicates that is the standard's √(Σw² / 2q).
    """
    groups = [checks.numbers(group, f"Sample {i}, result", 0) for i, group in enumerate(samples, 1)]
    if not groups:
        raise StatsError("There are no samples.")
    for place, group in enumerate(groups, 1):
        if len(group) < 2:
            raise StatsError(
                f"Sample {place} has {len(group)} result(s); repeatability needs two or more of each."
            )
    df = sum(len(group) - 1 for group in groups)
    s_r = math.sqrt(math.fsum((len(group) - 1) * checks.deviation(group) ** 2 for group in groups) / df)
    if not s_r:
        raise StatsError("Every sample's results are identical, so they show no scatter. Give more digits.")
    return Repeatability(
        s_r=s_r,
        df=df,
        limit=2.83 * s_r,
        s_reproducibility=2 * s_r,
        samples=len(groups),
        duplicates=df == len(groups),
        enough_samples=len(groups) >= 20 or min(map(len, groups)) >= 3,
        within_specification=(
            None if specification is None else s_r <= checks.positive(specification, "The specification")
        ),
    )


def tolerance_factor(
    n: int | None = None, *, sd_known: bool = True, coverage: float = 0.99, confidence: float = 0.99
) -> float:
    """k, such that m₀ ± k · σ holds `coverage` of all results with the given `confidence` (5.2.2.2 b 3).

    `n` is the number of results that m₀ came from, and σ too unless `sd_known`. Without `n` both are
    taken as known, which gives the standard's 2.58.
    """
    import numpy as np
    from scipy.special import chdtrc, chndtrix

    for name, value in (("coverage", coverage), ("confidence", confidence)):
        if not 0.5 <= checks.number(value, f"The {name}") <= 0.99999:
            raise StatsError(f"The {name} is a fraction from 0.5 to 0.99999, such as 0.99, not {value:g}.")
    if n is None:
        if not sd_known:
            raise StatsError("An estimated standard deviation needs the number of results that it came from.")
        return normal_quantile((1 + coverage) / 2)
    n = checks.count(n, "The number of results", 1 if sd_known else 2)
    if sd_known:
        return math.sqrt(chndtrix(coverage, 1, normal_quantile((1 + confidence) / 2) ** 2 / n))
    # The exact factor: the confidence is integrated over the error of the mean, z / √n.
    nodes, weights = np.polynomial.legendre.leggauss(96)
    z = 4 * (nodes + 1)
    density = 4 * weights * math.sqrt(2 / math.pi) * np.exp(-z * z / 2)
    needed = (n - 1) * chndtrix(coverage, 1, z * z / n)
    low, high = 0.1, 1e7
    for _ in range(60):
        k = math.sqrt(low * high)
        low, high = (k, high) if density @ chdtrc(n - 1, needed / k**2) < confidence else (low, k)
    return high
