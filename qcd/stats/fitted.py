"""What every fitted calibration function shares: its weights, its scatter and the interval of a result."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from qcd.stats import checks
from qcd.stats.checks import Numbers, StatsError
from qcd.stats.distributions import t_quantile

Weighting = Literal["none", "1/x", "1/x2"]

_POWERS: dict[Weighting, int] = {"none": 0, "1/x": 1, "1/x2": 2}


def weighting_named(name: str) -> Weighting:
    """A weighting as qcd spells it. `1/x²` and `1/x^2` are `1/x2`; case and spaces do not matter."""
    plain = "".join(name.lower().split()).replace("²", "2").replace("^2", "2")
    for weighting in _POWERS:
        if plain == weighting:
            return weighting
    raise StatsError(f'The weighting is "none", "1/x" or "1/x2", not {name!r}.')


def relative_variance(content: float, weighting: Weighting) -> float:
    """The variance of a response at a content, in units of s_y²: one over its weight."""
    return content ** _POWERS[weighting]


def weights_of(x: tuple[float, ...], weighting: Weighting) -> tuple[float, ...]:
    if weighting != "none" and min(x) <= 0:
        raise StatsError(
            f"A content of {min(x):g} has no weight under {weighting}. "
            "Leave that level out, or fit without weighting."
        )
    return tuple(1 / relative_variance(content, weighting) for content in x)


class Fitted(ABC):
    """A calibration function with the standards that it was fitted to."""

    __slots__ = ()

    x: tuple[float, ...]
    y: tuple[float, ...]
    weighting: Weighting | Literal["given"]
    through_origin: bool
    intercept: float
    slope: float
    s_y: float | None
    df: int

    @abstractmethod
    def response(self, content: float) -> float: ...

    @abstractmethod
    def content(self, response: float) -> float | None:
        """The content that gives a response; None if the function never reaches it."""

    @abstractmethod
    def sensitivity(self, content: float) -> float:
        """The function's slope at a content."""

    @abstractmethod
    def leverage(self, content: float) -> float:
        """The variance of the function at a content, in units of s_y²."""

    @property
    def shape(self) -> Literal["line", "curve"]:
        """What to call it in a sentence."""
        return "line"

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
            None if not x or read_back is None else 100 * (read_back - x) / abs(x)
            for x, read_back in zip(self.x, map(self.content, self.y), strict=True)
        )

    def scatter(self) -> float:
        """s_y, for a calculation that has no meaning without one."""
        if self.s_y is None:
            raise StatsError(
                f"There are too few points to show any scatter about the {self.shape}. Measure more."
            )
        if self.s_y == 0:
            raise StatsError(
                f"The points lie exactly on the {self.shape}, so there is no scatter to judge by. "
                "Use measured responses with all their digits."
            )
        return self.s_y

    def band(self, content: float, alpha: float = 0.05) -> float:
        """Half the width of the confidence band at a content, in units of the response."""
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
    """Between the lowest and the highest standard, where alone the calibration is valid (6.1)."""


def content_interval(
    line: Fitted, responses: Numbers | float, alpha: float = 0.05, *, weight: float | None = None
) -> ContentInterval:
    """A sample's content from its m replicate responses, with its confidence interval.

    `line` is a `Line` or a `Curve`. ISO 8466-1's A.9 is printed with 1/(N + 1); this uses 1/N + 1/m, as
    equation 12 of the 1990 edition does. `weight` is the sample's own, for a line fitted with given weights.
    """
    values = checks.numbers(responses if isinstance(responses, Iterable) else [responses], "Response")
    s_y, content = line.scatter(), line.content(checks.mean(values))
    if content is None or not line.sensitivity(content):
        raise StatsError(f"No content can be read from a response of {checks.mean(values):g} on this curve.")
    if weight is not None:
        spread = 1 / checks.positive(weight, "The sample's weight")
    elif line.weighting == "given":
        raise StatsError("The line was fitted with given weights, so the sample needs a weight too.")
    elif line.weighting != "none" and content <= 0:
        raise StatsError(
            f"The content found, {content:.4g}, has no weight under {line.weighting}, and so no interval."
        )
    else:
        spread = relative_variance(content, line.weighting)
    error = s_y / abs(line.sensitivity(content)) * math.sqrt(spread / len(values) + line.leverage(content))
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
