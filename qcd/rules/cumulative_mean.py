"""ISO 8196-2, 5.2: the mean of a chart's results must stay inside a belt that narrows with their number."""

import math
from typing import Any

from qcd.model import Status
from qcd.rules.context import SLACK, Context
from qcd.rules.control import off_target
from qcd.rules.plan import Spec
from qcd.rules.records import Entry
from qcd.text import count, number


def judge(context: Context, spec: Spec, sd: float, chart: dict[str, Any], entry: Entry, found: float) -> None:
    target, n = spec.centre, chart["n"]
    chart["deviation"] = total = chart.get("deviation", 0.0) + found - target
    if found <= target:
        chart["not_above"] = context.mark
    if found >= target:
        chart["not_below"] = context.mark
    mean = target + total / n
    belt = spec.settings.chart_factor * sd / math.sqrt(n / (1 + n * spec.centre_variance))
    side = 0 if abs(total / n) <= belt * SLACK else 1 if total > 0 else -1
    before, chart["side"] = chart.get("side", 0), side
    status: Status = "pass"
    message = back_to = None
    if side:
        status = spec.settings.rules.cumulative_mean if side == before else "warn"
        back_to = chart.get("not_above" if side > 0 else "not_below", chart["start"])
        message = (
            f"The mean of {entry.sample}'s {count(n, 'result')} is {context.amount(mean)}, "
            f"{off_target(context, mean, target)}: outside the belt "
            f"({number(target - belt)} to {number(target + belt)}){' twice running' if side == before else ''}."
        )
    context.report(
        "cumulative_mean",
        spec.key,
        status,
        mean,
        target - belt,
        target + belt,
        target,
        sd,
        n,
        message,
        recalibrate=True,
        back_to=back_to,
    )
