"""What the checks of a calibration share: the table `calibration`, and how they report."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from qcd.rules.checks.base import Check, Limits, M, MethodKeys, NewCalibration
from qcd.rules.curves import Curve, Points
from qcd.rules.engine.context import Context, Figures
from qcd.values import Fraction, PeriodOrOff

if TYPE_CHECKING:
    from qcd.rules.plan import Plan

_FEW_LEVELS = "The calibration's fit could not be checked: that takes three levels."


class Acceptance(Limits):
    """What a calibration must meet."""

    min_r_squared: Annotated[float, Field(strict=True, gt=0, le=1)] | None = None
    max_deviation: Fraction | None = None
    max_deviation_lowest: Fraction | None = None
    """For the lowest standard, where it may be further off than the others."""
    max_rse: Fraction | None = None
    linearity: Literal["mandel", "point_to_point"] | None = None
    max_slope_change: Fraction | None = None
    max_age: PeriodOrOff = None


class Keys(MethodKeys):
    calibration: Acceptance = Acceptance()


class CalibrationCheck(Check[Keys, M]):
    advice = "Stop releasing results. Check the standards and recalibrate."
    keys = Keys
    about_the_line = True
    about_one_reading = False

    def limits(self, plan: "Plan") -> Acceptance:
        return self.settings(plan.method).calibration

    def report(self, context: Context, figures: Figures, fault: str | None) -> None:
        """Without a `fault`, it is a pass."""
        status = self.limits(context.plan).action if fault else "pass"
        context.report(self.name, None, status, figures._replace(unit=figures.unit or ""), fault)


class FitCheck(CalibrationCheck[None]):
    """A check of how well the curve fits its standards."""

    def on_calibration(self, context: Context, new: NewCalibration) -> None:
        if new.calibration.curve and len({point.content for point in new.points}) >= 3:
            self.judge(context, new.calibration.curve, new.points)
        elif not new.refusal:
            context.notice_once("not_checked", _FEW_LEVELS, "fit")

    def judge(self, context: Context, curve: Curve, points: Points) -> None:
        raise NotImplementedError
