"""How many results a rule takes, on average, to give an alarm: for independent, normal results.

Those named `…_by_run` are for runs of `size` results that have `share` of their variance in common.

`shift` is in sd. Without one, the run length is the mean distance between false alarms.
"""

import math
import random
from collections.abc import Callable
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from qcd.stats import control_charts as charts
from qcd.stats.runs import mean_variance, median_variance

Array = NDArray[np.float64]

LONGEST_CHART = 1000
"""A cumulative-mean chart that runs longer is counted as this long, which overstates its false alarms."""

_NEVER = 1e15


def _below(z: float) -> float:
    return 0.5 * math.erfc(-z / math.sqrt(2))


def _density(z: Array) -> Array:
    return np.exp(-0.5 * z * z) / math.sqrt(2 * math.pi)


def _nodes(low: float, high: float, count: int) -> tuple[Array, Array]:
    x, weights = np.polynomial.legendre.leggauss(count)
    return low + (x + 1) * (high - low) / 2, weights * (high - low) / 2


def _outside(limit: float, shift: float) -> float:
    return max(_below(shift - limit) + _below(-shift - limit), 1 / _NEVER)


def limit_run_length(limit: float, shift: float = 0.0) -> float:
    """One result beyond ± `limit` sd."""
    return 1 / _outside(limit, shift)


@lru_cache(maxsize=256)
def cusum_run_length(limit: float, shift: float = 0.0, allowance: float = charts.CUSUM_ALLOWANCE) -> float:
    """Two-sided, from sums of zero: Page's integral equations for one excursion, by quadrature."""
    x, weights = _nodes(0, limit, 24 + int(2 * limit))
    starts = np.append(x, 0.0)
    rate = 0.0
    for mean in (shift - allowance, -shift - allowance):
        moves = _density(x[None, :] - starts[:, None] - mean) * weights
        ends = np.array([[1.0, _below(start + mean - limit)] for start in starts])
        inner = np.linalg.solve(np.eye(len(x)) - moves[:-1], ends[:-1])
        length, alarm = ends[-1] + moves[-1] @ inner
        rate += float(alarm / length)
    return 1 / max(rate, 1 / _NEVER)


@lru_cache(maxsize=256)
def ewma_run_length(limit: float, weight: float, shift: float = 0.0, *, narrow_start: bool = True) -> float:
    """From the target. With `narrow_start`, the limits follow the average's sd as qcd's do."""
    reach = limit * math.sqrt(weight / (2 - weight))
    count = 30 + int(5 * reach / weight)

    def moves(origin: Array, x: Array, weights: Array) -> Array:
        return _density((x[None, :] - (1 - weight) * origin[:, None]) / weight - shift) * weights / weight

    unit, unit_weights = _nodes(-1, 1, count)
    at, mass, length = np.zeros(1), np.ones(1), 0.0
    for n in range(1, int(8 / weight) if narrow_start else 1):
        width = limit * charts.ewma_sd(n, weight)
        length += float(mass.sum())
        at, mass = unit * width, mass @ moves(at, unit * width, unit_weights * width)
    x, weights = unit * reach, unit_weights * reach
    onward = np.linalg.solve(np.eye(count) - moves(x, x, weights), np.ones(count))
    length += float(mass @ (1 + moves(at, x, weights) @ onward))
    return length if 0 < length < _NEVER else _NEVER


@lru_cache(maxsize=256)
def cumulative_mean_alarm(
    factor: float, results: int, shift: float = 0.0, after: int = 0, twice: bool = True
) -> tuple[float, float]:
    """The chance that a chart of `results` fails, and the mean number that it takes until it fails or ends.

    Both count from the shift, which comes `after` that many results without an alarm.
    Unless `twice`, one mean outside the belt is a failure.
    """
    step = 0.2
    half = int((factor * math.sqrt(results) + abs(shift) + 12) / step)
    total = np.arange(-half, half + 1) * step
    moves = np.arange(-50, 51) * step
    inside, above, below = (np.zeros(len(total)) for _ in range(3))
    inside[half] = 1.0
    failed = length = 0.0
    alive = 1.0
    for n in range(1, results + 1):
        if n == after + 1:
            alive, failed, length = float((inside + above + below).sum()), 0.0, 0.0
        length += alive - failed if n > after else 0.0
        kernel = _density(moves - (shift if n > after else 0.0)) * step
        from_inside, from_above, from_below = (np.convolve(p, kernel, "same") for p in (inside, above, below))
        over = np.clip((total - factor * math.sqrt(n)) / step + 0.5, 0, 1)
        under = over[::-1]
        if not twice:
            failed += float(from_inside @ (over + under))
            inside = from_inside * (1 - over - under)
            continue
        failed += float(from_above @ over + from_below @ under)
        inside = (from_inside + from_above + from_below) * (1 - over - under)
        above, below = (from_inside + from_below) * over, (from_inside + from_above) * under
    return failed / alive, length / alive


