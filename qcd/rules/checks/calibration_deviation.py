"""Each standard must read back, through the calibration, near its nominal content."""

from typing import TYPE_CHECKING

from qcd.rules.checks.acceptance import FitCheck
from qcd.rules.curves import Curve, Points
from qcd.rules.engine.context import Context, Figures
from qcd.rules.spec import SLACK
from qcd.text import digits_apart, number, percent

if TYPE_CHECKING:
    from qcd.rules.plan import Plan


class Deviation(FitCheck):
    name = "calibration_deviation"
    title = "Standards read back"

    def runs(self, plan: "Plan") -> bool:
        return self.limits(plan).max_deviation is not None

    def judge(self, context: Context, curve: Curve, points: Points) -> None:
        limits = self.limits(context.plan)
        lowest = min(content for content, _ in points if content)

        def limit(level: float) -> float:
            return (level == lowest and limits.max_deviation_lowest) or limits.max_deviation or 0.0

        deviations = []
        for content, response in (point for point in points if point.content):
            if (read_back := curve.invert(response)) is None:
                fault = f"The standard at {number(content)} does not read back: the curve never reaches its response."
                self.report(context, Figures(None, -limit(content), limit(content)), fault)
                return
            deviations.append((read_back / content - 1, content))
        worst, level = max(deviations, key=lambda pair: abs(pair[0]) / limit(pair[1]))
        most = limit(level)
        digits = digits_apart(abs(worst), most, least=3)
        fault = (
            f"The standard at {number(level)} reads back {percent(worst, digits, signed=True)} from its nominal "
            f"content (limit ±{percent(most, digits)})."
        )
        self.report(context, Figures(worst, -most, most), fault if abs(worst) > most * SLACK else None)


CHECK = Deviation()
