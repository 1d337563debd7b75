"""A calibration's slope must stay near that of the last one that was accepted. A quadratic's is taken mid-range."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from qcd.rules.checks.acceptance import CalibrationCheck
from qcd.rules.checks.base import NewCalibration, Recalibration
from qcd.rules.engine.context import Context, Figures
from qcd.rules.spec import SLACK
from qcd.text import digits_apart, percent

if TYPE_CHECKING:
    from qcd.rules.plan import Plan


class Reference(NamedTuple):
    slope: float
    unit: str | None


@dataclass(slots=True)
class Accepted:
    references: list[Reference] = field(default_factory=list)
    """The last accepted slope. After a readjustment also the one then in force, which may be the new normal."""


class SlopeChange(CalibrationCheck[Accepted]):
    """It comes after the other checks of a calibration, since one that fails any of them is not accepted."""

    name = "calibration_slope_change"
    title = "Change of slope"
    advice = (
        "Stop releasing results. Check the standards and recalibrate. If the sensitivity has changed for good, "
        "say why with `qcd readjusted` first."
    )
    memory = Accepted
    forgets_at = "never"

    def runs(self, plan: "Plan") -> bool:
        return self.limits(plan).max_slope_change is not None

    def on_calibration(self, context: Context, new: NewCalibration) -> None:
        calibration, before = new.calibration, new.before
        most, accepted = self.limits(context.plan).max_slope_change, self.recall(context)
        if accepted is None:
            accepted = self.remember(context)
            accepted.references = (
                [Reference(before.curve.sensitivity, before.unit)] if before and before.curve else []
            )
        if not (most and calibration.curve):
            return
        slope = calibration.curve.sensitivity
        changes = [slope / last.slope - 1 for last in accepted.references if last.unit == calibration.unit]
        if changes:
            change = min(changes, key=abs)
            digits = digits_apart(abs(change), most, least=3)
            fault = (
                f"The slope changed by {percent(change, digits, signed=True)} from the last accepted "
                f"(limit ±{percent(most, digits)})."
            )
            self.report(context, Figures(change, -most, most), fault if abs(change) > most * SLACK else None)
        if not any(signal.status == "fail" for signal in context.memory.signals):
            accepted.references = [Reference(slope, calibration.unit)]

    def on_recalibration(self, context: Context, event: Recalibration) -> None:
        in_force, accepted = context.memory.calibration, self.recall(context)
        if event.readjustment and accepted and in_force and in_force.curve:
            accepted.references[1:] = [Reference(in_force.curve.sensitivity, in_force.unit)]

    def on_new_settings(self, context: Context) -> None:
        if not self.runs(context.plan):
            self.forget(context)


CHECK = SlopeChange()
