"""The exponentially weighted moving average of a control's results must stay inside its limits."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from qcd.rules.checks.base import ChartCheck, ChartKeys, ControlResult
from qcd.rules.engine.context import Context, Figures, Remark
from qcd.rules.spec import SLACK
from qcd.stats.control_charts import ewma_sd, ewma_step
from qcd.text import digits_apart, number


class Keys(ChartKeys):
    ewma_weight: Annotated[float, Field(strict=True, ge=0.05, le=1)] = 0.2
    ewma_limit: Annotated[float, Field(strict=True, ge=1, le=6)] = 3.0


@dataclass(slots=True)
class Average:
    n: int = 0
    deviation: float = 0.0
    """From the centre."""


class Ewma(ChartCheck[Keys, Average]):
    name = "ewma"
    title = "Moving average (EWMA)"
    keys = Keys
    actions = ("off", "warn", "fail")
    memory = Average
    forgets_at = "remedy"

    def on_control(self, context: Context, result: ControlResult) -> None:
        spec, entry, found = result
        assert spec.sd
        settings, centre, average = (
            self.settings(spec.settings),
            spec.centre,
            self.remember(context, spec.key),
        )
        average.n += 1
        average.deviation = ewma_step(average.deviation, found - centre, settings.ewma_weight)
        reach = settings.ewma_limit * spec.sd * ewma_sd(average.n, settings.ewma_weight, spec.centre_variance)
        value, low, high = centre + average.deviation, centre - reach, centre + reach
        figures = Figures(value, low, high, centre, spec.sd, average.n)
        if abs(average.deviation) <= reach * SLACK:
            context.report(self.name, spec.key, "pass", figures)
            return
        digits = digits_apart(value, low, high)
        message = (
            f"The moving average (EWMA) of {entry.sample} is {context.amount(value, digits)}, "
            f"{context.off_target(value, centre)}: outside its limits ({number(low, digits)} to {number(high, digits)})."
        )
        context.report(self.name, spec.key, self.status(spec), figures, Remark(message, {"broken": ["EWMA"]}))


CHECK = Ewma()
