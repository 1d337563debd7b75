"""Significance tests of a calibration: curvature and equal variances."""

import math
from dataclasses import dataclass
from functools import lru_cache

from qcd.stats import checks
from qcd.stats.checks import Numbers, StatsError
from qcd.stats.curves import solve_parabola
from qcd.stats.distributions import f_quantile, f_tail, t_p_value
from qcd.stats.fitted import Weighting
from qcd.stats.line import Line, fit_line

LEVELS_NEEDED = 5
"""To establish a range (ISO 8466-1:2021, 5.3.1)."""


@dataclass(frozen=True, slots=True)
class Quadratic:
    """y = a + b · x + c · x² (A.2)."""

    a: float
    b: float
    c: float
    s_a: float
    s_b: float
    s_c: float
    s_y: float
    df: int


@dataclass(frozen=True, slots=True)
class MandelTest:
    s_y1: float
    s_y2: float
    ds2: float
    f: float
    f_critical: float
    df: int
    """The second; the first is 1."""
    p: float
    linear: bool


@dataclass(frozen=True, slots=True)
class QuadraticTermTest:
    c: float
    t: float
    df: int
    p: float
    linear: bool


@dataclass(frozen=True, slots=True)
class VarianceTest:
    variance_low: float
    variance_high: float
    f: float
    """The larger variance over the smaller, PG in the standard."""
    f_critical: float
    df1: int
    df2: int
    p: float
    """Two-sided."""
    homogeneous: bool


# An assessment tests the same parabola twice.
@lru_cache(maxsize=1)
def _quadratic(x: tuple[float, ...], y: tuple[float, ...], weights: tuple[float, ...]) -> Quadratic:
    import numpy as np

    if len(x) < 4 or len(set(x)) < 3:
        raise StatsError("Curvature can only be tested on 4 points or more, at 3 levels or more.")
    (a, b, c), residual, covariance_root = solve_parabola(x, y, weights)
    df = len(x) - 3
    # A perfect parabola is given the scatter of rounding, so that its F is huge and not infinite.
    floor = np.finfo(float).eps * float(np.abs(np.sqrt(weights) * y).max())
    s_y = max(residual / math.sqrt(df), float(floor))
    s_a, s_b, s_c = (s_y * np.linalg.norm(covariance_root, axis=1)).tolist()
    return Quadratic(a, b, c, s_a, s_b, s_c, s_y, df)


def fit_quadratic(x: Numbers, y: Numbers) -> Quadratic:
    """The second-order function by least squares."""
    x, y = checks.pairs(x, y)
    return _quadratic(x, y, (1.0,) * len(x))


def _curved(x: Numbers, y: Numbers, weighting: Weighting) -> tuple[Line, Quadratic]:
    line = fit_line(x, y, weighting)
    curve = _quadratic(line.x, line.y, line.weights)
    line.scatter()
    return line, curve


def mandel_test(x: Numbers, y: Numbers, weighting: Weighting = "none", *, alpha: float = 0.01) -> MandelTest:
    """Does a parabola fit significantly better than the line? (ISO 8466-1:2021, A.2; 1990, 4.1.3)"""
    line, curve = _curved(x, y, weighting)
    # Equal to DS² / s_y2² of A.4 and A.5, without subtracting two nearly equal sums.
    f = (curve.c / curve.s_c) ** 2
    critical = f_quantile(1 - checks.risk(alpha), 1, curve.df)
    return MandelTest(
        line.scatter(),
        curve.s_y,
        f * curve.s_y**2,
        f,
        critical,
        curve.df,
        f_tail(f, 1, curve.df),
        f < critical,
    )


def mandel_limit(x: Numbers, y: Numbers, weighting: Weighting = "none") -> float | None:
    """The highest level up to which Mandel's test passes, dropping levels from the top (A.2).

    None if it still fails with five levels left.
    """
    x, y = checks.pairs(x, y)
    for top in sorted(set(x))[LEVELS_NEEDED - 1 :][::-1]:
        kept = [point for point in zip(x, y, strict=True) if point[0] <= top]
        line = fit_line([point[0] for point in kept], [point[1] for point in kept], weighting)
        if line.s_y == 0 or mandel_test(line.x, line.y, weighting).linear:
            return top
    return None


def quadratic_term_test(
    x: Numbers, y: Numbers, weighting: Weighting = "none", *, alpha: float = 0.05
) -> QuadraticTermTest:
    """Does c differ from zero? (Fraser, section 3) The p-value is Mandel's, judged at 5 % and not 1 %."""
    curve = _curved(x, y, weighting)[1]
    t = curve.c / curve.s_c
    p = t_p_value(t, curve.df)
    return QuadraticTermTest(curve.c, t, curve.df, p, p >= checks.risk(alpha))


def variance_test(low: Numbers, high: Numbers) -> VarianceTest:
    """Do replicates of the lowest and the highest standard scatter alike? (ISO 8466-1:1990, 4.1.2)"""
    ends = []
    for name, replicates in (("lowest", low), ("highest", high)):
        values = checks.numbers(replicates, "Response", 0)
        if len(values) < 2:
            raise StatsError(
                f"The {name} standard was not measured in replicate; the standard asks for ten of each end."
            )
        if not (s := checks.deviation(values)):
            raise StatsError(
                f"The replicates of the {name} standard are identical, so they show no variance."
            )
        ends.append((s * s, len(values) - 1))
    (smaller, df2), (larger, df1) = sorted(ends)
    f, critical = larger / smaller, f_quantile(0.99, df1, df2)
    tail = f_tail(f, df1, df2)
    return VarianceTest(ends[0][0], ends[1][0], f, critical, df1, df2, 2 * min(tail, 1 - tail), f <= critical)
