"""One control for one analyte, with its limits worked out."""

from dataclasses import dataclass, replace
from math import inf, sqrt
from typing import NamedTuple
from zoneinfo import ZoneInfo

from qcd.clock import day_bounds, ticks
from qcd.model import Role
from qcd.rules.settings.target import Baseline, TargetBase
from qcd.stats.runs import mean_variance
from qcd.values import Limit, Margin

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
    sd_between: float | None = None
    sharing: float = 0.0
    """Σnᵢ²/n² over the runs that it was learned from."""


@dataclass(frozen=True, slots=True)
class Spec:
    """What a control must read, in the analyte's unit."""

    key: str
    lot: str | None
    target: float
    tolerance: float | None
    """The distance to the nearer limit; None if it has none."""
    limits: tuple[float | None, float | None]
    lowest: float
    highest: float
    """The limits for comparing: infinite where there is none, and a hair wide."""
    sd: float | None
    share_between: float | None
    """The share of sd² that the results of one run have in common. None takes them as independent."""
    scale: float
    """From the unit in which `settings` are written to the analyte's."""
    settings: TargetBase
    centre: float
    """Of the chart: the learned baseline, else the target."""
    centre_variance: float
    """In sd²: 1/n₀ for a centre learned from n₀ independent results, more from shared runs, else 0."""
    result_sd: float | None
    """Of one result about the centre, so with the centre's own uncertainty."""
    role: Role
    opens_batches: bool
    expires: int | None
    """The first tick after its last day."""

    def initial(self) -> "Spec":
        """As the first check after a calibration."""
        margin = self.settings.initial_tolerance
        reach = margin and tidy(distance(margin, self.target, self.scale))
        if not reach:
            return self
        low, high = self.limits
        low = max(tidy(self.target - reach), -inf if low is None else low)
        high = min(tidy(self.target + reach), inf if high is None else high)
        hair = (SLACK - 1) * reach
        return replace(self, tolerance=reach, limits=(low, high), lowest=low - hair, highest=high + hair)

    @property
    def has_limits(self) -> bool:
        return self.tolerance is not None or self.sd is not None

    @property
    def sd_between(self) -> float | None:
        return None if self.sd is None or self.share_between is None else self.sd * sqrt(self.share_between)

    def has_expired(self, time: int) -> bool:
        return self.expires is not None and time >= self.expires


class Solution(NamedTuple):
    """A control as it is configured for one analyte."""

    key: str
    lot: str | None
    settings: TargetBase
    scale: float
    zone: ZoneInfo


def _limit(limit: Limit | None, target: float, scale: float, otherwise: float | None) -> float | None:
    if limit is None:
        return otherwise
    return tidy(target + abs(target) * (limit.size - 1) if limit.relative else limit.size * scale)


def make_spec(solution: Solution, target: float, learned: Learned | None = None) -> Spec:
    key, lot, settings, scale, zone = solution
    tolerance, sd = (
        tidy(distance(margin, target, scale)) if margin else None
        for margin in (settings.tolerance, settings.sd)
    )
    low = _limit(settings.low, target, scale, None if tolerance is None else tidy(target - tolerance))
    high = _limit(settings.high, target, scale, None if tolerance is None else tidy(target + tolerance))
    if settings.low or settings.high:
        tolerance = tidy(min(abs(limit - target) for limit in (low, high) if limit is not None))
    hair = (SLACK - 1) * (tolerance or abs(target))
    centre, variance, share = target, 0.0, None
    if sd and settings.sd_between:
        share = min(1.0, (distance(settings.sd_between, target, scale) / sd) ** 2)
    if learned:
        if not sd and learned.sd_between:
            share = min(1.0, (learned.sd_between / learned.sd) ** 2)
        centre, variance = tidy(learned.mean), mean_variance(share or 0.0, learned.sharing, learned.n)
        sd = sd or tidy(learned.sd * learned.widening) or None
    elif settings.baseline:
        sd = share = None
    return Spec(
        key=key,
        lot=lot,
        target=target,
        tolerance=tolerance,
        limits=(low, high),
        lowest=-inf if low is None else low - hair,
        highest=inf if high is None else high + hair,
        sd=sd,
        share_between=share,
        scale=scale,
        settings=settings,
        centre=centre,
        centre_variance=variance,
        result_sd=sd and sd * sqrt(1 + variance),
        role=settings.role,
        opens_batches=settings.role in ("batch", "method_blank"),
        expires=ticks(day_bounds(settings.expires, zone)[1]) if settings.expires else None,
    )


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
