"""What kind of fault a control's recent results show. Whatever they cannot tell is None.

A score is twice the log-likelihood ratio against "nothing has changed", so 16 is a result 4 sd out.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcd.stats.distributions import t_quantile
from qcd.stats.runs import median_variance

Array = NDArray[np.float64]
Pattern = Literal["sensitivity", "offset", "one control"]
Extent = Literal["instrument", "some", "channel"]

_CLEAR = 16.0
"""The best of a hundred possible beginnings reaches this by chance about once in 500."""
_FITS = 6.63
"""Chi-squared with one degree of freedom, at 99 %."""
_BETTER = 5.0
"""By this much one explanation must beat another: it is then twelve times as likely."""
_WILD_RUN = 6.0
"""In sd of a run's median."""


class Runs(NamedTuple):
    starts: Sequence[float]
    share: float
    """between²/sd²."""


@dataclass(frozen=True, slots=True)
class Track:
    """One control's results, oldest first."""

    name: str
    times: Array
    values: Array
    target: float
    sd: float
    limits: tuple[float, float] | None = None
    runs: Runs | None = None
    """Where the results of one run are not independent."""

    def z(self, since: float = -math.inf) -> Array:
        return (self.values[self.times >= since] - self.target) / self.sd


class Shift(NamedTuple):
    """A control's mean distance from its target, in its own unit."""

    name: str
    target: float
    size: float
    sd: float
    n: int

    @property
    def error(self) -> float:
        return self.sd / math.sqrt(self.n)

    @property
    def t(self) -> float:
        return self.size / self.error


class Trend(NamedTuple):
    began: float
    slope: float
    """Per unit of time."""
    leaves_tolerance: float | None


@dataclass(frozen=True, slots=True)
class Drift:
    began: float
    """The time of the first result that shows it."""
    seen_to_begin: bool
    """False if no earlier result is known."""
    shifts: list[Shift]
    """The clearest first."""
    pattern: Pattern | None
    confirmed: bool
    """The other controls bear the pattern out. If not, the clearest one's solution may be at fault instead."""
    trend: Trend | None
    """Of the clearest control."""


class Scatter(NamedTuple):
    name: str
    began: float
    ratio: float
    """Of its sd since then to the usual."""


def diagnose(tracks: Sequence[Track]) -> Drift | Scatter | None:
    """A track with `runs` is judged by its runs' medians, and its `Shift.n` counts runs."""
    if not tracks:
        return None
    within = [_within_runs(track) for track in tracks if track.runs and track.runs.share < 1]
    by_run = {track.name for track in tracks if track.runs}
    tracks = [_by_run(track) if track.runs else track for track in tracks]
    since = max(_last_recovery(track) for track in tracks)
    scatters = [
        scatter
        for track in (*tracks, *within)
        if (scatter := _scatter(track, 2 if track.name in by_run else 1))
    ]
    if scatters:
        return max(scatters, key=lambda scatter: scatter.ratio)
    times = np.unique(np.concatenate([track.times for track in tracks]))
    times = times[times >= since]
    scores = sum((_step_scores(track, times) for track in tracks), np.zeros(len(times)))
    best = int(scores.argmax())
    if scores[best] < _CLEAR + 3 * (len(tracks) - 1):
        return None
    began = float(times[best])
    recent = [(track, z) for track in tracks if len(z := track.z(began))]
    recent.sort(key=lambda pair: -abs(pair[1].sum()) / math.sqrt(len(pair[1])))
    trend = _trend(recent[0][0], since) if len(recent[0][1]) >= 6 else None
    unrest = 1.0 if trend else _unrest(tracks, since, began)
    if scores[best] < _CLEAR * unrest**2:
        return None
    shifts = [
        Shift(track.name, track.target, float(z.mean()) * track.sd, track.sd * unrest, len(z))
        for track, z in recent
    ]
    seen = bool((recent[0][0].times < (trend.began if trend else began)).any())
    return Drift(began, seen, shifts, *_pattern(shifts), trend)


