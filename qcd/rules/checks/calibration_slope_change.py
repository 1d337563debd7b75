"""A calibration's slope must stay near that of the one before."""

from typing import TYPE_CHECKING

from qcd.rules.checks.acceptance import CalibrationCheck
from qcd.rules.checks.base import NewCalibration
from qcd.rules.engine.context import Context, Figures
from qcd.rules.spec import SLACK
from qcd.text import percent

if TYPE_CHECKING:
    from qcd.rules.plan import Plan


class SlopeChange(CalibrationCheck[None]):
    name = "calibration_slope_change"
    title = "Change of slope"

    def runs(self, plan: "Plan") -> bool:
        return self.limits(plan).max_slope_change is not None

    def on_calibration(self, context: Context, new: NewCalibration) -> None:
        calibration, _, before = new
        most = self.limits(context.plan).max_slope_change
        if not (most and before and before.curve and calibration.curve and before.unit == calibration.unit):
            return
        change = calibration.curve.slope / before.curve.slope - 1
        fault = f"The slope changed by {percent(change, signed=True)} from the last (limit ±{percent(most)})."
        self.report(context, Figures(change, -most, most), fault if abs(change) > most * SLACK else None)


CHECK = SlopeChange()
