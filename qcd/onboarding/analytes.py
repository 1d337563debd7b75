"""What is proposed for an analyte besides its controls: the slope, duplicates and spikes."""

import math
from collections.abc import Mapping
from itertools import combinations
from statistics import median
from typing import NamedTuple

from qcd.onboarding import targets
from qcd.onboarding.history import History
from qcd.onboarding.proposal import Analyte, Duplicates, Slope, Spikes, Target
from qcd.onboarding.solutions import near
from qcd.rules.checks import slope

_DUPLICATE_TOLERANCE = 0.2
_USUAL_SLOPE_TOLERANCE = slope.Keys().slope_tolerance


class Level(NamedTuple):
    """One of an analyte's checks."""

    target: Target
    runs: set[int]


def analyte_of(history: History, checks: Mapping[str, Level], sds: float) -> Analyte:
    spikes = _spikes(history)
    unclear = 0 if spikes else sum(portion.relation != "duplicate" for portion in history.portions)
    return Analyte(history.unit, _slope(checks, sds), _duplicates(history), spikes, unclear)


def _slope(checks: Mapping[str, Level], sds: float) -> Slope:
    keys = sorted(checks, key=lambda key: checks[key].target.value)
    pairs = [(a, b) for a, b in combinations(keys, 2) if checks[a].target.value != checks[b].target.value]
    if not pairs:
        return Slope()
    usual = keys[0], max(keys, key=lambda key: checks[key].target.value)
    tolerances = {
        pair: _slope_tolerance(checks[pair[0]].target, checks[pair[1]].target, sds) for pair in pairs
    }
    together = {pair: len(checks[pair[0]].runs & checks[pair[1]].runs) for pair in pairs}
    usable = {pair: tolerance for pair, tolerance in tolerances.items() if tolerance}
    if not usable:
        return Slope(off=True)
    best = max(usable, key=lambda pair: (together[pair], -usable[pair]))
    if usual in usable and 3 * together[usual] > 2 * together[best] - (not together[best]):
        best = usual
    tolerance = usable[best] if usable[best] != _USUAL_SLOPE_TOLERANCE else None
    return Slope(None if best == usual else best, tolerance)


def _slope_tolerance(low: Target, high: Target, sds: float) -> float | None:
    """One that the two controls' history can meet. None if they are too near for their scatter."""
    span = high.value - low.value
    # As the rule itself tells whether two levels are too near.
    spreads = (2 * t.chart.sd if t.chart else t.tolerance * abs(t.value) / 3 for t in (low, high))
    need = math.hypot(*spreads) / span
    if low.seen.sd is not None and high.seen.sd is not None:
        bias = abs((high.seen.median - low.seen.median) / span - 1)
        need = max(need, bias + targets.sds_for(high, sds) * math.hypot(low.seen.sd, high.seen.sd) / span)
    elif need > _USUAL_SLOPE_TOLERANCE:
        return None
    # The slope follows the high control, and must not stop what that control's tolerance allows.
    return (
        targets.step(max(need, high.above or high.tolerance), targets.STEPS[-1])
        if need <= targets.STEADY
        else None
    )


def _duplicates(history: History) -> Duplicates | None:
    portions = [portion for portion in history.portions if portion.relation == "duplicate"]
    if not portions:
        return None
    pairs = sorted(
        (original, result.content)
        for _, result, original in portions
        if original is not None and result.content is not None
    )
    noise = [targets.robust_sd(history.blanks)] if len(history.blanks) >= 5 else []
    if len(pairs) >= 6:
        noise.append(median(abs(first - second) for first, second in pairs[: len(pairs) // 2]) / 0.954)
    # Below this, noise alone parts two results by more than the tolerance once in twenty.
    above = 2 * math.sqrt(2) * max(noise, default=0.0) / _DUPLICATE_TOLERANCE
    return Duplicates(len(portions), _DUPLICATE_TOLERANCE, targets.rounded(above, 2) or None)


def _spikes(history: History) -> Spikes | None:
    portions = [portion for portion in history.portions if portion.relation != "duplicate"]
    nominals = {result.nominal for _, result, _ in portions if result.nominal and result.nominal > 0}
    if len(nominals) == 1:
        return Spikes(len(portions), nominals.pop(), "file")
    gains = [
        r.content - original for _, r, original in portions if r.content is not None and original is not None
    ]
    # A spike of another analyte leaves only noise in this one.
    if not gains or median(gains) <= 0 or 2 * near(gains, median(gains), 0.3) <= len(gains):
        return None
    return Spikes(len(gains), targets.rounded(median(gains), 2), "results")
