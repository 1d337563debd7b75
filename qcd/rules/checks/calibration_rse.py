"""US EPA 8000D, 11.5.4.2: the relative standard error of the standards as they read back must stay within its limit."""

from typing import TYPE_CHECKING

from qcd.rules.checks.acceptance import FitCheck
from qcd.rules.curves import Curve, Points
from qcd.rules.engine.context import Context, Figures
from qcd.rules.spec import SLACK
from qcd.stats import StatsError, fit_curve
from qcd.text import digits_apart, number, percent

if TYPE_CHECKING:
    from qcd.rules.plan import Plan

_TOO_FEW = "That takes more standards other than zero than the model has coefficients."


class RelativeStandardError(FitCheck):
    name = "calibration_rse"
    title = "Calibration %RSE"

    def runs(self, plan: "Plan") -> bool:
        return self.limits(plan).max_rse is not None

    def judge(self, context: Context, curve: Curve, points: Points) -> None:
        try:
            self._test(context, curve, points)
        except StatsError as error:
            context.notice("not_checked", f"The calibration's %RSE could not be checked. {error}")

    def _test(self, context: Context, curve: Curve, points: Points) -> None:
        most, figures = self.limits(context.plan).max_rse, curve.describe()
        assert most
        x, y = zip(*points, strict=True)
        fit = fit_curve(x, y, figures.model, figures.weighting, through_origin=figures.through_origin)
        if lost := next(filter(None, fit.without_root), None):
            fault = f"The calibration has no %RSE: the curve never reaches the response of the standard at {number(lost)}."
            self.report(context, Figures(high=most), fault)
            return
        if fit.rse is None:
            raise StatsError(_TOO_FEW)
        rse = fit.rse / 100
        digits = digits_apart(rse, most, least=3)
        fault = f"The calibration's relative standard error is {percent(rse, digits)} (limit {percent(most, digits)})."
        self.report(context, Figures(rse, high=most), fault if rse > most * SLACK else None)


CHECK = RelativeStandardError()
