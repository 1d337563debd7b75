"""One control's recovery over another's, such as nitrate over nitrite for a reduction column's efficiency."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from qcd.names import fold
from qcd.rules.checks.base import Check, ControlResult, Limits, MethodKeys, Mistake
from qcd.rules.engine.context import Consequence, Context, Figures
from qcd.rules.settings.method import MethodBase
from qcd.rules.spec import SLACK
from qcd.text import digits_apart, percent
from qcd.values import Fraction, Name

if TYPE_CHECKING:
    from qcd.rules.plan import Plan


class RatioLimits(Limits):
    controls: tuple[Name, Name] | None = None
    """The keys of the two controls: the first is divided by the second."""
    low: Fraction | None = None
    high: Fraction | None = None


class Keys(MethodKeys):
    ratio: RatioLimits = RatioLimits()


@dataclass(slots=True)
class Unpaired:
    """A control's latest result, until the other has one too."""

    recovery: float
    reading: int
    sample: str


class Ratio(Check[Keys, Unpaired]):
    name = "ratio"
    title = "Ratio of two controls"
    advice = "Stop releasing results. Check the step that the two controls test, then measure both again."
    explanation = "The first control's recovery over the second's, in percent."
    keys = Keys
    memory = Unpaired
    forgets_at = "series"
    about_one_reading = False

    def _keys(self, plan: "Plan") -> list[str]:
        known = {fold(key): key for key, spec in plan.specs.items() if spec.target}
        return [known[fold(name)] for name in self.named_controls(plan.method) if fold(name) in known]

    def runs(self, plan: "Plan") -> bool:
        return len(self._keys(plan)) == 2

    def named_controls(self, method: MethodBase) -> tuple[str, ...]:
        return self.settings(method).ratio.controls or ()

    def mistakes(self, method: MethodBase) -> Iterator[Mistake]:
        limits = self.settings(method).ratio
        if limits.controls and not (limits.low or limits.high):
            yield Mistake("ratio", 'needs low or high, such as low = "90%"')
        elif limits.controls and fold(limits.controls[0]) == fold(limits.controls[1]):
            yield Mistake("ratio", "must name two different controls")
        elif limits.low and limits.high and limits.low >= limits.high:
            yield Mistake("ratio", "must have low below high")

    def on_control(self, context: Context, result: ControlResult) -> None:
        spec, entry, found = result
        keys, unpaired = self._keys(context.plan), self.remembered(context)
        if spec.key not in keys:
            return
        unpaired[spec.key] = Unpaired(found / spec.target, entry.id, entry.sample)
        if not all(key in unpaired for key in keys):
            return
        first, second = (unpaired.pop(key) for key in keys)
        limits = self.settings(context.plan.method).ratio
        low, high = limits.low, limits.high
        subject = f"The ratio of {first.sample} to {second.sample}"
        consequence = Consequence(rests_on=(first.reading, second.reading))
        figures = Figures(None, low and low * 100, high and high * 100, 100.0, unit="%")
        if second.recovery <= 0:
            message = f"{subject} has no value: {second.sample} was not recovered at all."
            context.report(self.name, None, limits.action, figures, message, consequence)
            return
        ratio = first.recovery / second.recovery
        broken = low if low and ratio * SLACK < low else high if high and ratio > high * SLACK else None
        figures = figures._replace(value=ratio * 100)
        if broken is None:
            context.report(self.name, None, "pass", figures)
            return
        digits = digits_apart(ratio, broken, least=3)
        message = (
            f"{subject} is {percent(ratio, digits)} "
            f"(limit: at {'least' if ratio < broken else 'most'} {percent(broken, digits)})."
        )
        context.report(self.name, None, limits.action, figures, message, consequence)


CHECK = Ratio()
