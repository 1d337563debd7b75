"""A control's own mean and sd, from results among which a few may be wild."""

import math
from dataclasses import dataclass
from statistics import median

from qcd.stats.checks import Numbers, deviation, mean, numbers
from qcd.stats.distributions import t_quantile

_WILD = 3.5
"""Robust sds. Normal results lie further out once in 2,000."""


@dataclass(frozen=True, slots=True)
class Baseline:
    mean: float
    sd: float
    """0 where the results, or nearly all of them, are identical."""
    n: int
    left_out: int


def learn_baseline(values: Numbers) -> Baseline:
    """The ordinary mean and sd of the results that Huber's robust estimates do not show to be wild."""
    results = numbers(values, "Result", at_least=5)
    centre, scale = huber(results)
    kept = [value for value in results if abs(value - centre) <= _WILD * scale]
    if len(kept) < 2 or not (sd := deviation(kept)):
        middle = median(results)
        same = sum(math.isclose(value, middle) for value in results)
        return Baseline(middle, 0.0, max(same, 1), len(results) - max(same, 1))
    return Baseline(mean(kept), sd, len(kept), len(results) - len(kept))


def huber(values: tuple[float, ...]) -> tuple[float, float]:
    """Pull results in to 1.5 sd until nothing changes; 1.134 makes up for the scatter that this removes."""
    centre = median(values)
    scale = 1.483 * median(abs(value - centre) for value in values) or deviation(values)
    for _ in range(50):
        low, high = centre - 1.5 * scale, centre + 1.5 * scale
        pulled = [min(max(value, low), high) for value in values]
        before, centre, scale = scale, mean(pulled), 1.134 * deviation(pulled)
        if abs(scale - before) <= 1e-4 * scale:
            break
    return centre, scale


def sd_widening(n: float) -> float:
    """An sd from `n` results is itself uncertain: Student's t over the normal quantile, both at 99 %."""
    return t_quantile(0.995, n - 1) / 2.5758293035489
