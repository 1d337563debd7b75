"""Control-chart rules, one result at a time. `z` is a result's distance from its target, in sd.

What a rule remembers is a short list of numbers, which its step changes in place. A value on a limit passes.
"""

import math

CUSUM_ALLOWANCE = 0.5
"""k: half the step, in sd, that the CUSUM finds soonest."""
RUN_ALLOWANCE = 0.75
"""k for one value a run, in that value's sd."""

WESTGARD_WARNINGS = frozenset({"1-2s"})
NORDTEST_WARNINGS = frozenset({"7 rising", "7 falling", "10 of 11"})

_LAST_THREE, _LAST_ELEVEN = 0b111, 0b111_1111_1111


def cusum_step(
    upper: float, lower: float, z: float, allowance: float = CUSUM_ALLOWANCE
) -> tuple[float, float]:
    """The tabular CUSUM's two sums, neither of them negative."""
    upper += z - allowance
    lower -= z + allowance
    return upper if upper > 0 else 0.0, lower if lower > 0 else 0.0


def ewma_step(average: float, z: float, weight: float) -> float:
    return average + weight * (z - average)


def ewma_sd(n: int, weight: float, target_variance: float = 0.0) -> float:
    """Of the average after `n` results. `target_variance` is 1/n₀ for a target estimated from n₀ results."""
    start = (1 - weight) ** n
    return math.sqrt(weight / (2 - weight) * (1 - start * start) + (1 - start) ** 2 * target_variance)


def westgard_start() -> list[int]:
    """How many results in a row lie beyond 2 sd, 1 sd and the target; negative below it."""
    return [0, 0, 0]


def westgard_step(runs: list[int], z: float) -> list[str]:
    """The rules that this result breaks in one stream of results. R-4s needs a run: see `breaks_range`."""
    side = 1 if z > 0 else -1 if z < 0 else 0
    size = z * side
    beyond_2s, beyond_1s, any_size = runs if runs[2] * side > 0 else (0, 0, 0)
    runs[0] = beyond_2s = beyond_2s + side if size > 2 else 0
    runs[1] = beyond_1s = beyond_1s + side if size > 1 else 0
    runs[2] = any_size = any_size + side
    broken = []
    if beyond_2s:
        broken.append("1-3s" if size > 3 else "1-2s")
        if beyond_2s * side >= 2:
            broken.append("2-2s")
    if beyond_1s * side >= 4:
        broken.append("4-1s")
    if any_size * side >= 10:
        broken.append("10x")
    return broken


def breaks_range(z: float, others: list[float]) -> bool:
    """R-4s: this result and another of its run lie beyond 2 sd on opposite sides."""
    return abs(z) > 2 and any(abs(other) > 2 and other * z < 0 for other in others)


def nordtest_start() -> list[float]:
    """The last z, the length of its rise or fall, and bit masks of results above and below 0 and 2 sd."""
    return [0.0, 0, 0, 0, 0, 0]


def nordtest_step(state: list[float], z: float) -> list[str]:
    """The rules of Nordtest TR 569 that this result breaks."""
    last, trend = state[0], state[1]
    if trend and z > last:
        trend = trend + 1 if trend > 0 else 2
    elif trend and z < last:
        trend = trend - 1 if trend < 0 else -2
    else:
        trend = 1
    above = (int(state[2]) << 1 | (z > 0)) & _LAST_ELEVEN
    below = (int(state[3]) << 1 | (z < 0)) & _LAST_ELEVEN
    high = (int(state[4]) << 1 | (z > 2)) & _LAST_THREE
    low = (int(state[5]) << 1 | (z < -2)) & _LAST_THREE
    state[:] = z, trend, above, below, high, low
    broken = []
    if abs(z) > 2:
        if abs(z) > 3:
            broken.append("1-3s")
        if (high if z > 0 else low).bit_count() >= 2:
            broken.append("2 of 3")
    if abs(trend) >= 7:
        broken.append("7 rising" if trend > 0 else "7 falling")
    if above.bit_count() >= 10 or below.bit_count() >= 10:
        broken.append("10 of 11")
    return broken
