"""ISO 8196-2, 5.2: single results must not often fall near or outside the individual lines.

The standard defines neither "often" nor "near". Here they are five of ten by default, and beyond 2 sd.
With an `sd_between`, a run that lies to one side as a whole counts once: that is for the cumulative mean to judge.
"""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from qcd.model import Status, from_fields
from qcd.rules.checks.base import ChartCheck, ChartKeys, ControlResult
from qcd.rules.checks.runs import Run, present_run
from qcd.rules.engine.context import Context, Figures
from qcd.rules.spec import SLACK
from qcd.text import digits_apart, number

_LAST_TEN = 0b11_1111_1111


class Keys(ChartKeys):
    individual_count: Annotated[int, Field(strict=True, ge=2, le=10)] = 5


@dataclass(slots=True)
class Chart:
    n: int = 0
    far: int = 0
    """One bit for each of the last ten results: set if it lay beyond 2 sd."""
    run: Run | None = None
    side: int = 0
    """Of that run's last result beyond 2 sd."""

    def is_news(self, run: Run, side: int) -> bool:
        """Whether this result is beyond 2 sd, and its run's last such result was not on the same side."""
        if run != self.run:
            self.run, self.side = run, 0
        news, self.side = side not in (0, self.side), side or self.side
        return news


class Individual(ChartCheck[Keys, Chart]):
    name = "individual"
    title = "Individual results"
    keys = Keys
    actions = ("fail", "warn")
    memory = Chart

    def on_control(self, context: Context, result: ControlResult) -> None:
        spec, entry, found = result
        chart, centre, sd = self.remember(context, spec.key), spec.centre, spec.result_sd
        assert sd
        reach = spec.settings.chart_factor * sd
        far = abs(found - centre) > 2 * sd * SLACK
        if spec.share_between:
            far = chart.is_news(present_run(context, chart.run), far * (1 if found > centre else -1))
        chart.n += 1
        chart.far = (chart.far << 1 | far) & _LAST_TEN
        status: Status = "pass"
        message = None
        if far and chart.far.bit_count() >= self.settings(spec.settings).individual_count:
            status, at_least = self.status(spec), "At least " if spec.share_between else ""
            message = (
                f"{at_least}{chart.far.bit_count()} of {entry.sample}'s last {min(chart.n, 10)} results are more than "
                f"2 sd from its target of {number(centre)}; the latest is {context.amount(found)}."
            )
        elif abs(found - centre) > reach * SLACK:
            status, digits = "warn", digits_apart(found, centre - reach, centre + reach)
            message = (
                f"{entry.sample} read {context.amount(found, digits)}, outside the individual lines "
                f"({number(centre - reach, digits)} to {number(centre + reach, digits)})."
            )
        figures = from_fields(Figures, (found, centre - reach, centre + reach, centre, sd, chart.n, None))
        context.report(self.name, spec.key, status, figures, message)


CHECK = Individual()
