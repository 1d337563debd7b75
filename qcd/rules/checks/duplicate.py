"""A second portion of a sample must agree with the first."""

from typing import TYPE_CHECKING

from qcd.rules.censored import Interval
from qcd.rules.checks import portions
from qcd.rules.checks.base import Check, Claim, MethodKeys, Portion
from qcd.rules.engine.context import Context, Figures
from qcd.rules.spec import SLACK
from qcd.text import digits_apart
from qcd.values import Name, Names, Number, Tolerance

if TYPE_CHECKING:
    from qcd.rules.plan import Plan

USUAL = ("*_dup", "* dup", "*-dup", "*_duplicate", "* duplicate")


class DuplicateLimits(portions.SampleLimits):
    suffix: Name = "_dup"
    names: Names = ()
    tolerance: Tolerance | None = None
    above: Number | None = None


class Keys(MethodKeys):
    duplicate: DuplicateLimits = DuplicateLimits()


def _nearest(first: Interval, second: Interval) -> tuple[float, float]:
    """The two contents, one from each, that agree best."""
    value = min(max(second.low, first.low), first.high)
    return value, min(max(value, second.low), second.high)


class Duplicate(Check[Keys, None]):
    name = "duplicate"
    title = "Duplicate"
    advice = "Check the sample's mixing and the injection, then measure the pair again."
    keys = Keys

    def runs(self, plan: "Plan") -> bool:
        return self.settings(plan.method).duplicate.tolerance is not None

    def claim(self, context: Context, name: str) -> Claim | None:
        limits = self.settings(context.plan.method).duplicate
        return portions.claim(context, name, "duplicate", (f"*{limits.suffix}", *limits.names), USUAL)

    def on_portion(self, context: Context, portion: Portion) -> None:
        limits = self.settings(context.plan.method).duplicate
        if portion.relation != "duplicate" or not (pair := portions.contents(context, portion)):
            return
        assert limits.tolerance and portion.parent
        found, original = _nearest(*pair)
        mean, censored = (found + original) / 2, not all(content.is_number for content in pair)
        undetected = portion.parent.flag == "not_detected" and found <= (
            context.plan.method.detection_limit or 0
        )
        if undetected or (limits.above is not None and mean <= limits.above):
            return
        difference, most = found - original, limits.tolerance.around(mean)
        failed, subject = abs(difference) > most * SLACK, portions.subject(portion)
        if censored and not failed:
            if difference or any(content.is_number for content in pair):
                context.notice(
                    "not_checked", f"{subject} could not be checked: a censored value leaves it open."
                )
            return
        digits = digits_apart(abs(difference), most) if failed else 4
        message = (
            f"{subject} differs from its original by {'at least ' if censored else ''}"
            f"{context.amount(abs(difference), digits)} (limit {context.amount(most, digits)})."
        )
        flagged = (portion.parent.reading, "duplicate") if failed else None
        portions.report(context, self.name, limits, Figures(difference, -most, most, 0.0), message, flagged)  # type: ignore[arg-type]


CHECK = Duplicate()
