"""The samples that later events can still affect, grouped by what vouches for them, and their assessment."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from qcd.model import FLAGS, Flag
from qcd.rules.censored import Interval
from qcd.rules.records import Assessment


class Sample(NamedTuple):
    reading: int
    time: int
    ordinal: int
    name: str
    low: float | None
    high: float | None
    """Where its content lies. Both None without a value; `high` alone for "more than"."""
    flag: Literal["above_range", "below_range", "not_detected"] | None
    batch: str | None

    @property
    def content(self) -> Interval | None:
        return None if self.low is None else Interval(self.low, math.inf if self.high is None else self.high)


class Caveat(NamedTuple):
    """Something to know about one sample's result."""

    flag: Flag | None
    """None if the result cannot be vouched for at all."""
    reason: str
    closes: bool = False
    """It stands in for the closing control."""


@dataclass(slots=True)
class Bracket:
    """Samples in a row for which the same controls vouch."""

    series: int
    """The ordinal at which their series began."""
    opened_by: Literal["control", "calibration"] | None
    awaits: list[str]
    """The checks that were run together before them, and have not yet followed."""
    samples: list[Sample] = field(default_factory=list)
    followed: bool = False
    """A passing control vouches for them from after."""
    closed: bool = False
    """No further control can."""
    failure_near: bool = False
    """A check failed in their series, so they were not left unjudged."""
    expired: str | None = None
    """Says which control that vouches for them had expired."""


_VALID = Assessment("valid", None, None)
_PENDING = "The controls that must follow it have not all been measured yet."
_OWN_REASONS = {
    "above_range": "It is above the calibrated range.",
    "below_range": "It is below the calibrated range or the reporting limit.",
    "not_detected": "",
}


def _vouching(bracket: Bracket, followed: bool, closed: bool) -> Assessment:
    if not bracket.opened_by:
        side = "before it" if followed or not closed else "before or after it"
        return Assessment("unchecked", None, f"No passing control was measured {side}.")
    if not closed and (bracket.awaits or not followed):
        return Assessment("pending", None, _PENDING)
    return _VALID if followed else Assessment("unchecked", None, "No passing control was measured after it.")


def assess(bracket: Bracket, caveats: dict[int, list[Caveat]], into: dict[int, Assessment]) -> None:
    """Give each sample its verdict, short of what failures and reruns make of it."""
    shared = _vouching(bracket, bracket.followed, bracket.closed)
    common = [Caveat("expired_control", bracket.expired)] if bracket.expired else []
    by_flag = {None: _qualified(shared, common) if common else shared}
    for sample in bracket.samples:
        own = caveats.get(sample.reading)
        if not own and (known := by_flag.get(sample.flag)):  # type: ignore[arg-type]
            into[sample.reading] = known
            continue
        every = [
            *([Caveat(sample.flag, _OWN_REASONS[sample.flag])] if sample.flag else ()),
            *(own or ()),
            *common,
        ]
        excused = any(caveat.closes for caveat in every)
        into[sample.reading] = result = _qualified(
            _vouching(bracket, True, True) if excused else shared, every
        )
        if not own:
            by_flag[sample.flag] = result  # type: ignore[index]


def _qualified(base: Assessment, caveats: list[Caveat]) -> Assessment:
    flags = [flag for flag in FLAGS if any(caveat.flag == flag for caveat in caveats)]
    verdict, reasons = base.verdict, [base.reason, *(caveat.reason for caveat in caveats)]
    if any(caveat.flag is None for caveat in caveats):
        verdict, reasons = "unchecked", reasons[1:]
    elif verdict == "valid" and flags != ["not_detected"]:
        verdict = "qualified"
    return Assessment(
        verdict, " ".join(flags) or None, " ".join(dict.fromkeys(filter(None, reasons))) or None
    )
