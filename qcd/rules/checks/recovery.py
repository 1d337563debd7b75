"""What the checks of a recovery share."""

import math
from collections.abc import Iterator

from qcd.model import Flag
from qcd.rules.censored import Interval
from qcd.rules.checks import portions
from qcd.rules.checks.base import Mistake
from qcd.rules.engine.context import Context, Figures
from qcd.rules.spec import SLACK
from qcd.text import digits_apart, percent
from qcd.values import Fraction, FractionOrOff


class Recovery(portions.SampleLimits):
    low: Fraction = 0.7
    high: FractionOrOff = 1.3

    def mistakes(self, key: str) -> Iterator[Mistake]:
        if self.high and self.low >= self.high:
            yield Mistake(key, "must have low below high")


def report(
    context: Context, rule: str, subject: str, rates: Interval, limits: Recovery, concerns: tuple[int, Flag]
) -> None:
    """Judge a recovery. One that a censored value leaves on both sides of a limit gives a notice."""
    low, high = limits.low / SLACK, (limits.high or math.inf) * SLACK
    passed = rates.within(low, high)
    if not passed and not rates.outside(low, high):
        context.notice("not_checked", f"{subject} could not be checked: a censored value leaves it open.")
        return
    too_low = rates.high < low
    rate = rates.high if too_low else rates.low
    digits = (
        3
        if passed
        else digits_apart(rate * 100, limits.low * 100, limits.high and limits.high * 100, least=3)
    )
    bound = "" if rates.is_number else "most " if too_low else "least "
    least = percent(limits.low, digits)
    stated = (
        f"limits {least} to {percent(limits.high, digits)}" if limits.high else f"limit: at least {least}"
    )
    message = f"{subject} was recovered at {bound}{percent(rate, digits)} ({stated})."
    figures = Figures(rate * 100, limits.low * 100, limits.high and limits.high * 100, 100.0, unit="%")
    portions.report(context, rule, limits, figures, message, None if passed else concerns)
