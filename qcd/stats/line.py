"""The calibration line (ISO 8466-1:2021, 6.1, 6.2 and A.3).

Plain Python is used on purpose: on a dozen points it is several times faster than numpy.
"""

import math
from dataclasses import dataclass
from typing import Literal

from qcd.stats import checks
from qcd.stats.checks import Numbers, StatsError
from qcd.stats.fitted import Fitted, Weighting, relative_variance, weighting_named, weights_of

REPLICATES_NEEDED = 3
"""For each level of a one-point or two-point calibration (6.1)."""


@dataclass(frozen=True, slots=True)
class Line(Fitted):
    """y = intercept + slope · x. The standard deviations are None when no degree of freedom is left."""

    slope: float
    intercept: float
    s_y: float | None
    """Residual standard deviation (A.1). Weights are not normalised, so it is that of a weight of 1."""
    s_x0: float | None
    """Standard deviation of the method, s_y / |slope| (A.6). With weights, at the mean content."""
    v_x0_percent: float | None
    """Coefficient of variation of the method (A.7)."""
    s_slope: float | None
    s_intercept: float | None
    r_squared: float
    """Weighted like the fit; about zero, not the mean, for a line through the origin."""
    n: int
    df: int
    x: tuple[float, ...]
    y: tuple[float, ...]
    weighting: Weighting | Literal["given"]
    weights: tuple[float, ...]
    through_origin: bool
    x_centre: float
    """The (weighted) mean content, where the line is known best; 0 through the origin."""
    sxx: float
    """The (weighted) sum of squares of the contents about `x_centre`."""

    def response(self, content: float) -> float:
        return self.intercept + self.slope * content

    def content(self, response: float) -> float:
        """Formula 4."""
        return (response - self.intercept) / self.slope

    def sensitivity(self, content: float) -> float:
        return self.slope

    def leverage(self, content: float) -> float:
        level = 0.0 if self.through_origin else 1 / math.fsum(self.weights)
        return level + (content - self.x_centre) ** 2 / self.sxx


def _weights(
    x: tuple[float, ...], weighting: Weighting | Numbers
) -> tuple[Weighting | Literal["given"], tuple[float, ...]]:
    if not isinstance(weighting, str):
        given = checks.pairs(x, weighting, ("Content", "Weight"))[1]
        return "given", tuple(checks.positive(weight, "A weight") for weight in given)
    name = weighting_named(weighting)
    return name, weights_of(x, name)


def fit_line(
    x: Numbers, y: Numbers, weighting: Weighting | Numbers = "none", *, through_origin: bool = False
) -> Line:
    """Fit responses `y` to contents `x` by least squares (6.2).

    `weighting` is "none", "1/x", "1/x2" or one weight for each point. Two points give a line without s_y.
    """
    x, y = checks.pairs(x, y)
    kind, w = _weights(x, weighting)
    n, total = len(x), math.fsum(w)
    x_centre = y_centre = 0.0
    if not through_origin:
        x_centre = math.fsum(a * b for a, b in zip(w, x, strict=True)) / total
        y_centre = math.fsum(a * b for a, b in zip(w, y, strict=True)) / total
    centred = [(wi, xi - x_centre, yi - y_centre) for wi, xi, yi in zip(w, x, y, strict=True)]
    span = max(map(abs, x)) if through_origin else max(x) - min(x)
    if checks.is_rounding(span, x):
        raise StatsError(f"All standards have the same content, {x[0]:g}. A line needs at least two levels.")
    sxx = math.fsum(wi * dx * dx for wi, dx, _ in centred)
    slope = math.fsum(wi * dx * dy for wi, dx, dy in centred) / sxx
    if checks.is_rounding(abs(slope) * span, y):
        raise StatsError(
            "The response does not change with the content: the slope is zero, so no content can be read "
            "from this line. Check the standards and the detector."
        )
    rss = math.fsum(wi * (dy - slope * dx) ** 2 for wi, dx, dy in centred)
    if checks.is_rounding(math.sqrt(rss / total), y):
        rss = 0.0
    df = n - (1 if through_origin else 2)
    s_y = s_x0 = v_x0 = s_slope = s_intercept = None
    if df:
        s_y = math.sqrt(rss / df)
        s_slope = s_y / math.sqrt(sxx)
        if not through_origin:
            s_intercept = s_y * math.sqrt(1 / total + x_centre**2 / sxx)
        if kind != "given":
            x_mean = checks.mean(x)
            s_x0 = s_y / abs(slope) * math.sqrt(relative_variance(x_mean, kind))
            v_x0 = None if checks.is_rounding(x_mean, x) else 100 * s_x0 / x_mean
    explained = slope * slope * sxx
    return Line(
        slope=slope,
        intercept=y_centre - slope * x_centre,
        s_y=s_y,
        s_x0=s_x0,
        v_x0_percent=v_x0,
        s_slope=s_slope,
        s_intercept=s_intercept,
        r_squared=explained / (explained + rss),
        n=n,
        df=df,
        x=x,
        y=y,
        weighting=kind,
        weights=w,
        through_origin=through_origin,
        x_centre=x_centre,
        sxx=sxx,
    )


def _replicated(x: Numbers, y: Numbers, levels: int, name: str) -> Line:
    x, y = checks.pairs(x, y)
    by_level = checks.by_level(x, y)
    if len(by_level) != levels:
        raise StatsError(f"A {name} calibration has {levels} level(s), and these data have {len(by_level)}.")
    for level, responses in by_level.items():
        if len(responses) < REPLICATES_NEEDED:
            raise StatsError(
                f"A {name} calibration needs {REPLICATES_NEEDED} measurements of each level "
                f"(ISO 8466-1, 6.1), and {level:g} has {len(responses)}."
            )
    if set(by_level) == {0}:
        raise StatsError("A one-point calibration needs a standard at the top of the range, not a blank.")
    return fit_line(x, y, through_origin=levels == 1)


def fit_one_point(x: Numbers, y: Numbers) -> Line:
    """The line from the origin through one level, measured three times or more (3.2, 6.1)."""
    return _replicated(x, y, 1, "one-point")


def fit_two_point(x: Numbers, y: Numbers) -> Line:
    """The line through two levels, each measured three times or more (3.3, 6.1)."""
    return _replicated(x, y, 2, "two-point")
