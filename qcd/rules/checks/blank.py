"""A blank must not read above its limit."""

import re
from typing import TYPE_CHECKING

from qcd.rules.checks.base import Check, Lack, Limits, MethodKeys
from qcd.rules.engine.context import Context, Figures
from qcd.rules.records import Entry
from qcd.rules.spec import tidy
from qcd.text import number
from qcd.values import Number

if TYPE_CHECKING:
    from qcd.rules.plan import Plan

_NOTHING_FOUND = re.compile(r"n\.? ?[ad]\.?|not (detected|found)|no peak|<\s*(lo[dq]|m?dl)", re.IGNORECASE)


class BlankLimits(Limits):
    limit: Number | None = None


class Keys(MethodKeys):
    blank: BlankLimits = BlankLimits()


class Blank(Check[Keys, None]):
    name = "blank"
    title = "Blank"
    advice = "Stop releasing results. Look for contamination or carry-over, then measure a fresh blank."
    keys = Keys

    def runs(self, plan: "Plan") -> bool:
        return self.settings(plan.method).blank.limit is not None

    def on_blank(self, context: Context, entry: Entry, found: float | Lack | None) -> None:
        settings = self.settings(context.plan.method).blank
        limit = settings.limit
        assert limit is not None
        if isinstance(found, Lack):
            context.notice("not_checked", f"The blank {entry.sample} {found.cause}.")
            return
        qualifier = (entry.qualifier or "").strip()
        if found is not None:
            passed, reading = tidy(found) <= limit, context.amount(found)
        elif _shows_none(context, entry, qualifier, limit):
            passed, reading = True, f"“{qualifier}”"
        elif qualifier.startswith(">"):
            passed, reading = False, f"“{qualifier}”"
        else:
            context.notice(
                "not_checked", f"The blank {entry.sample} read “{qualifier}”, which its limit cannot judge."
            )
            return
        message = f"The blank {entry.sample} read {reading}, {'within' if passed else 'above'} its limit of {number(limit)}."
        context.report(
            self.name, None, "pass" if passed else settings.action, Figures(found, high=limit), message
        )


def _shows_none(context: Context, entry: Entry, qualifier: str, limit: float) -> bool:
    """No peak is what a blank should give, and so is "less than" a value within the limit."""
    bound = re.fullmatch(r"<\s*(-?\d+(?:[.,]\d+)?)", qualifier)
    if bound and (scale := context.plan.factor(entry.unit)):
        return tidy(float(bound[1].replace(",", ".")) * scale) <= limit
    return _NOTHING_FOUND.fullmatch(qualifier) is not None


CHECK = Blank()
