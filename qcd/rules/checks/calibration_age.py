"""A calibration must not be used beyond its greatest age."""

from datetime import timedelta
from typing import TYPE_CHECKING

from qcd.clock import span
from qcd.rules.checks.acceptance import CalibrationCheck
from qcd.rules.engine.context import Context, Figures
from qcd.rules.records import Entry
from qcd.text import digits_apart, number

if TYPE_CHECKING:
    from qcd.rules.plan import Plan

_DAY = span(timedelta(days=1))


class Age(CalibrationCheck[None]):
    name = "calibration_age"
    title = "Calibration age"
    about_the_line = False

    def runs(self, plan: "Plan") -> bool:
        return self.limits(plan).max_age is not None

    def on_injection(self, context: Context, entry: Entry, kind: str) -> None:
        """It gives a finding at each control, and at the first sample that is too late."""
        calibration, max_age = context.memory.calibration, self.limits(context.plan).max_age
        if not calibration or not max_age or kind == "blank":
            return
        age, most = (entry.time - calibration.time) / _DAY, span(max_age) / _DAY
        digits = digits_apart(age, most, least=3)
        if kind == "sample" and age <= most:
            context.note_pass(self.name)
        elif kind == "control" or not context.memory.signal(self.name):
            fault = f"The calibration is {number(age, digits)} days old (limit {number(most, digits)})."
            self.report(context, Figures(age, high=most, unit="d"), fault if age > most else None)


CHECK = Age()
