"""A calibration must be straight, by Mandel's test or by its point-to-point slopes."""

from typing import TYPE_CHECKING

from qcd.rules.checks.acceptance import FitCheck
from qcd.rules.curves import Curve, Points
from qcd.rules.engine.context import Context, Figures
from qcd.stats import StatsError, assess_calibration
from qcd.text import number

if TYPE_CHECKING:
    from qcd.rules.plan import Plan


class Linearity(FitCheck):
    name = "calibration_linearity"
    title = "Linearity"

    def runs(self, plan: "Plan") -> bool:
        return self.limits(plan).linearity is not None and plan.method.model != "quadratic"

    def judge(self, context: Context, curve: Curve, points: Points) -> None:
        try:
            self._test(context, curve, points)
        except StatsError as error:
            context.notice("not_checked", f"The calibration's linearity could not be checked. {error}")

    def _test(self, context: Context, curve: Curve, points: Points) -> None:
        contents, responses = zip(*points, strict=True)
        assessment = assess_calibration(contents, responses, curve.describe().weighting)
        if self.limits(context.plan).linearity == "mandel":
            if not (test := assessment.mandel):
                raise StatsError(assessment.missing["mandel"])
            fault = f"Mandel's test finds the calibration curved (p = {number(test.p, 2)}, limit 0.01)."
            self.report(context, Figures(test.p, low=0.01), None if test.linear else fault)
            return
        if not (linear := assessment.linear_range):
            raise StatsError(assessment.missing["linear_range"])
        if linear.verdict == "inconclusive":
            raise StatsError("Its point-to-point slopes scatter too much to tell.")
        fault = f"The calibration is linear only from {number(linear.low)} to {number(linear.high)}."
        self.report(context, Figures(), None if linear.verdict == "linear" else fault)


CHECK = Linearity()
