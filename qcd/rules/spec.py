"""One control for one analyte, with its limits worked out."""

from dataclasses import dataclass
from math import sqrt
from typing import NamedTuple
from zoneinfo import ZoneInfo

from qcd.clock import day_bounds, ticks
from qcd.rules.settings.target import Baseline, TargetBase
from qcd.values import Margin

SLACK = 1 + 1e-9
"""A value on a limit passes, also where binary arithmetic puts it a hair outside."""


def tidy(value: float) -> float:
    """Drop the noise of binary arithmetic, so that 50 + 10 % is 55."""
    return float(f"{value:.12g}")


def distance(margin: Margin, target: float, scale: float) -> float:
    """A configured margin in the analyte's unit."""
    return margin.around(target) if margin.relative else margin.size * scale


class Learned(NamedTuple):
    """A baseline that a control has learned from its own results."""

    mean: float
    sd: float
    n: int
    widening: float
    """Makes up for the uncertainty of a learned sd."""


@dataclass(frozen=True, slots=True)
class Spec:
    """What a control must read, in the analyte's unit."""

    key: str
    lot: str | None
    target: float
    tolerance: float | None
    limits: tuple[float, float] | tuple[None, None]
    sd: float | None
    scale: float
    """From the unit in which `settings` are written to the analyte's."""
    settings: TargetBase
    centre: float
    """Of the chart: the learned baseline, else the target."""
    centre_variance: float
    """In sd²: 1/n₀ for a centre learned from n₀ results, else 0."""
    result_sd: float | None
    """Of one result about the centre, so with the centre's own uncertainty."""


def make_spec(
    key: str,
    lot: str | None,
    settings: TargetBase,
    scale: float,
    target: float,
    learned: Learned | None = None,
) -> Spec:
    tolerance, sd = (
        tidy(distance(margin, target, scale)) if margin else None
        for margin in (settings.tolerance, settings.sd)
    )
    limits = (None, None) if tolerance is None else (tidy(target - tolerance), tidy(target + tolerance))
    centre, variance = target, 0.0
    if learned:
        centre, variance = tidy(learned.mean), 1 / learned.n
        sd = sd or tidy(learned.sd * learned.widening) or None
    elif settings.baseline:
        sd = None
    result_sd = sd and sd * sqrt(1 + variance)
    return Spec(key, lot, target, tolerance, limits, sd, scale, settings, centre, variance, result_sd)


class Window(NamedTuple):
    """The results that a baseline is learned from. `until` is the first tick after its period."""

    since: int | None
    until: int | None
    results: int | None


def window_of(baseline: Baseline, zone: ZoneInfo) -> Window:
    since = ticks(day_bounds(baseline.since, zone)[0]) if baseline.since else None
    until = ticks(day_bounds(baseline.until, zone)[1]) if baseline.until else None
    return Window(since, until, baseline.results)


@dataclass(frozen=True, slots=True)
class Learner:
    """A control that learns its baseline. Without a configured target it has no `Spec` until it has learned."""

    key: str
    lot: str | None
    certified: float | None
    scale: float
    settings: TargetBase
    window: Window

    @property
    def rests_on(self) -> object:
        """When any of this changes, the baseline is learned anew."""
        return self.lot, self.certified, self.window, self.settings.sd is None
