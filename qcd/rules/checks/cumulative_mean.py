"""ISO 8196-2, 5.2: the mean of a chart's results must stay inside a belt that narrows with their number."""

import math
from dataclasses import dataclass, field

from qcd.model import from_fields
from qcd.rules.checks.base import ChartCheck, ControlResult
from qcd.rules.checks.runs import Run, present_run
from qcd.rules.engine.context import Consequence, Context, Figures
from qcd.rules.records import Mark
from qcd.rules.spec import SLACK
from qcd.stats.runs import mean_variance
from qcd.text import count, digits_apart, number
from qcd.values import Section

_APART = 2.0
"""In sd. A result that lies this far beyond all others on its chart is a gross outlier."""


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
    run: Run | None = None
    in_run: int = 0
    shared: int = 0
    """Σnᵢ² − n over the chart's runs. This and the two around it are kept only with an `sd_between`."""
    extremes: list[float] = field(default_factory=list)
    """The two lowest and the two highest distances from the centre, in order."""

    def add_to_run(self, run: Run, deviation: float) -> None:
        before = self.in_run if run == self.run else 0
        self.run, self.in_run, self.shared = run, before + 1, self.shared + 2 * before
        self.extremes = sorted([*self.extremes, deviation])
        del self.extremes[2:-2]

    def rests_on_one_result(self, belt: float, sd: float) -> bool:
        """Whether the mean would be inside the belt but for a gross outlier."""
        if len(self.extremes) < 2:
            return False
        furthest, next_furthest = self.extremes[:: -self.side][:2]
        mean_of_others = (self.deviation - furthest) / (self.n - 1)
        return abs(furthest - next_furthest) > _APART * sd and mean_of_others * self.side <= belt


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
        if spec.share_between is None:
            belt = spec.settings.chart_factor * spec.sd / math.sqrt(n / (1 + n * spec.centre_variance))
        else:
            chart.add_to_run(present_run(context, chart.run), found - centre)
            variance = mean_variance(spec.share_between, (n + chart.shared) / n**2, n) + spec.centre_variance
            belt = spec.settings.chart_factor * spec.sd * math.sqrt(variance)
        side = 0 if abs(total / n) <= belt * SLACK else 1 if total > 0 else -1
        again, chart.side = side == chart.side, side
        figures = from_fields(Figures, (mean, centre - belt, centre + belt, centre, spec.sd, n, None))
        if not side:
            context.report(self.name, spec.key, "pass", figures)
            return
        digits = digits_apart(mean, centre - belt, centre + belt)
        message = (
            f"The mean of {entry.sample}'s {count(n, 'result')} is {context.amount(mean, digits)}, "
            f"{context.off_target(mean, centre)}: outside the belt "
            f"({number(centre - belt, digits)} to {number(centre + belt, digits)}){' twice running' if again else ''}."
        )
        if spec.share_between is not None and chart.rests_on_one_result(belt, spec.sd):
            again = False
            message += " It is inside without its one outlying result, so this is no stop."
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
