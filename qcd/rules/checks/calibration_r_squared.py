"""A calibration's r² must reach its limit."""

from typing import TYPE_CHECKING

from qcd.rules.checks.acceptance import FitCheck
from qcd.rules.curves import Curve, Points
from qcd.rules.engine.context import Context, Figures
from qcd.rules.spec import SLACK
from qcd.text import digits_apart, number

if TYPE_CHECKING:
    from qcd.rules.plan import Plan


class RSquared(FitCheck):
    name = "calibration_r_squared"
    title = "Calibration r²"

    def runs(self, plan: "Plan") -> bool:
        return self.limits(plan).min_r_squared is not None

    def judge(self, context: Context, curve: Curve, points: Points) -> None:
        value, least = curve.describe().r_squared, self.limits(context.plan).min_r_squared
        assert value is not None and least
        digits = digits_apart(value, least, least=5)
        fault = (
            f"The calibration's r² is {number(value, digits)}, below the limit of {number(least, digits)}."
        )
        self.report(context, Figures(value, low=least), fault if value * SLACK < least else None)


CHECK = RSquared()
