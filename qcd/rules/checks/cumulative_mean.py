"""ISO 8196-2, 5.2: the mean of a chart's results must stay inside a belt that narrows with their number."""

import math
from dataclasses import dataclass

from qcd.rules.checks.base import ChartCheck, ControlResult
from qcd.rules.engine.context import Consequence, Context, Figures
from qcd.rules.records import Mark
from qcd.rules.spec import SLACK
from qcd.text import count, digits_apart, number
from qcd.values import Section


@dataclass(slots=True)
class Chart:
    n: int = 0
    deviation: float = 0.0
    """The sum of the results' distances from the centre."""
    side: int = 0
    """Where the last mean lay: above the belt 1, below it -1."""
    not_above: Mark | None = None
    not_below: Mark | None = None
    """The last results that a drift to that side cannot have touched; None for the recalibration."""


class CumulativeMean(ChartCheck[Section, Chart]):
    name = "cumulative_mean"
    title = "Cumulative mean"
    actions = ("fail", "warn")
    memory = Chart

    def on_control(self, context: Context, result: ControlResult) -> None:
        spec, entry, found = result
        assert spec.sd
        chart, centre = self.remember(context, spec.key), spec.centre
        chart.n = n = chart.n + 1
        chart.deviation = total = chart.deviation + found - centre
        if found <= centre:
            chart.not_above = context.mark
        if found >= centre:
            chart.not_below = context.mark
        mean = centre + total / n
        belt = spec.settings.chart_factor * spec.sd / math.sqrt(n / (1 + n * spec.centre_variance))
        side = 0 if abs(total / n) <= belt * SLACK else 1 if total > 0 else -1
        again, chart.side = side == chart.side, side
        figures = Figures(mean, centre - belt, centre + belt, centre, spec.sd, n)
        if not side:
            context.report(self.name, spec.key, "pass", figures)
            return
        digits = digits_apart(mean, centre - belt, centre + belt)
        message = (
            f"The mean of {entry.sample}'s {count(n, 'result')} is {context.amount(mean, digits)}, "
            f"{context.off_target(mean, centre)}: outside the belt "
            f"({number(centre - belt, digits)} to {number(centre + belt, digits)}){' twice running' if again else ''}."
        )
        # The mean lags behind a drift, so its suspects go back further than its last pass.
        back_to = (chart.not_above if side > 0 else chart.not_below) or context.memory.reach_from
        consequence = Consequence(recalibrate=True, back_to=back_to)
        context.report(
            self.name, spec.key, self.status(spec) if again else "warn", figures, message, consequence
        )

    def on_new_centre(self, context: Context, control: str) -> None:
        """The new chart cannot vouch for samples since the old one's last pass."""
        start = context.memory.passed_at(self.name, control)
        self.remembered(context)[control] = Chart(not_above=start, not_below=start)


CHECK = CumulativeMean()
