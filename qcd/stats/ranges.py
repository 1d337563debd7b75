"""The linear range from slopes: point to point (ISO 8466-1:2021, 5.3.3) and from the origin (Annex C)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median
from typing import Literal

from qcd.stats import checks
from qcd.stats.checks import Numbers, StatsError
from qcd.stats.linearity import LEVELS_NEEDED


@dataclass(frozen=True, slots=True)
class LinearRange:
    verdict: Literal["linear", "truncated", "inconclusive"]
    low: float
    high: float
    """With `low`, the range kept. Nothing is dropped when the verdict is inconclusive."""
    levels: tuple[float, ...]
    slopes: tuple[float, ...]
    """From each level to the next."""
    median: float
    deviations: tuple[float, ...]
    """(slope − median) / |median|."""
    tolerance: float


@dataclass(frozen=True, slots=True)
class Responsivity:
    levels: tuple[float, ...]
    """Without a level of 0, which has no responsivity."""
    values: tuple[float, ...]
    median: float
    deviations: tuple[float, ...]
    """(y/x − median) / |median|."""
    outside: tuple[float, ...]
    """The levels beyond the tolerance."""
    tolerance: float


def _level_means(x: Sequence[float], y: Sequence[float], what: str) -> dict[float, float]:
    means = {level: checks.mean(values) for level, values in checks.by_level(x, y).items()}
    if len(means) < LEVELS_NEEDED:
        raise StatsError(f"This needs {LEVELS_NEEDED} {what} or more, and there are {len(means)}.")
    return means


def _about_median(values: Sequence[float], tolerance: float) -> tuple[float, tuple[float, ...]]:
    if not 0 < checks.number(tolerance, "The tolerance") < 1:
        raise StatsError(f"The tolerance is a fraction, such as 0.1 for 10 %, not {tolerance:g}.")
    middle = median(values)
    if checks.is_rounding(abs(middle), values):
        raise StatsError("The median slope is zero: the response does not follow the content.")
    # Rounded so that a slope exactly on the tolerance is inside it, whatever the binary fractions.
    return middle, tuple(round((value - middle) / abs(middle), 12) for value in values)


def _trend(inward: Sequence[float], tolerance: float) -> int:
    """How many slopes to drop at the end where `inward` starts."""
    first, second = inward[:2]
    both = first * second > 0 and min(abs(first), abs(second)) > tolerance
    if not both and abs(first) <= round(3 * tolerance, 12):
        return 0
    return next(i for i, d in enumerate(inward) if d * first <= 0 or abs(d) <= tolerance / 2)


def linear_range(x: Numbers, y: Numbers, tolerance: float = 0.10) -> LinearRange:
    """The range over which the point-to-point slopes keep to their median.

    The standard leaves "systematic trend" to the eye. The rule here is qcd's own, made to give the six
    conclusions of Annex B; docs/standards.md states it.
    """
    means = _level_means(*checks.pairs(x, y), "levels")
    levels = tuple(means)
    slopes = tuple((means[b] - means[a]) / (b - a) for a, b in pairwise(levels))
    middle, deviations = _about_median(slopes, tolerance)
    start = _trend(deviations, tolerance)
    stop = len(slopes) - _trend(deviations[::-1], tolerance)
    kept = deviations[start:stop]
    verdict: Literal["linear", "truncated", "inconclusive"]
    if not kept or 3 * sum(abs(d) > tolerance for d in kept) > len(kept):
        verdict, start, stop = "inconclusive", 0, len(slopes)
    else:
        verdict = "linear" if len(kept) == len(slopes) else "truncated"
    return LinearRange(verdict, levels[start], levels[stop], levels, slopes, middle, deviations, tolerance)


def responsivity(x: Numbers, y: Numbers, tolerance: float = 0.10) -> Responsivity:
    """Each level's y/x against the median of them all. It presumes a line through the origin."""
    points = [point for point in zip(*checks.pairs(x, y), strict=True) if point[0]]
    means = _level_means([p[0] for p in points], [p[1] for p in points], "levels other than zero")
    values = tuple(response / level for level, response in means.items())
    middle, deviations = _about_median(values, tolerance)
    outside = tuple(level for level, d in zip(means, deviations, strict=True) if abs(d) > tolerance)
    return Responsivity(tuple(means), values, middle, deviations, outside, tolerance)
