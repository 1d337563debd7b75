"""ISO 8466-1, 6.3.3: what was added to a portion of a sample must be found again."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from qcd.rules.checks import portions, recovery
from qcd.rules.checks.base import Check, MethodKeys, Mistake
from qcd.rules.engine.context import Context
from qcd.rules.records import Entry
from qcd.rules.settings.method import MethodBase
from qcd.values import Name, Positive

if TYPE_CHECKING:
    from qcd.rules.plan import Plan


class SpikeLimits(recovery.Recovery):
    suffix: Name = "_spike"
    added: Positive | None = None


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

    def on_sample(self, context: Context, entry: Entry, found: float | None) -> None:
        limits = self.settings(context.plan.method).spike
        original = portions.original_of(context, entry, found, limits.suffix)
        if found is not None and original is not None and limits.added:
            rate = (found - original) / limits.added
            recovery.report(context, self.name, f"The spike in {entry.sample}", rate, limits)


CHECK = Spike()
