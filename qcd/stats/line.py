"""The calibration line and the results read from it (ISO 8466-1:2021, 6.1, 6.2 and A.3).

Plain Python is used on purpose: on a dozen points it is several times faster than numpy.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from qcd.stats import checks
from qcd.stats.checks import Numbers, StatsError
from qcd.stats.distributions import t_quantile

Weighting = Literal["none", "1/x"]

REPLICATES_NEEDED = 3
"""For each level of a one-point or two-point calibration (6.1)."""


@dataclass(frozen=True, slots=True)
class Line:
    """y = intercept + slope · x. The standard deviations are None when no degree of freedom is left."""

    slope: float
    intercept: float
    s_y: float | None
    """Residual standard deviation (A.1). Weights are not normalised, so it is that of a weight of 1."""
    s_x0: float | None
    """Standard deviation of the method, s_y / |slope| (A.6). Under 1/x, at the mean content."""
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
    weighting: Literal["none", "1/x", "given"]
    weights: tuple[float, ...]
    through_origin: bool
    x_centre: float
    """The (weighted) mean content, where the line is known best; 0 through the origin."""
    sxx: float
    """The (weighted) sum of squares of the contents about `x_centre`."""

    @property
    def levels(self) -> int:
        return len(set(self.x))

    @property
    def residuals(self) -> tuple[float, ...]:
        return tuple(y - self.response(x) for x, y in zip(self.x, self.y, strict=True))

    @property
    def deviations_percent(self) -> tuple[float | None, ...]:
        """Each standard's back-calculated content against its nominal one; None for a content of 0."""
        return tuple(
            100 * (self.content(y) - x) / abs(x) if x else None for x, y in zip(self.x, self.y, strict=True)
        )

    def response(self, content: float) -> float:
        return self.intercept + self.slope * content

    def content(self, response: float) -> float:
        """Formula 4."""
        return (response - self.intercept) / self.slope

    def leverage(self, content: float) -> float:
        """The variance of the line at a content, in units of s_y²."""
        level = 0.0 if self.through_origin else 1 / math.fsum(self.weights)
        return level + (content - self.x_centre) ** 2 / self.sxx

    def scatter(self) -> float:
        """s_y, for a calculation that has no meaning without one."""
        if self.s_y is None:
            raise StatsError("There are too few points to show any scatter about the line. Measure more.")
        if self.s_y == 0:
            raise StatsError(
                "The points lie exactly on the line, so there is no scatter to judge by. "
                "Use measured responses with all their digits."
            )
        return self.s_y

    def band(self, content: float, alpha: float = 0.05) -> float:
        """Half the width of the line's confidence band at a content, in units of the response."""
        s_y = self.scatter()
        return t_quantile(1 - checks.risk(alpha) / 2, self.df) * s_y * math.sqrt(self.leverage(content))


@dataclass(frozen=True, slots=True)
class ContentInterval:
    content: float
    standard_error: float
    half_width: float
    low: float
    high: float
    replicates: int
    df: int
    in_range: bool
    """Between the lowest and the highest standard, where alone the line is valid (6.1)."""


def _weights(
    x: tuple[float, ...], weighting: Weighting | Numbers
) -> tuple[Literal["none", "1/x", "given"], tuple[float, ...]]:
    if not isinstance(weighting, str):
        given = checks.pairs(x, weighting, ("Content", "Weight"))[1]
        return "given", tuple(checks.positive(weight, "A weight") for weight in given)
    if weighting == "none":
        return "none", (1.0,) * len(x)
    if weighting != "1/x":
        raise StatsError(f'The weighting is "none" or "1/x", not {weighting!r}.')
    if min(x) <= 0:
        raise StatsError(
            f"A content of {min(x):g} has no weight under 1/x. "
            "Leave that level out, or fit without weighting."
        )
    return "1/x", tuple(1 / content for content in x)


def fit_line(
    x: Numbers, y: Numbers, weighting: Weighting | Numbers = "none", *, through_origin: bool = False
) -> Line:
    """Fit responses `y` to contents `x` by least squares (6.2).

    `weighting` is "none", "1/x" or one weight for each point. Two points give a line without s_y.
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
            s_x0 = s_y / abs(slope) * (math.sqrt(x_mean) if kind == "1/x" else 1)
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
    found = checks.by_level(x, y)
    if len(found) != levels:
        raise StatsError(f"A {name} calibration has {levels} level(s), and these data have {len(found)}.")
    for level, responses in found.items():
        if len(responses) < REPLICATES_NEEDED:
            raise StatsError(
                f"A {name} calibration needs {REPLICATES_NEEDED} measurements of each level "
                f"(ISO 8466-1, 6.1), and {level:g} has {len(responses)}."
            )
    if set(found) == {0}:
        raise StatsError("A one-point calibration needs a standard at the top of the range, not a blank.")
    return fit_line(x, y, through_origin=levels == 1)


def fit_one_point(x: Numbers, y: Numbers) -> Line:
    """The line from the origin through one level, measured three times or more (3.2, 6.1)."""
    return _replicated(x, y, 1, "one-point")


def fit_two_point(x: Numbers, y: Numbers) -> Line:
    """The line through two levels, each measured three times or more (3.3, 6.1)."""
    return _replicated(x, y, 2, "two-point")


def content_interval(
    line: Line, responses: Numbers | float, alpha: float = 0.05, *, weight: float | None = None
) -> ContentInterval:
    """A sample's content from its m replicate responses, with its confidence interval.

    A.9 is printed with 1/(N + 1); this uses 1/N + 1/m, as equation 12 of the 1990 edition does.
    `weight` is the sample's own, for a line fitted with given weights.
    """
    values = checks.numbers(responses if isinstance(responses, Iterable) else [responses], "Response")
    s_y, content = line.scatter(), line.content(checks.mean(values))
    if weight is not None:
        spread = 1 / checks.positive(weight, "The sample's weight")
    elif line.weighting == "given":
        raise StatsError("The line was fitted with given weights, so the sample needs a weight too.")
    elif line.weighting == "1/x" and content <= 0:
        raise StatsError(f"The content found, {content:.4g}, has no weight under 1/x, and so no interval.")
    else:
        spread = content if line.weighting == "1/x" else 1.0
    error = s_y / abs(line.slope) * math.sqrt(spread / len(values) + line.leverage(content))
    half = t_quantile(1 - checks.risk(alpha) / 2, line.df) * error
    lowest = min(0.0, *line.x) if line.through_origin and line.levels == 1 else min(line.x)
    return ContentInterval(
        content=content,
        standard_error=error,
        half_width=half,
        low=content - half,
        high=content + half,
        replicates=len(values),
        df=line.df,
        in_range=lowest <= content <= max(line.x),
    )
