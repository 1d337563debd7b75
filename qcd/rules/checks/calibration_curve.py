"""Standards must give a quadratic from which contents can be read: one that does not turn inside its range."""

from typing import TYPE_CHECKING

from qcd.rules.checks.acceptance import CalibrationCheck
from qcd.rules.checks.base import NewCalibration
from qcd.rules.engine.context import Context, Figures

if TYPE_CHECKING:
    from qcd.rules.plan import Plan


class UsableCurve(CalibrationCheck[None]):
    """It always fails, whatever the table's `action`: the instrument reads its results from those standards."""

    name = "calibration_curve"
    title = "Calibration curve"

    def runs(self, plan: "Plan") -> bool:
        return plan.method.model == "quadratic"

    def on_calibration(self, context: Context, new: NewCalibration) -> None:
        if new.refusal:
            context.report(self.name, None, "fail", Figures(unit=""), new.refusal)


CHECK = UsableCurve()
