"""From an axis's values to pixels, and the ticks along it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import TypeGuard
from zoneinfo import ZoneInfo

from qcd.plots.labels import text_width
from qcd.plots.model import Axis, Scale
from qcd.text import number

Tick = tuple[float, str]

_LARGEST = 1e150
"""Beyond this, the arithmetic of a range could overflow."""
_FAR = 20_000
"""In pixels. Renderers drop paths that reach much further."""
_MINUTE, _HOUR, _DAY = 60, 3600, 86400
_CALENDAR = (-3e10, 2e11)
"""Timestamps that are safely within the years a datetime can hold."""
_CLOCK_STEPS = (
    *(n * _MINUTE for n in (1, 2, 5, 10, 15, 30)),
    *(n * _HOUR for n in (1, 2, 3, 6, 12)),
    *(n * _DAY for n in (1, 2, 7, 14)),
)


def _floor(axis: Axis) -> float:
    """Only what is above this has a place on the axis."""
    return 1 / _LARGEST if axis.scale == "log" else -_LARGEST


def placeable(value: float | None, axis: Axis) -> TypeGuard[float]:
    return value is not None and _floor(axis) < value < _LARGEST


def extent(axis: Axis, values: Iterable[float | None], margin: float) -> tuple[float, float]:
    """The axis's ends: as fixed, else around the values with a margin. Never of zero length."""
    fixed_low = axis.low if placeable(axis.low, axis) else None
    fixed_high = axis.high if placeable(axis.high, axis) else None
    if fixed_low is not None and fixed_high is not None:
        if _apart(fixed_low, fixed_high):
            return fixed_low, fixed_high
        values, fixed_low, fixed_high = [*values, fixed_low, fixed_high], None, None
    floor = _floor(axis)
    known = [v for v in (*values, fixed_low, fixed_high) if v is not None and floor < v < _LARGEST] or [1.0]
    low = min(known) if fixed_low is None else fixed_low
    high = max(known) if fixed_high is None else fixed_high
    if axis.scale == "log":
        factor = (high / low) ** margin if high > 1.001 * low else 2
        low, high = low / factor, high * factor
    else:
        alone = {"count": 1, "time": _HOUR}.get(axis.scale) or max(abs(low) / 10, 1e-100 if low else 1)
        room = (high - low) * margin if _apart(low, high) else max(alone, abs(low) * 1e-9)
        low, high = low - room, high + room
    return low if fixed_low is None else fixed_low, high if fixed_high is None else fixed_high


def _apart(low: float, high: float) -> bool:
    return high - low > max(1e-11 * max(abs(low), abs(high)), 1e-100)


@dataclass(slots=True)
class Ruler:
    """Puts `low` at the pixel `start` and `high` at `end`."""

    axis: Axis
    low: float
    high: float
    start: float
    end: float

    def all(self, values: Iterable[float | None]) -> list[float | None]:
        axis, start = self.axis, self.start
        floor, along = _floor(axis), math.log10 if axis.scale == "log" else float
        origin = along(self.low)
        factor = (self.end - start) / (along(self.high) - origin)
        pixels: list[float | None] = []
        for value in values:
            if value is not None and floor < value < _LARGEST:
                at = start + (along(value) - origin) * factor
                pixels.append(at if -_FAR < at < _FAR else math.copysign(_FAR, at))
            else:
                pixels.append(None)
        return pixels

    def at(self, value: float | None) -> float | None:
        return self.all([value])[0]

    def inside(self, value: float | None) -> float | None:
        """Its pixel, if the axis reaches that far."""
        return self.at(value) if value is not None and self.low <= value <= self.high else None

    def clamped(self, value: float | None, otherwise: float) -> float:
        at = self.at(value)
        first, last = sorted((self.start, self.end))
        return otherwise if at is None else min(max(at, first), last)

    def ticks(self, *, upright: bool) -> list[Tick]:
        """Pixels and labels, as many as can be read."""
        if self.axis.ticks:
            return self.fitting_ticks(upright)
        return list(
            _round_ticks(self.axis.scale, self.axis.zone, self.low, self.high, self.start, self.end, upright)
        )

    def fitting_ticks(self, upright: bool) -> list[Tick]:
        length = abs(self.end - self.start)
        for most in range(max(3, int(length / (32 if upright else 52))), 1, -1):
            values = self.axis.ticks or tick_values(self.axis, self.low, self.high, most)
            values = sorted(tick for tick in values if self.low <= tick[0] <= self.high)
            pixels = self.all(value for value, _ in values)
            ticks = [(at, label) for at, (_, label) in zip(pixels, values, strict=True) if at is not None]
            thinned = _thin(ticks, upright)
            if self.axis.ticks or len(thinned) == len(ticks):
                break
        return thinned


