"""What the charts share: their axes, and limits that may change along them."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from qcd.clock import moment
from qcd.plots import Axis, Dash, Event, Limit, Line, Tone
from qcd.text import number
from qcd.views.history import History

_FAR = 6
"""A value this many times further out than the limits becomes an arrow, so that the limits stay legible."""
_MOST_TICKS = 60


@dataclass(slots=True)
class Guides:
    x: Sequence[float]
    limits: list[Limit] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    levels: set[float] = field(default_factory=set)

    def add(self, name: str, ys: Sequence[float | None], tone: Tone, dash: Dash, valued: bool = True) -> None:
        """A level that never changes is named beside its line; one that does is drawn in steps."""
        known = {y for y in ys if y is not None}
        self.levels |= known
        if len(known) == 1:
            (level,) = known
            self.limits.append(Limit(level, f"{name} {number(level)}" if valued else name, tone, dash))
        elif known:
            self.lines.append(Line(self.x, ys, name, tone, dash, step=True))

    def reach(self, values: Iterable[float | None]) -> tuple[float, float]:
        """The ends of an axis that shows the levels, and the values that are not far from them."""
        known = [value for value in values if value is not None]
        if len(self.levels) > 1:
            low, high = min(self.levels), max(self.levels)
            room = (high - low) / 2 * (_FAR - 1)
            near = [value for value in known if low - room <= value <= high + room]
            # Where most values are far out, they are the story.
            known = near if len(near) * 2 >= len(known) else known
        low, high = min([*known, *self.levels], default=0), max([*known, *self.levels], default=1)
        margin = (high - low) * 0.14 or abs(high) * 0.1 or 1
        return low - margin, high + margin


def in_order(history: History, times: Sequence[int]) -> Axis:
    """Results are evenly spaced, since those of one series would else stand on top of one another."""
    stride = len(times) // _MOST_TICKS + 1
    local = [(n, moment(times[n - 1]).astimezone(history.zone)) for n in range(1, len(times) + 1, stride)]
    first, last = local[0][1], moment(times[-1]).astimezone(history.zone)
    if first.date() == last.date():
        ticks, period = [(n, f"{time:%H:%M}") for n, time in local], f"{first:%Y-%m-%d}"
    else:
        pattern = "%b" if first.year == last.year else "%b %Y"
        ticks = [(n, f"{time.day} {time:{pattern}}") for n, time in local]
        period = f"{first:%Y-%m-%d} to {last:%Y-%m-%d}"
    return Axis(f"Results in order, {period}", low=0.3, high=len(times) + 0.7, ticks=ticks)


def between(events: Iterable[Event], times: Sequence[int]) -> list[Event]:
    """Put each event between the results that came before and after it."""
    return [
        replace(event, x=bisect_left(times, event.x) + 0.5) for event in sorted(events, key=lambda e: e.x)
    ]
