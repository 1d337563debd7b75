"""A blank must not read above its limit."""

import math
from typing import TYPE_CHECKING

from qcd.rules import censored
from qcd.rules.censored import Interval
from qcd.rules.checks.base import Check, Lack, Limits, MethodKeys
from qcd.rules.engine.context import Context, Figures
from qcd.rules.records import Entry
from qcd.rules.spec import tidy
from qcd.text import digits_apart, number
from qcd.values import Number

if TYPE_CHECKING:
    from qcd.rules.plan import Plan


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

    def on_blank(self, context: Context, entry: Entry, content: Interval | Lack | None) -> None:
        settings = self.settings(context.plan.method).blank
        limit, qualifier = settings.limit, (entry.qualifier or "").strip()
        assert limit is not None
        if isinstance(content, Lack):
            context.notice("not_checked", f"The blank {entry.sample} {content.cause}.")
            return
        if censored.is_too_high(qualifier):
            content = Interval(math.inf, math.inf)
        elif censored.is_not_detected(qualifier) and content and not any(map(str.isdigit, qualifier)):
            # No peak is what a blank should give, also where its limit lies below the detection limit.
            content = Interval(0.0, 0.0)
        if not content or (content.low <= limit < tidy(content.high) and not content.is_number):
            message = f"The blank {entry.sample} read “{qualifier}”, which its limit cannot judge."
            context.notice("not_checked", message)
            return
        passed, found = tidy(content.high) <= limit, None if qualifier else content.high
        digits = 4 if passed or found is None else digits_apart(found, limit)
        reading = f"“{qualifier}”" if found is None else context.amount(found, digits)
        side = "within" if passed else "above"
        message = f"The blank {entry.sample} read {reading}, {side} its limit of {number(limit, digits)}."
        context.report(
            self.name, None, "pass" if passed else settings.action, Figures(found, high=limit), message
        )


CHECK = Blank()