# The plots of one sheet, and the sheets of one method, mostly have the same contents along x.
@lru_cache(maxsize=256)
def _round_ticks(
    scale: Scale, zone: str, low: float, high: float, start: float, end: float, upright: bool
) -> list[Tick]:
    return Ruler(Axis(scale=scale, zone=zone), low, high, start, end).fitting_ticks(upright)


def _thin(ticks: Sequence[Tick], upright: bool) -> list[Tick]:
    kept: list[Tick] = []
    last_half = 0.0
    for at, label in ticks:
        if kept and (label == kept[-1][1] or abs(at - kept[-1][0]) < last_half):
            continue
        half = 8 if upright else text_width(label) / 2 + 6
        if not kept or abs(at - kept[-1][0]) >= last_half + half:
            kept.append((at, label))
            last_half = half
    return kept


def tick_values(axis: Axis, low: float, high: float, most: int) -> list[Tick]:
    """Round values between `low` and `high`, with at most about `most` steps."""
    if axis.scale == "time" and _CALENDAR[0] < low < high < _CALENDAR[1]:
        return _times(low, high, most, ZoneInfo(axis.zone))
    if axis.scale == "log" and high / low >= 10:
        return _decades(low, high, most)
    step = _round_step((high - low) / most)
    if axis.scale == "count":
        step = max(step, 1)
    values = [n * step for n in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    size = max(abs(low), abs(high))
    plain = 1e-5 <= size < 1e8
    digits = math.ceil(math.log10(size / step)) + 1
    labels = [f"{value:.{decimals}f}" if plain else _scientific(value, digits) for value in values]
    return [
        (min(max(value, low), high), label.replace("-", "−"))
        for value, label in zip(values, labels, strict=True)
    ]


def _scientific(value: float, digits: int) -> str:
    mantissa, exponent = f"{value:.{max(digits, 1)}e}".split("e")
    return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}" if value else "0"


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next((n * power for n in (1, 2, 5) if n * power >= least * (1 - 1e-9)), 10 * power)


def _decades(low: float, high: float, most: int) -> list[Tick]:
    first, last = math.log10(low), math.log10(high)
    decades = last - first
    within = (1, 2, 5) if decades * 3 <= most + 1 else (1, 3) if decades < 2 else (1,)
    powers = range(math.floor(first), math.floor(last) + 1)
    stride = math.ceil(decades / most)
    values = [float(f"{n}e{power}") for power in powers if power % stride == 0 for n in within]
    return [(v, number(v) if v < 1e7 else _scientific(v, 1)) for v in values if low <= v <= high]


def _local(stamp: float, zone: ZoneInfo) -> datetime:
    # On Windows, fromtimestamp refuses times before 1970, which an unset instrument clock comes near.
    return (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=stamp)).astimezone(zone)


def _times(low: float, high: float, most: int, zone: ZoneInfo) -> list[Tick]:
    first, last = _local(low, zone), _local(high, zone)
    midnight = first.replace(hour=0, minute=0, second=0, microsecond=0, fold=0)
    least = (high - low) / most
    step = next((step for step in _CLOCK_STEPS if step >= least), None)
    if step is None:
        months = least / (30.5 * _DAY)
        stride = next((n for n in (1, 2, 3, 6) if n >= months), 12 * math.ceil(months / 12))
        numbers = range(first.year * 12 // stride * stride, (last.year + 1) * 12, stride)
        times = [datetime(n // 12, n % 12 + 1, 1, tzinfo=zone) for n in numbers]
        pattern = "%Y" if stride >= 12 else "%b %Y"
        return [(t.timestamp(), f"{t:{pattern}}") for t in times if low <= t.timestamp() <= high]
    # Adding to a local time moves along the wall clock, so ticks stay round across a clock change.
    steps = range(int((high - midnight.timestamp() + _HOUR) // step) + 1)
    start = max(0, int((low - midnight.timestamp() - _HOUR) // step))
    stamps = sorted({(midnight + timedelta(seconds=n * step)).timestamp() for n in steps[start:]})
    times = [_local(stamp, zone) for stamp in stamps if low <= stamp <= high] or [first]
    ticks = []
    for index, time in enumerate(times):
        label = f"{time:%H:%M}"
        if index == 0 or times[index - 1].date() != time.date():
            day = f"{time.day} {time:%b}"
            label = day if step >= _DAY or label == "00:00" else f"{day} {label}"
        ticks.append((time.timestamp(), label))
    return ticks
