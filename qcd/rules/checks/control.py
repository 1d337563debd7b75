"""ISO 8466-1, 7.2: a control must read within its limits."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from qcd.model import from_fields
from qcd.rules import censored
from qcd.rules.censored import Interval
from qcd.rules.checks.base import Check
from qcd.rules.engine.context import Consequence, Context, Figures, Remark
from qcd.rules.engine.memory import Exemption
from qcd.rules.records import Entry
from qcd.rules.spec import SLACK, Spec, tidy
from qcd.text import digits_apart, number
from qcd.values import Section

if TYPE_CHECKING:
    from qcd.rules.plan import Plan

_GROSS = 5
"""In sd. Beyond it, a control that has no limits fails all the same."""
_LAST_NINE = 0b1_1111_1111


@dataclass(slots=True)
class Record:
    overturned: int = 0
    """One bit for each of the control's last nine results: set if a repeat overturned it."""


def exemption(spec: Spec, entry: Entry, found: float | None) -> Exemption | None:
    """Which samples the method spares from this failure."""
    exempt = spec.settings.exempt
    too_high = censored.is_too_high(entry.qualifier or "") if found is None else found > spec.target
    of_blank = found if too_high and spec.role == "method_blank" else None
    reach = exempt.within * abs(spec.target) * SLACK if exempt.within and spec.role == "check" else -1.0
    spared = Exemption(
        not_detected=exempt.not_detected and too_high,
        above=tidy(exempt.times_blank * of_blank) if exempt.times_blank and of_blank else None,
        earlier=found is not None and abs(found - spec.target) <= reach,
    )
    return spared if any(spared) else None


class ControlTolerance(Check[Section, Record]):
    """The engine calls it by name, since its verdict decides whether a result counts in the other rules."""

    name = "control"
    title = "Control tolerance"
    advice = "Stop releasing results and measure a fresh control before any more samples."
    memory = Record
    forgets_at = "never"

    def subjects(self, plan: "Plan") -> Iterable[str]:
        return plan.specs

    def passes(self, spec: Spec, found: float) -> bool:
        if spec.tolerance is not None:
            return spec.lowest <= found <= spec.highest
        return not spec.result_sd or abs(found - spec.centre) <= _GROSS * spec.result_sd * SLACK

    def passes_censored(self, spec: Spec, content: Interval | None) -> bool:
        """A qualifier passes only if every content that it may stand for would."""
        return bool(content and spec.tolerance is not None and content.within(spec.lowest, spec.highest))

    def vouches(self, spec: Spec, found: float | None) -> bool:
        """Whether a pass is evidence. Without limits, that takes a result inside the individual lines."""
        if spec.tolerance is not None:
            return True
        reach = spec.settings.chart_factor * (spec.result_sd or -math.inf)
        return found is not None and abs(found - spec.centre) <= reach * SLACK

    def may_be_overturned(self, context: Context, spec: Spec) -> bool:
        """The solution is not at fault a third time within ten results."""
        record = self.recall(context, spec.key)
        return not record or record.overturned.bit_count() < 2

    def _count(self, context: Context, spec: Spec, overturned: bool) -> None:
        if overturned or self.recall(context, spec.key):
            record = self.remember(context, spec.key)
            record.overturned = (record.overturned << 1 | overturned) & _LAST_NINE
            if not record.overturned:
                self.forget(context, spec.key)

    def report_pass(self, context: Context, spec: Spec, found: float | None) -> None:
        low, high = spec.limits
        context.report(
            self.name,
            spec.key,
            "pass",
            from_fields(Figures, (found, low, high, spec.target, None, None, None)),
        )
        if context.memory.checks.get(self.name):
            self._count(context, spec, overturned=False)

    def report_failure(
        self, context: Context, spec: Spec, entry: Entry, found: float | None, again: bool, overturned: bool
    ) -> str:
        """Returns its message. What the failure reaches depends on the control's role."""
        message = _reading(context, spec, entry, found)
        too_often = not again and not self.may_be_overturned(context, spec)
        if again:
            message += ", and has now failed twice running"
        elif overturned:
            message += "; its repeat passed, so this result is overturned"
        elif too_often:
            message += "; that is its third failure within ten results, so no repeat overturns it"
        self._count(context, spec, overturned or too_often)
        consequence = Consequence(stands=not spec.opens_batches)
        if spec.role == "check":
            # The first check after a calibration spares nothing: the calibration itself is in doubt.
            passed_before = context.memory.passed_at(self.name, spec.key) != context.memory.reach_from
            spared = exemption(spec, entry, found) if passed_before else None
            consequence = Consequence(
                recalibrate=again or (spec.settings.recalibrate_after == 1 and not overturned),
                overturned=overturned,
                exemption=spared,
            )
        low, high = spec.limits
        remark = Remark(f"{message}.", {"overturned": True} if overturned else None)
        figures = Figures(found, low, high, spec.target)
        context.report(
            self.name, spec.key, "warn" if spec.role == "advisory" else "fail", figures, remark, consequence
        )
        return remark.message


def _reading(context: Context, spec: Spec, entry: Entry, found: float | None) -> str:
    low, high = spec.limits
    digits = 4 if found is None else digits_apart(found, low, high)
    if found is None:
        message = f"{entry.sample} read “{entry.qualifier}” instead of a number"
    elif spec.role == "method_blank":
        message = f"The method blank {entry.sample} read {context.amount(found, digits)}"
    else:
        off = context.off_target(found, spec.target, digits - 1)
        message = f"{entry.sample} read {context.amount(found, digits)}, {off}"
    if low is not None and high is not None:
        return f"{message} (limits {number(low, digits)} to {number(high, digits)})"
    if low is not None or high is not None:
        return f"{message} (limit: at {'most' if low is None else 'least'} {number(high if low is None else low, digits)})"
    return f"{message} (limit {_GROSS} sd)" if found is not None else message


CHECK = ControlTolerance()
