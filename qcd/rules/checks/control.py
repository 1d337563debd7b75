"""ISO 8466-1, 7.2: a control must read within its tolerance."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from qcd.rules.checks.base import Check
from qcd.rules.engine.context import Consequence, Context, Figures, Remark
from qcd.rules.records import Entry
from qcd.rules.spec import SLACK, Spec
from qcd.text import number
from qcd.values import Section

if TYPE_CHECKING:
    from qcd.rules.plan import Plan


class ControlTolerance(Check[Section, None]):
    """The engine calls it by name, since its verdict decides whether a result counts in the other rules."""

    name = "control"
    title = "Control tolerance"
    advice = "Stop releasing results and measure a fresh control before any more samples."

    def subjects(self, plan: "Plan") -> Iterable[str]:
        return plan.specs

    def passes(self, spec: Spec, found: float | None) -> bool:
        """`found` is None where a qualifier stood in place of the number."""
        return found is not None and (
            spec.tolerance is None or abs(found - spec.target) <= spec.tolerance * SLACK
        )

    def is_failing(self, context: Context, spec: Spec) -> bool:
        return context.memory.signal(self.name, spec.key) is not None

    def report_pass(self, context: Context, spec: Spec, found: float | None) -> None:
        low, high = spec.limits
        context.report(self.name, spec.key, "pass", Figures(found, low, high, spec.target))

    def report_failure(
        self, context: Context, spec: Spec, entry: Entry, found: float | None, overturned: bool
    ) -> None:
        low, high = spec.limits
        if found is None:
            message = f"{entry.sample} read “{entry.qualifier}” instead of a number"
        else:
            message = f"{entry.sample} read {context.amount(found)}, {context.off_target(found, spec.target)}"
        if low is not None and high is not None:
            message += f" (limits {number(low)} to {number(high)})"
        again = self.is_failing(context, spec)
        if again:
            message += ", and has now failed twice running"
        if overturned:
            message += "; its repeat passed, so this result is overturned"
        remark = Remark(f"{message}.", {"overturned": True} if overturned else None)
        consequence = Consequence(recalibrate=again, overturned=overturned)
        context.report(
            self.name, spec.key, "fail", Figures(found, low, high, spec.target), remark, consequence
        )


CHECK = ControlTolerance()
