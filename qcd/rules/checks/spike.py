"""ISO 8466-1, 6.3.3: what was added to a portion of a sample must be found again."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from qcd.rules.censored import Interval
from qcd.rules.checks import portions, recovery
from qcd.rules.checks.base import Check, Claim, MethodKeys, Mistake, Portion
from qcd.rules.engine.context import Context
from qcd.rules.settings.method import MethodBase
from qcd.text import percent
from qcd.values import Fraction, FractionOrOff, Name, Names, Positive

if TYPE_CHECKING:
    from qcd.rules.plan import Plan

USUAL = ("*_spike", "* spike", "*-spike", "*_spk", "* spk", "*_MS", "* MS", "*-MS", "*_LFM", "* LFM")
USUAL_DUPLICATES = ("*_MSD", "* MSD", "*-MSD", "*_LFMD", "* LFMD", "*_spike_dup", "* spike dup")


class SpikeLimits(recovery.Recovery):
    suffix: Name = "_spike"
    names: Names = ()
    duplicate_names: Names = ()
    added: Positive | None = None
    min_added: FractionOrOff = 0.1
    """Of the sample's own content. A smaller spike drowns in that content's scatter."""
    max_rpd: Fraction | None = None


class Keys(MethodKeys):
    spike: SpikeLimits = SpikeLimits()


class Spike(Check[Keys, None]):
    name = "spike"
    title = "Spike recovery"
    advice = "Spike the sample again. If it fails again, its matrix interferes."
    keys = Keys

    def runs(self, plan: "Plan") -> bool:
        return self.settings(plan.method).spike.added is not None

    def mistakes(self, method: MethodBase) -> Iterator[Mistake]:
        return self.settings(method).spike.mistakes("spike")

    def claim(self, context: Context, name: str) -> Claim | None:
        limits = self.settings(context.plan.method).spike
        return portions.claim(
            context, name, "spike_duplicate", limits.duplicate_names, USUAL_DUPLICATES
        ) or portions.claim(context, name, "spike", (f"*{limits.suffix}", *limits.names), USUAL)

    def on_portion(self, context: Context, portion: Portion) -> None:
        limits = self.settings(context.plan.method).spike
        if portion.relation == "duplicate" or not (pair := portions.contents(context, portion)):
            return
        (spiked, native), added = pair, limits.added
        assert added and portion.parent
        subject = f"The spike in {portions.subject(portion)}"
        if limits.min_added and added < limits.min_added * native.low:
            context.notice(
                "not_checked",
                f"{subject} is not evaluated: {context.amount(added)} is less than {percent(limits.min_added)} "
                f"of the sample's own {context.amount(native.low)}.",
            )
            return
        rates = Interval((spiked.low - native.high) / added, (spiked.high - native.low) / added)
        recovery.report(context, self.name, subject, rates, limits, (portion.parent.reading, "spike"))


CHECK = Spike()
