"""A CUSUM that runs on across routine recalibrations, and warns before a control fails.

An episode begins when a sum passes its limit. The sum is then held at that limit and must fall to zero,
so ending an episode takes as much evidence as beginning one, however long it has lasted.
"""

import math
from typing import Any

from qcd.rules.context import SLACK, Context
from qcd.rules.control import off_target
from qcd.rules.plan import Spec
from qcd.rules.records import Entry
from qcd.stats.control_charts import CUSUM_ALLOWANCE, cusum_step
from qcd.text import count, number

RULE = "early_drift"

_FURTHEST = 4.0
"""In sd. One wild result is not a drift."""

# A side's excursion from zero is `[sum, results, their total deviation, time of the first, episode]`.
_SUM, _RESULTS, _TOTAL, _BEGAN, _EPISODE = range(5)


def judge(
    context: Context, spec: Spec, sd: float, lasting: dict[str, Any], entry: Entry, found: float
) -> None:
    state = lasting.get(RULE)
    if state is None:
        state = lasting[RULE] = {"sides": [None, None], "warning": None}
    sides = state["sides"]
    deviation = found - spec.centre
    z = deviation / sd
    if abs(z) > _FURTHEST:
        z = math.copysign(_FURTHEST, z)
    # A learned target is off by about its standard error for good, which must not add up to a warning.
    allowance = CUSUM_ALLOWANCE + math.sqrt(spec.centre_variance)
    upper, lower = sides
    sums = cusum_step(upper[_SUM] if upper else 0.0, lower[_SUM] if lower else 0.0, z, allowance)
    limit = spec.settings.early_drift_limit
    for index in (0, 1):
        if not (total := sums[index]):
            sides[index] = None
        elif side := sides[index]:
            side[_SUM] = total
            side[_RESULTS] += 1
            side[_TOTAL] += deviation
        else:
            sides[index] = [total, 1, deviation, entry.time, None]
    if state["warning"] is None:
        if max(sums) <= limit * SLACK:
            return
        state["warning"] = sums.index(max(sums))
    if side := sides[state["warning"]]:
        _warn(context, spec, sd, entry, side, limit)
    else:
        state["warning"] = None
        end(context, spec.key, f"{entry.sample} is back at its target of {number(spec.centre)}.")


def _warn(context: Context, spec: Spec, sd: float, entry: Entry, side: list[Any], limit: float) -> None:
    total, results, deviation, began, episode = side
    side[_SUM], side[_EPISODE] = min(total, limit), entry.time if episode is None else episode
    shift = deviation / results
    message = (
        f"{entry.sample} is drifting: its last {count(results, 'result')} average "
        f"{context.amount(spec.centre + shift)}, {off_target(context, spec.centre + shift, spec.centre)} "
        f"({number(abs(shift) / sd, 2)} sd)."
    )
    detail = {"episode": side[_EPISODE], "began": began, "shift": shift}
    context.report(
        RULE, spec.key, "warn", total, 0.0, limit, spec.centre, sd, results, message, unit="", detail=detail
    )


def end(context: Context, control: str, why: str) -> None:
    context.report(RULE, control, "pass", None, None, None, message=f"The drift warning has ended. {why}")


def answered(context: Context, spec: Spec, state: dict[str, Any], remedy: str) -> None:
    """Someone acted on a fault. Half the evidence stays, so the same episode soon goes on if that did not help."""
    for side in filter(None, state["sides"]):
        side[_SUM] = min(side[_SUM], spec.settings.early_drift_limit / 2)
        side[_RESULTS], side[_TOTAL] = 0, 0.0
    if state["warning"] is not None:
        state["warning"] = None
        end(context, spec.key, f"It was answered by a {remedy}.")
