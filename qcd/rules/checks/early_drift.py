"""A CUSUM that runs on across routine recalibrations, and warns before a control fails.

An episode begins when a sum passes its limit. The sum is then held at that limit and must fall to zero,
so ending an episode takes as much evidence as beginning one, however long it has lasted.

With an `sd_between` it takes one value a run. That is known when the run has ended, and dated at its last control.
"""

import math
from dataclasses import dataclass, field
from statistics import median
from typing import Annotated, Literal, NamedTuple, cast

from pydantic import Field

from qcd.model import from_fields
from qcd.rules.checks.base import ChartCheck, ChartKeys, ControlResult, Recalibration
from qcd.rules.checks.runs import Run, present_run
from qcd.rules.engine.context import Context, Figures, Remark
from qcd.rules.engine.memory import Memory, Signal
from qcd.rules.records import Mark
from qcd.rules.spec import SLACK, Spec
from qcd.stats.control_charts import CUSUM_ALLOWANCE, RUN_ALLOWANCE, cusum_step
from qcd.stats.runs import run_value
from qcd.text import count, number

_FURTHEST = 4.0
"""In sd. One wild result is not a drift."""


class Keys(ChartKeys):
    early_drift_limit: Annotated[float, Field(strict=True, ge=2, le=30)] = 9.0
    early_drift_run_limit: Annotated[float, Field(strict=True, ge=2, le=30)] = 5.2


@dataclass(slots=True)
class Excursion:
    """One of the two sums, since it last left zero."""

    sum: float
    results: int
    """Or runs."""
    deviation: float
    """The total of those results' distances from the centre."""
    began: int
    episode: int | None = None
    """When it first gave a warning."""


@dataclass(slots=True)
class OpenRun:
    """A control's results in a run that may yet go on. The rest is of the last of them."""

    run: Run
    mark: Mark
    sample: str = ""
    unit: str | None = None
    values: list[float] = field(default_factory=list)


class Step(NamedTuple):
    """What one result, or one run, adds to the sums."""

    sample: str
    deviation: float
    """From the centre, in the analyte's unit."""
    z: float
    allowance: float


@dataclass(slots=True)
class Cusum:
    by_run: bool = False
    open_run: OpenRun | None = None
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

    def limit(self, spec: Spec) -> float:
        keys = self.settings(spec.settings)
        return keys.early_drift_limit if spec.share_between is None else keys.early_drift_run_limit

    def on_control(self, context: Context, result: ControlResult) -> None:
        spec, entry, found = result
        assert spec.sd
        cusum = self.remember(context, spec.key)
        if spec.share_between is not None:
            self._gather(context, cusum, result)
            return
        z = (found - spec.centre) / spec.sd
        if abs(z) > _FURTHEST:
            z = math.copysign(_FURTHEST, z)
        # A learned target is off by about its standard error for good, which must not add up to a warning.
        allowance = CUSUM_ALLOWANCE + math.sqrt(spec.centre_variance)
        self._add(context, cusum, spec, from_fields(Step, (entry.sample, found - spec.centre, z, allowance)))

    def _gather(self, context: Context, cusum: Cusum, result: ControlResult) -> None:
        run = present_run(context, cusum.open_run.run if cusum.open_run else None)
        if cusum.open_run and cusum.open_run.run != run:
            self._close_run(context, cusum, result.spec)
        values = cusum.open_run.values if cusum.open_run else []
        values.append(result.found)
        cusum.by_run, cusum.open_run = (
            True,
            OpenRun(run, context.mark, result.entry.sample, context.unit, values),
        )

    def _close_run(self, context: Context, cusum: Cusum, spec: Spec) -> None:
        run, cusum.open_run = cusum.open_run, None
        assert run and spec.sd and spec.share_between is not None
        value, sd = run_value([(found - spec.centre) / spec.sd for found in run.values], spec.share_between)
        allowance = RUN_ALLOWANCE + math.sqrt(spec.centre_variance) / sd
        present = context.mark, context.unit
        context.mark, context.unit = run.mark, run.unit
        self._add(
            context, cusum, spec, Step(run.sample, median(run.values) - spec.centre, value / sd, allowance)
        )
        context.mark, context.unit = present

    def awaits_series_end(self, context: Context) -> bool:
        return bool(self.undecided(context.memory))

    def undecided(self, memory: Memory) -> list[Mark]:
        """The readings that may yet get a finding of this rule, since their run has not ended."""
        sums = cast("dict[str, Cusum]", memory.checks.get(self.name, {}))
        return [cusum.open_run.mark for cusum in sums.values() if cusum.open_run]

    def on_run_end(self, context: Context) -> None:
        if self.undecided(context.memory):
            for control, cusum in self.remembered(context).items():
                if cusum.open_run:
                    self._close_run(context, cusum, context.plan.specs[control])

    def _add(self, context: Context, cusum: Cusum, spec: Spec, step: Step) -> None:
        sample, deviation, z, allowance = step
        upper, lower = cusum_step(
            cusum.upper.sum if cusum.upper else 0.0, cusum.lower.sum if cusum.lower else 0.0, z, allowance
        )
        cusum.upper = _carried_on(cusum.upper, upper, deviation, context.mark.time)
        cusum.lower = _carried_on(cusum.lower, lower, deviation, context.mark.time)
        if cusum.warning is None:
            if max(upper, lower) <= self.limit(spec) * SLACK:
                return
            cusum.warning = "upper" if upper >= lower else "lower"
        if excursion := cusum.upper if cusum.warning == "upper" else cusum.lower:
            self._warn(context, spec, sample, excursion)
        else:
            cusum.warning = None
            self._end(context, spec.key, f"{sample} is back at its target of {number(spec.centre)}.")

    def _warn(self, context: Context, spec: Spec, sample: str, excursion: Excursion) -> None:
        assert spec.sd
        limit = self.limit(spec)
        figures = Figures(excursion.sum, 0.0, limit, spec.centre, spec.sd, excursion.results, unit="")
        excursion.sum = min(excursion.sum, limit)
        if excursion.episode is None:
            excursion.episode = context.mark.time
        shift = excursion.deviation / excursion.results
        counted = count(excursion.results, "result" if spec.share_between is None else "run")
        message = (
            f"{sample} is drifting: its last {counted} average "
            f"{context.amount(spec.centre + shift)}, {context.off_target(spec.centre + shift, spec.centre)} "
            f"({number(abs(shift) / spec.sd, 2)} sd)."
        )
        detail = {"episode": excursion.episode, "began": excursion.began, "shift": shift}
        if spec.share_between is not None:
            detail["by_run"] = True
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
            # Where every run recalibrates, one that follows a failure says nothing of a drift across runs.
            if cusum.by_run and cusum.warning is None:
                continue
            cusum.open_run, limit = None, self.limit(context.plan.specs[control])
            for excursion in filter(None, (cusum.upper, cusum.lower)):
                excursion.sum = min(excursion.sum, limit / 2)
                excursion.results, excursion.deviation = 0, 0.0
            if cusum.warning is not None:
                cusum.warning = None
                remedy = "readjustment" if event.readjustment else "recalibration"
                self._end(context, control, f"It was answered by a {remedy}.")

    def on_new_settings(self, context: Context) -> None:
        """Sums of results and sums of runs do not mix."""
        super().on_new_settings(context)
        for control, cusum in list(self.remembered(context).items()):
            if cusum.by_run != (context.plan.specs[control].share_between is not None):
                self.forget(context, control)


CHECK = EarlyDrift()
