"""ISO 8466-1, 6.4.3: the internal standard's response in each injection, against its mean in the standards."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from qcd.rules.censored import Interval
from qcd.rules.checks import recovery
from qcd.rules.checks.base import Check, MethodKeys, Mistake
from qcd.rules.engine.context import Context
from qcd.rules.records import Entry
from qcd.rules.settings.method import MethodBase

if TYPE_CHECKING:
    from qcd.rules.plan import Plan

_NO_REFERENCE = (
    "The internal standard's recovery is not checked: no standards with its response are in force."
)


class Keys(MethodKeys):
    internal_standard_recovery: recovery.Recovery | None = None


class InternalStandard(Check[Keys, None]):
    name = "internal_standard"
    title = "Internal standard"
    advice = "Check the internal standard's dosing and the sample's matrix, then measure it again."
    keys = Keys

    def runs(self, plan: "Plan") -> bool:
        return plan.by_ratio and self.settings(plan.method).internal_standard_recovery is not None

    def mistakes(self, method: MethodBase) -> Iterator[Mistake]:
        if limits := self.settings(method).internal_standard_recovery:
            yield from limits.mistakes("internal_standard_recovery")

    def on_injection(self, context: Context, entry: Entry, kind: str) -> None:
        calibration = context.memory.calibration
        limits = self.settings(context.plan.method).internal_standard_recovery
        assert limits
        if not calibration or not calibration.istd:
            context.notice_once("not_checked", _NO_REFERENCE, self.name)
        elif entry.istd_response is None:
            context.notice("not_checked", f"{entry.sample} has no response of its internal standard.")
        else:
            subject = f"The internal standard in {entry.sample}"
            rate = entry.istd_response / calibration.istd
            recovery.report(
                context, self.name, subject, Interval(rate, rate), limits, (entry.id, "internal_standard")
            )


CHECK = InternalStandard()
