"""ISO 8466-1, 7.3: a low and a high control must give the slope of the calibration."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from qcd.names import fold
from qcd.rules.checks.base import Check, ControlResult, MethodKeys
from qcd.rules.engine.context import Consequence, Context, Figures
from qcd.rules.settings.method import MethodBase
from qcd.rules.spec import SLACK, Spec
from qcd.text import digits_apart, number, percent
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


def _candidates(plan: "Plan") -> Pair | None:
    """The checks with the lowest and the highest target, or the controls that are named."""
    named = [fold(name) for name in CHECK.named_controls(plan.method)]
    specs = [
        spec for key, spec in plan.specs.items() if (fold(key) in named if named else key in plan.vouching)
    ]
    if not specs or CHECK.action(plan.method) == "off":
        return None
    low, high = (pick(specs, key=lambda spec: spec.target) for pick in (min, max))
    return Pair(low, high) if low.target != high.target else None


def _scatter(pair: Pair) -> float:
    """How far chance alone moves the slope: from twice each control's sd, else a third of its tolerance."""
    spreads = (2 * spec.sd if spec.sd else (spec.tolerance or 0.0) / 3 for spec in pair)
    return math.hypot(*spreads) / (pair.high.target - pair.low.target)


def too_near(plan: "Plan") -> str | None:
    """Says so if the two levels are too near for their slope to mean anything."""
    pair, settings = _candidates(plan), CHECK.settings(plan.method)
    if not pair or _scatter(pair) <= settings.slope_tolerance * SLACK:
        return None
    outcome = "Expect false failures" if settings.slope_controls else "No slope is checked"
    low, high = plan.name_of(pair.low.key), plan.name_of(pair.high.key)
    return (
        f"{outcome}: {low} ({number(pair.low.target)}) and {high} ({number(pair.high.target)}) are "
        f"too close for a slope. Their scatter alone moves it by {percent(_scatter(pair), 2)}, and slope_tolerance "
        f"is {percent(settings.slope_tolerance)}."
    )


@lru_cache(maxsize=1024)
def pair_of(plan: "Plan") -> Pair | None:
    """The two controls that give the slope. A pair that the laboratory named is used however near it is."""
    return _candidates(plan) if CHECK.named_controls(plan.method) or not too_near(plan) else None


class Slope(Check[Keys, Unpaired]):
    name = "slope"
    title = "Two-level slope"
    explanation = "The slope from the low and the high control, over the calibration's: 1 is unchanged (ISO 8466-1, 7.3)."
    keys = Keys
    actions = ("fail", "warn", "off")
    memory = Unpaired
    forgets_at = "series"
    about_one_reading = False

    def runs(self, plan: "Plan") -> bool:
        return pair_of(plan) is not None

    def named_controls(self, method: MethodBase) -> tuple[str, ...]:
        return self.settings(method).slope_controls or ()

    def on_control(self, context: Context, result: ControlResult) -> None:
        spec, entry, found = result
        pair = pair_of(context.plan)
        if pair is None or spec.key not in (pair.low.key, pair.high.key):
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
        digits = digits_apart(abs(ratio - 1), tolerance, least=3)
        message = (
            f"The slope from {low.sample} and {high.sample} is {number(abs(ratio - 1) * 100, digits)} % "
            f"{'above' if ratio > 1 else 'below'} the calibration's (limit ±{number(tolerance * 100)} %)."
        )
        consequence = Consequence(recalibrate=True, rests_on=(low.reading, high.reading))
        fails = self.action(context.plan.method) == "fail"
        context.report(self.name, None, "fail" if fails else "warn", figures, message, consequence)

    def on_new_settings(self, context: Context) -> None:
        paired = {spec.key for spec in pair_of(context.plan) or ()}
        for control in self.remembered(context).keys() - paired:
            self.forget(context, control)


CHECK = Slope()