def cumulative_mean_run_length(factor: float, results: int, shift: float = 0.0, twice: bool = True) -> float:
    """A new chart begins every `results`, and after each alarm. A shift comes halfway through one."""
    results = min(max(results, 1), LONGEST_CHART)
    chance, length = cumulative_mean_alarm(factor, results, shift, 0, twice)
    fresh = min(length / max(chance, 1 / _NEVER), _NEVER)
    if not shift:
        return fresh
    chance, length = cumulative_mean_alarm(factor, results, shift, results // 2, twice)
    return length + max(1 - chance, 0.0) * fresh


def cumulative_mean_by_run(factor: float, results: int, share: float, size: int, shift: float = 0.0) -> float:
    """Approximate: a run whose mean ends outside the belt has, as a rule, been outside twice running."""
    size = min(size, results)
    sd = math.sqrt(mean_variance(share, 1, size))
    return size * cumulative_mean_run_length(factor, round(results / size), shift / sd, twice=size == 1)


def cusum_by_run(limit: float, share: float, size: int, shift: float = 0.0) -> float:
    """Of the runs' medians."""
    return size * cusum_run_length(
        limit, shift / math.sqrt(median_variance(share, size)), charts.RUN_ALLOWANCE
    )


@lru_cache(maxsize=64)
def individual_run_length(count: int, results: int, shift: float = 0.0) -> float:
    """`count` of ten beyond 2 sd, on charts that begin anew every `results`."""
    far = _outside(2, shift)
    patterns = np.arange(512)
    fails = np.array([int(pattern).bit_count() + 1 >= count for pattern in patterns])
    mass: Array = np.zeros(512)
    mass[0] = 1.0
    chance = length = 0.0
    for _ in range(min(max(results, 1), LONGEST_CHART)):
        length += float(mass.sum())
        chance += far * float(mass[fails].sum())
        near = np.bincount(patterns << 1 & 511, mass * (1 - far), 512)
        mass = near.astype(float) + np.bincount(
            (patterns << 1 | 1) & 511, np.where(fails, 0, mass * far), 512
        )
    return min(length / max(chance, 1 / _NEVER), _NEVER)


@lru_cache(maxsize=64)
def rule_set_run_length(name: Literal["westgard", "nordtest"], levels: int = 1, shift: float = 0.0) -> float:
    """In results of each level, until a rejection. Simulated with a fixed seed, to within about 4 %."""
    gauss = random.Random(0).gauss
    alarms = 600
    return sum(_until_rejected(name, levels, lambda: gauss(shift, 1)) for _ in range(alarms)) / alarms


def _until_rejected(name: str, levels: int, draw: Callable[[], float]) -> int:
    westgard = [charts.westgard_start() for _ in range(levels + 1)]
    nordtest = [charts.nordtest_start() for _ in range(levels)]
    runs = 0
    while True:
        runs += 1
        run = [draw() for _ in range(levels)]
        for level, z in enumerate(run):
            if name == "nordtest":
                rejected = not charts.NORDTEST_WARNINGS.issuperset(charts.nordtest_step(nordtest[level], z))
            else:
                broken = charts.westgard_step(westgard[level], z) + charts.westgard_step(westgard[-1], z)
                rejected = not charts.WESTGARD_WARNINGS.issuperset(broken) or charts.breaks_range(z, run)
            if rejected:
                return runs


def least_limit(
    run_length: Callable[[float], float], wanted: float, low: float, high: float, step: float
) -> float:
    """The lowest limit from `low` to `high`, in whole steps, whose run length is `wanted` or more."""
    first, last = 0, round((high - low) / step)
    while first < last:
        middle = (first + last) // 2
        if run_length(round(low + middle * step, 6)) >= wanted:
            last = middle
        else:
            first = middle + 1
    return round(low + first * step, 6)