def _groups(track: Track) -> list[NDArray[np.intp]]:
    """The places of each run's results. A clear step within the last run begins another group."""
    assert track.runs
    numbers = np.searchsorted(track.runs.starts, track.times, "right")
    *earlier, last = np.split(np.arange(len(numbers)), np.flatnonzero(np.diff(numbers)) + 1)
    z = track.z()[last]
    steps = [(z[i:].mean() - z[:i].mean()) ** 2 / (1 / i + 1 / (len(z) - i)) for i in range(1, len(z))]
    cut = int(np.argmax(steps)) + 1 if steps else 0
    # What is left about the two means must be small beside the step, or it is scatter.
    if cut and max(steps) > _CLEAR * max(1 - track.runs.share, (z.var() * len(z) - max(steps)) / len(z)):
        return [*earlier, last[:cut], last[cut:]]
    return [*earlier, last]


def _by_run(track: Track) -> Track:
    """Without a wild run, one far beyond both its neighbours: that fault has passed."""
    assert track.runs
    groups = _groups(track)
    sd = track.sd * math.sqrt(np.mean([median_variance(track.runs.share, len(group)) for group in groups]))
    times = track.times[[group[0] for group in groups]]
    values = np.array([np.median(track.values[group]) for group in groups])
    moves, kept = np.diff(values) / sd, np.full(len(values), True)
    kept[1:-1] = (moves[:-1] * moves[1:] > 0) | (np.minimum(abs(moves[:-1]), abs(moves[1:])) < _WILD_RUN)
    return replace(track, times=times[kept], values=values[kept], sd=sd, runs=None)


def _within_runs(track: Track) -> Track:
    """The last runs' results about their own medians. Over many runs, gross outliers would pass for scatter."""
    assert track.runs
    groups = _groups(track)[-3:]
    values = np.concatenate([track.values[group] - np.median(track.values[group]) for group in groups])
    sd = track.sd * math.sqrt(1 - track.runs.share)
    return Track(track.name, track.times[-len(values) :], values, 0.0, sd)


def _unrest(tracks: Sequence[Track], since: float, began: float) -> float:
    """By how much the last results scatter more than their sd allows, the step aside; 1 if not clearly."""
    moves = []
    for track in tracks:
        before, after = track.z()[(track.times >= since) & (track.times < began)], track.z(began)
        moves += [*np.diff(before[-5:]), *np.diff(after[-8:])]
    variance = float(np.mean(np.square(moves))) / 2 if moves else 0.0
    return math.sqrt(variance) if variance > 2.5 else 1.0


def _step_scores(track: Track, times: Array) -> Array:
    """For a step at each of `times`."""
    totals = np.append(np.cumsum(track.z()[::-1])[::-1], 0.0)
    first = np.searchsorted(track.times, times)
    scores: Array = totals[first] ** 2 / np.maximum(len(track.times) - first, 1)
    return scores


def _last_recovery(track: Track) -> float:
    """When the control last came back from an earlier fault, which must not be taken for the present one."""
    z, start = track.z(), 0
    while len(z) - start > 1:
        totals = np.cumsum(z[start:][::-1])
        first = len(z) - 1 - int((totals**2 / np.arange(1, len(totals) + 1)).argmax())
        shifted = z[first:]
        if len(shifted) < 2:
            break
        before = np.arange(1, len(shifted))
        after = len(shifted) - before
        sums = np.cumsum(shifted)[:-1]
        fall = (sums / before - (shifted.sum() - sums) / after) * np.sign(shifted.sum())
        t = fall / np.sqrt(1 / before + 1 / after)
        if t.max() < math.sqrt(_CLEAR):
            break
        start = first + 1 + int(t.argmax())
    return float(track.times[start]) if start else -math.inf


