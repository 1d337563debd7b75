"""A second portion of a sample must agree with the first."""

from typing import TYPE_CHECKING

from qcd.rules.checks import portions
from qcd.rules.checks.base import Check, Limits, MethodKeys
from qcd.rules.engine.context import Context, Figures
from qcd.rules.records import Entry
from qcd.rules.spec import SLACK
from qcd.values import Name, Number, Tolerance

if TYPE_CHECKING:
    from qcd.rules.plan import Plan


class DuplicateLimits(Limits):
    suffix: Name = "_dup"
    tolerance: Tolerance | None = None
    above: Number | None = None


class Keys(MethodKeys):
    duplicate: DuplicateLimits = DuplicateLimits()


class Duplicate(Check[Keys, None]):
    name = "duplicate"
    title = "Duplicate"
    advice = "Check the sample's mixing and the injection, then measure the pair again."
    keys = Keys

    def runs(self, plan: "Plan") -> bool:
        return self.settings(plan.method).duplicate.tolerance is not None

    def on_sample(self, context: Context, entry: Entry, found: float | None) -> None:
        limits = self.settings(context.plan.method).duplicate
        original = portions.original_of(context, entry, found, limits.suffix)
        if found is None or original is None or not limits.tolerance:
            return
        mean = (found + original) / 2
        if limits.above is not None and mean <= limits.above:
            return
        difference, most = found - original, limits.tolerance.around(mean)
        message = (
            f"{entry.sample} differs from its original by {context.amount(abs(difference))} "
            f"(limit {context.amount(most)})."
        )
        status = "pass" if abs(difference) <= most * SLACK else limits.action
        context.report(self.name, None, status, Figures(difference, -most, most, 0.0), message)


CHECK = Duplicate()
