"""An instrument against a reference method (ISO 8196-2:2000, 4.2.2 and 5.4).

Here x is the instrument and y the reference, the reverse of ISO 8466-1, and a difference is x − y.
"""

import math
from dataclasses import dataclass

from qcd.stats import checks
from qcd.stats.checks import Numbers, StatsError
from qcd.stats.distributions import normal_quantile, t_p_value, t_quantile
from qcd.stats.line import Line, fit_line

_NAMES = ("Instrument result", "Reference result")


@dataclass(frozen=True, slots=True)
class TTest:
    """An estimate against the value that it should have."""

    estimate: float
    expected: float
    standard_error: float
    low: float
    high: float
    t: float
    t_critical: float
    df: int
    p: float
    agrees: bool


@dataclass(frozen=True, slots=True)
class PopulationCheck:
    n: int
    bias: TTest
    s_d: float
    s_d_within_specification: bool | None
    """None without a specification."""


@dataclass(frozen=True, slots=True)
class Standardisation:
    line: Line
    """reference = intercept + slope · instrument, which is also the full adjustment."""
    s_yx: float
    slope: TTest
    bias: TTest
    intercept: TTest
    population: PopulationCheck
    """The paired test, which differs from `bias` when the slope is off."""
    s_yx_within_specification: bool | None
    needs_adjustment: bool
    """The slope or the mean bias differs (4.2.2.2 c)."""
    slope_only_factor: float | None
    """For an instrument without an intercept: it makes the two means agree."""
    samples_needed: int
    enough_samples: bool


def _t_test(estimate: float, expected: float, error: float, df: int, alpha: float) -> TTest:
    t, critical = abs(estimate - expected) / error, t_quantile(1 - checks.risk(alpha) / 2, df)
    low, high = estimate - critical * error, estimate + critical * error
    return TTest(estimate, expected, error, low, high, t, critical, df, t_p_value(t, df), t <= critical)


def _within(value: float, specification: float | None) -> bool | None:
    return None if specification is None else value <= checks.positive(specification, "The specification")


def population_check(
    instrument: Numbers, reference: Numbers, *, specification: float | None = None, alpha: float = 0.05
) -> PopulationCheck:
    """The mean difference against zero, and s_d against the `specification` σ_y,x (5.4.3.2)."""
    x, y = checks.pairs(instrument, reference, _NAMES, 2)
    differences = [a - b for a, b in zip(x, y, strict=True)]
    s_d, q = checks.deviation(differences), len(x)
    if checks.is_rounding(s_d, x + y):
        raise StatsError("Every sample shows the same difference, so there is no scatter to test by.")
    bias = _t_test(checks.mean(differences), 0, s_d / math.sqrt(q), q - 1, alpha)
    return PopulationCheck(q, bias, s_d, _within(s_d, specification))


def standardise(
    instrument: Numbers,
    reference: Numbers,
    *,
    pooled: bool = False,
    specification: float | None = None,
    alpha: float = 0.05,
) -> Standardisation:
    """Test slope, mean bias and intercept (4.2.2.2). Each value is one sample's mean of replicates.

    `pooled` says that the samples are pooled milks, of which 8 suffice, and not 40 (4.2.2.1.2).
    """
    x, y = checks.pairs(instrument, reference, _NAMES, 3)
    if not checks.deviation(x) or not checks.deviation(y):
        raise StatsError("One method gave every sample the same result. Use samples that cover the range.")
    line = fit_line(x, y)
    s_yx, q, x_mean, y_mean = line.scatter(), line.n, checks.mean(x), checks.mean(y)
    slope = _t_test(line.slope, 1, s_yx / math.sqrt(line.sxx), line.df, alpha)
    bias = _t_test(x_mean - y_mean, 0, s_yx / math.sqrt(q), line.df, alpha)
    needed = 8 if pooled else 40
    return Standardisation(
        line=line,
        s_yx=s_yx,
        slope=slope,
        bias=bias,
        intercept=_t_test(line.intercept, 0, s_yx * math.sqrt(line.leverage(0)), line.df, alpha),
        population=population_check(x, y, specification=specification, alpha=alpha),
        s_yx_within_specification=_within(s_yx, specification),
        needs_adjustment=not (slope.agrees and bias.agrees),
        slope_only_factor=None if checks.is_rounding(abs(x_mean), x) else y_mean / x_mean,
        samples_needed=needed,
        enough_samples=q >= needed,
    )


def single_sample_limit(
    s_r: float,
    s_yx: float,
    *,
    s_reproducibility: float | None = None,
    replicates: int = 1,
    t: float | None = None,
) -> float:
    """The largest acceptable difference from the reference for one sample's mean of `replicates` (5.4.3.1).

    `s_reproducibility` defaults to 2 · s_r (5.2.2.2), and `t` to 1.96. An `s_yx` of 0 gives the precision
    error alone (5.4.2 a).
    """
    s_r, s_yx = checks.positive(s_r, "s_r"), checks.not_negative(s_yx, "s_y,x")
    overall = 2 * s_r if s_reproducibility is None else checks.positive(s_reproducibility, "s_R")
    if overall < s_r:
        raise StatsError(f"s_R, {overall:g}, includes s_r, {s_r:g}, and cannot be the smaller.")
    n = checks.count(replicates, "The number of replicates")
    factor = normal_quantile(0.975) if t is None else checks.positive(t, "t")
    return factor * math.sqrt(overall**2 - (1 - 1 / n) * s_r**2 + s_yx**2)