def _scatter(track: Track, each_side: int) -> Scatter | None:
    """It takes `each_side` values beyond 2 sd on either side. With 2, one wild run or result is not enough."""
    z = track.z()
    n = np.arange(1, len(z) + 1)
    # Held in, so that a few wild results long ago do not pass for scatter today.
    variance = np.maximum(np.cumsum(np.minimum(z[::-1] ** 2, 16)) / n, 1)
    scores = n * (variance - 1 - np.log(variance))
    count = int(scores.argmax()) + 1
    recent = z[-count:]
    if count < 4 or scores[count - 1] < _CLEAR - 4:
        return None
    sides = np.sign(recent[np.abs(recent) > 1.5])
    sd = float(recent.std(ddof=1))
    to_and_fro = (sides[1:] != sides[:-1]).sum() >= max(2, len(sides) / 4) and min(
        (recent > 2).sum(), (recent < -2).sum()
    ) >= each_side
    centred = abs(recent.mean()) * math.sqrt(count) < 2.5 * sd
    if to_and_fro and centred and np.abs(recent[-4:]).max() > 2:
        return Scatter(track.name, float(track.times[-count]), sd)
    return None


def _pattern(shifts: Sequence[Shift]) -> tuple[Pattern | None, bool]:
    """Each explanation gets the chi-squared of what it leaves unexplained."""
    low, high = (pick(shifts, key=lambda shift: shift.target) for pick in (min, max))
    if low.target == high.target or (shifts[0].n == 1 and abs(shifts[1].t) < 2):
        return None, False
    offset = (high.size - low.size) ** 2 / (high.error**2 + low.error**2)
    sensitivity = (high.size * low.target - low.size * high.target) ** 2 / (
        (high.error * low.target) ** 2 + (low.error * high.target) ** 2
    )
    alone, better = max(shift.t**2 for shift in shifts[1:]), min(offset, sensitivity)
    if alone < _FITS and better > alone + 1.5 * _BETTER:
        return "one control", True
    if better > _FITS or abs(offset - sensitivity) < _BETTER:
        return None, False
    return "offset" if offset < sensitivity else "sensitivity", alone > better + 2


def _trend(track: Track, since: float) -> Trend | None:
    """A straight rise from the target must fit better than a step, and its slope be significant at 1 %."""
    times, z = track.times[track.times >= since], track.z(since)
    if len(z) < 8 or times[-1] == times[0]:
        return None
    elapsed = np.maximum(times[None, :] - times[:-6, None], 0)
    squares = np.maximum((elapsed**2).sum(axis=1), 1e-300)
    scores = (elapsed @ z) ** 2 / squares
    best = int(scores.argmax())
    if scores[best] < _step_scores(track, times).max() + 4:
        return None
    x, y = times[best:] - times[best:].mean(), z[best:]
    slope = float(x @ y / (x @ x))
    scatter = math.sqrt(float(((y - y.mean() - slope * x) ** 2).sum()) / (len(y) - 2))
    if slope * y.mean() <= 0 or abs(slope) * math.sqrt(x @ x) <= t_quantile(0.995, len(y) - 2) * scatter:
        return None
    leaves = None
    if track.limits:
        limit = (track.limits[slope > 0] - track.target) / track.sd
        ahead = (limit - float(y.mean())) / slope - float(x[-1])
        # Beyond three times the stretch that was seen, a straight line is a guess.
        if 0 < ahead <= 3 * (x[-1] - x[0]):
            leaves = float(times[-1]) + ahead
    return Trend(float(times[best]), slope * track.sd, leaves)


def extent(shift: Shift, others: Sequence[Shift]) -> tuple[Extent, list[str]] | None:
    """`others` are the same control's other analytes over the same time. Also names those that moved with it."""
    if not others:
        return None
    sign = math.copysign(1, shift.size)
    moved = [other for other in others if other.t * sign > 2.33]
    if len(moved) >= 0.6 * len(others):
        return "instrument", [other.name for other in moved]
    if clear := [other.name for other in moved if abs(other.t) > 4]:
        return "some", clear
    # An analyte counts as steady only if it would have shown the same relative shift.
    steady = [
        other
        for other in others
        if shift.target
        and abs(other.t) < 3
        and (shift.size * other.target / shift.target - other.size) * sign > 2.33 * other.error
    ]
    calm = sum(other.t * sign for other in others) / len(others) < abs(shift.t) / 4
    if calm and len(steady) >= 0.75 * len(others) and all(abs(other.t) < 4 for other in others):
        return "channel", []
    return None
