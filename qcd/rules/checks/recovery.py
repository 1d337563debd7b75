"""What the checks of a recovery share."""

from collections.abc import Iterator

from qcd.rules.checks.base import Limits, Mistake
from qcd.rules.engine.context import Context, Figures
from qcd.rules.spec import SLACK
from qcd.text import percent
from qcd.values import Fraction


class Recovery(Limits):
    low: Fraction = 0.7
    high: Fraction = 1.3

    def mistakes(self, key: str) -> Iterator[Mistake]:
        if self.low >= self.high:
            yield Mistake(key, "must have low below high")


def report(context: Context, rule: str, subject: str, rate: float, limits: Recovery) -> None:
    passed = limits.low <= rate * SLACK and rate <= limits.high * SLACK
    message = f"{subject} was recovered at {percent(rate)} (limits {percent(limits.low)} to {percent(limits.high)})."
    figures = Figures(rate * 100, limits.low * 100, limits.high * 100, 100.0, unit="%")
    context.report(rule, None, "pass" if passed else limits.action, figures, message)
