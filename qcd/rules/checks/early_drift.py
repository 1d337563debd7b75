"""A CUSUM that runs on across routine recalibrations, and warns before a control fails.

An episode begins when a sum passes its limit. The sum is then held at that limit and must fall to zero,
so ending an episode takes as much evidence as beginning one, however long it has lasted.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from qcd.rules.checks.base import ChartCheck, ChartKeys, ControlResult, Recalibration
from qcd.rules.engine.context import Context, Figures, Remark
from qcd.rules.engine.memory import Signal
from qcd.rules.spec import SLACK
from qcd.stats.control_charts import CUSUM_ALLOWANCE, cusum_step
from qcd.text import count, number

_FURTHEST = 4.0
"""In sd. One wild result is not a drift."""


class Keys(ChartKeys):
    early_drift_limit: Annotated[float, Field(strict=True, ge=2, le=30)] = 9.0


@dataclass(slots=True)
class Excursion:
    """One of the two sums, since it last left zero."""

    sum: float
    results: int
    deviation: float
    """The total of those results' distances from the centre."""
    began: int
    episode: int | None = None
    """When it first gave a warning."""


@dataclass(slots=True)
class Cusum:
    upper: Excursion | None = None
    lower: Excursion | None = None
    warning: Literal["upper", "lower"] | None = None


def _carried_on(excursion: Excursion | None, total: float, deviation: float, time: int) -> Excursion | None:
    if not total:
        return None
    if not excursion:
        return Excursion(total, 1, deviation, time)
    excursion.sum = total
    excursion.results += 1
    excursion.deviation += deviation
    return excursion


class EarlyDrift(ChartCheck[Keys, Cusum]):
    name = "early_drift"
    title = "Early drift warning"
    keys = Keys
    actions = ("warn", "off")
    memory = Cusum
    forgets_at = "remedy"
    outlasts_recalibration = True
    explains_a_pass = True

    def on_control(self, context: Context, result: ControlResult) -> None:
        spec, entry, found = result
        assert spec.sd
        cusum, deviation = self.remember(context, spec.key), found - spec.centre
        z = deviation / spec.sd
        if abs(z) > _FURTHEST:
            z = math.copysign(_FURTHEST, z)
        # A learned target is off by about its standard error for good, which must not add up to a warning.
        allowance = CUSUM_ALLOWANCE + math.sqrt(spec.centre_variance)
        upper, lower = cusum_step(
            cusum.upper.sum if cusum.upper else 0.0, cusum.lower.sum if cusum.lower else 0.0, z, allowance
        )
        cusum.upper = _carried_on(cusum.upper, upper, deviation, entry.time)
        cusum.lower = _carried_on(cusum.lower, lower, deviation, entry.time)
        limit = self.settings(spec.settings).early_drift_limit
        if cusum.warning is None:
            if max(upper, lower) <= limit * SLACK:
                return
            cusum.warning = "upper" if upper >= lower else "lower"
        if excursion := cusum.upper if cusum.warning == "upper" else cusum.lower:
            self._warn(context, result, excursion, limit)
        else:
            cusum.warning = None
            self._end(context, spec.key, f"{entry.sample} is back at its target of {number(spec.centre)}.")

    def _warn(self, context: Context, result: ControlResult, excursion: Excursion, limit: float) -> None:
        spec, entry, _ = result
        assert spec.sd
        figures = Figures(excursion.sum, 0.0, limit, spec.centre, spec.sd, excursion.results, unit="")
        excursion.sum = min(excursion.sum, limit)
        if excursion.episode is None:
            excursion.episode = entry.time
        shift = excursion.deviation / excursion.results
        message = (
            f"{entry.sample} is drifting: its last {count(excursion.results, 'result')} average "
            f"{context.amount(spec.centre + shift)}, {context.off_target(spec.centre + shift, spec.centre)} "
            f"({number(abs(shift) / spec.sd, 2)} sd)."
        )
        detail = {"episode": excursion.episode, "began": excursion.began, "shift": shift}
        context.report(self.name, spec.key, "warn", figures, Remark(message, detail, excursion.episode))

    def _end(self, context: Context, control: str | None, why: str) -> None:
        context.report(self.name, control, "pass", Figures(), f"The drift warning has ended. {why}")

    def withdraw(self, context: Context, signal: Signal, reason: str) -> None:
        self._end(context, signal.rule.control, reason)

    def on_recalibration(self, context: Context, event: Recalibration) -> None:
        """After a remedy half the evidence stays, so the same episode soon goes on if that did not help."""
        if not event.remedy:
            return
        for control, cusum in self.remembered(context).items():
            limit = self.settings(context.plan.specs[control].settings).early_drift_limit
            for excursion in filter(None, (cusum.upper, cusum.lower)):
                excursion.sum = min(excursion.sum, limit / 2)
                excursion.results, excursion.deviation = 0, 0.0
            if cusum.warning is not None:
                cusum.warning = None
                remedy = "readjustment" if event.readjustment else "recalibration"
                self._end(context, control, f"It was answered by a {remedy}.")


CHECK = EarlyDrift()
