"""A sample's two spiked portions must agree, by their relative percent difference (RPD)."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from qcd.rules.checks import duplicate, portions, spike
from qcd.rules.checks.base import Check, Portion
from qcd.rules.engine.context import Context, Figures
from qcd.rules.spec import SLACK
from qcd.text import digits_apart, percent

if TYPE_CHECKING:
    from qcd.rules.plan import Plan

_REMEMBERED = 100


@dataclass(slots=True)
class Spikes:
    found: dict[int, float] = field(default_factory=dict)
    """By the reading of their sample."""


class SpikeDuplicate(Check[spike.Keys, Spikes]):
    name = "spike_duplicate"
    title = "Spike duplicate"
    advice = "Check the sample's mixing and the spiking, then spike two portions again."
    keys = spike.Keys
    memory = Spikes
    forgets_at = "series"

    def runs(self, plan: "Plan") -> bool:
        return spike.CHECK.runs(plan)

    def on_portion(self, context: Context, portion: Portion) -> None:
        relation, _, content, parent = portion
        if relation == "duplicate" or not (parent and content and content.is_number):
            return
        spikes = self.remember(context).found
        if relation == "spike":
            spikes[parent.reading] = content.low
            if len(spikes) > _REMEMBERED:
                del spikes[next(iter(spikes))]
        elif (first := spikes.get(parent.reading)) is not None and first + content.low > 0:
            self._judge(
                context, portion, abs(content.low - first) / ((first + content.low) / 2), parent.reading
            )

    def _judge(self, context: Context, portion: Portion, rpd: float, sample: int) -> None:
        """Without `spike.max_rpd`, a duplicate's tolerance in percent is the limit."""
        limits = self.settings(context.plan.method).spike
        usual = duplicate.CHECK.settings(context.plan.method).duplicate.tolerance
        most = limits.max_rpd or (usual.size if usual and usual.relative else None)
        failed = most is not None and rpd > most * SLACK
        digits = digits_apart(rpd, most, least=3) if failed else 3
        limit = f"limit {percent(most, digits)}" if most else "no limit set"
        message = f"{portions.subject(portion)} differs from the first spike by an RPD of {percent(rpd, digits)} ({limit})."
        figures = Figures(rpd * 100, high=most and most * 100, unit="%")
        portions.report(
            context, self.name, limits, figures, message, (sample, "duplicate") if failed else None
        )


CHECK = SpikeDuplicate()
