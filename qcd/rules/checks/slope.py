"""ISO 8466-1, 7.3: a low and a high control must give the slope of the calibration."""

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from qcd.names import fold
from qcd.rules.checks.base import Check, ControlResult, MethodKeys
from qcd.rules.engine.context import Consequence, Context, Figures
from qcd.rules.spec import SLACK, Spec
from qcd.text import number
from qcd.values import Fraction, Name

if TYPE_CHECKING:
    from qcd.rules.plan import Plan


class Keys(MethodKeys):
    slope_tolerance: Fraction = 0.10
    slope_controls: tuple[Name, Name] | None = None


@dataclass(slots=True)
class Unpaired:
    """A control's latest result, until the other control has one too."""

    found: float
    reading: int
    sample: str


class Pair(NamedTuple):
    low: Spec
    high: Spec


@lru_cache(maxsize=1024)
def pair_of(plan: "Plan") -> Pair | None:
    """The controls with the lowest and the highest target, or those that are named."""
    named = CHECK.settings(plan.method).slope_controls
    specs = [spec for key, spec in plan.specs.items() if not named or fold(key) in map(fold, named)]
    if not specs:
        return None
    low, high = (pick(specs, key=lambda spec: spec.target) for pick in (min, max))
    return Pair(low, high) if low.target != high.target else None


class Slope(Check[Keys, Unpaired]):
    name = "slope"
    title = "Two-level slope"
    explanation = "The slope from the low and the high control, over the calibration's: 1 is unchanged (ISO 8466-1, 7.3)."
    keys = Keys
    memory = Unpaired
    forgets_at = "series"
    about_one_reading = False

    def runs(self, plan: "Plan") -> bool:
        return pair_of(plan) is not None

    def on_control(self, context: Context, result: ControlResult) -> None:
        spec, entry, found = result
        pair = pair_of(context.plan)
        if pair is None or (spec is not pair.low and spec is not pair.high):
            return
        unpaired = self.remembered(context)
        unpaired[spec.key] = Unpaired(found, entry.id, entry.sample)
        if len(unpaired) < 2:
            return
        low, high = unpaired.pop(pair.low.key), unpaired.pop(pair.high.key)
        ratio = (high.found - low.found) / (pair.high.target - pair.low.target)
        tolerance = self.settings(context.plan.method).slope_tolerance
        figures = Figures(ratio, 1 - tolerance, 1 + tolerance, 1.0, unit="")
        if abs(ratio - 1) <= tolerance * SLACK:
            context.report(self.name, None, "pass", figures)
            return
        message = (
            f"The slope from {low.sample} and {high.sample} is {number(abs(ratio - 1) * 100, 3)} % "
            f"{'above' if ratio > 1 else 'below'} the calibration's (limit ±{number(tolerance * 100)} %)."
        )
        consequence = Consequence(recalibrate=True, rests_on=(low.reading, high.reading))
        context.report(self.name, None, "fail", figures, message, consequence)

    def on_new_settings(self, context: Context) -> None:
        paired = {spec.key for spec in pair_of(context.plan) or ()}
        for control in self.remembered(context).keys() - paired:
            self.forget(context, control)


CHECK = Slope()
