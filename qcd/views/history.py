"""One analyte's checks over a period, with what happened between them."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar
from zoneinfo import ZoneInfo

from qcd.lab import Lab
from qcd.model import Status
from qcd.plots import Event, Tone
from qcd.rules.timeline import Timeline
from qcd.rules.wording import limits
from qcd.store import Transaction, charts
from qcd.store.charts import CalibrationMark, ChartedAnalyte, Check, ExcludedReading
from qcd.text import MISSING, number, when_of

Link = Callable[[int], str]
"""From a record's id to its address."""

T = TypeVar("T")

TONES: dict[Status, Tone | None] = {"pass": None, "warn": "warn", "fail": "fail"}
THINNED = " The period is long, so only some passing results are drawn; every warning and failure is."

_MOST_CALIBRATIONS = 60
"""More flags than this would hide the results."""


@dataclass(frozen=True, slots=True)
class History:
    analyte: ChartedAnalyte
    zone: ZoneInfo
    timeline: Timeline
    checks: dict[tuple[str, str | None], list[Check]]
    """By rule and control, in order."""
    excluded: Sequence[ExcludedReading]
    events: Sequence[Event]
    """With ticks as their x."""
    lots: dict[str, list[Event]]
    thinned: bool
    most: int
    link: Link | None

    def when(self, time: int) -> str:
        return when_of(time, self.zone)

    def name_of(self, control: str) -> str:
        return self.timeline.name_of(control)

    def address(self, reading_id: int | None) -> str:
        return self.link(reading_id) if self.link and reading_id else ""


def load(
    lab: Lab, tx: Transaction, analyte_id: int, start: int, end: int, most: int, link: Link | None
) -> History:
    analyte, zone = charts.analyte(tx, analyte_id), lab.settings.zone
    timeline = lab.timeline(tx, analyte.instrument)
    rows, thinned = charts.thinned_checks(tx, analyte_id, start, end, most)
    checks = defaultdict(list)
    for check in rows:
        checks[check.rule, check.control].append(check)
    events = [
        Event(note.time, note.text, "note", f"{when_of(note.time, zone)}, {note.who}: {note.text}")
        for note in charts.note_marks(tx, analyte, start, end)
    ]
    calibrations = charts.calibration_marks(tx, analyte_id, start, end, _MOST_CALIBRATIONS + 1)
    if len(calibrations) <= _MOST_CALIBRATIONS:
        events += [_calibration_event(calibration, zone) for calibration in calibrations]
    lots = defaultdict(list)
    for control, event in _lot_changes(timeline, analyte.name, start, end, zone):
        lots[control].append(event)
    excluded = charts.excluded(tx, analyte_id, start, end)
    return History(analyte, zone, timeline, dict(checks), excluded, events, dict(lots), thinned, most, link)


def _calibration_event(row: CalibrationMark, zone: ZoneInfo) -> Event:
    label = "Readjusted" if row.source == "readjustment" else "Calibrated"
    slope = f", slope {number(row.slope)}" if row.slope and row.source != "readjustment" else ""
    tooltip = f"{label} {when_of(row.time, zone)}{slope}. {row.note or ''}"
    return Event(row.time, label, "calibration", tooltip.strip())


def _lot_changes(
    timeline: Timeline, analyte: str, start: int, end: int, zone: ZoneInfo
) -> Iterator[tuple[str, Event]]:
    for time in timeline.starts[1:]:
        if start <= time < end:
            before = timeline.plan(analyte, time - 1).specs
            for key, spec in timeline.plan(analyte, time).specs.items():
                if key in before and (before[key].lot, before[key].target) != (spec.lot, spec.target):
                    label = f"Lot {spec.lot}" if spec.lot and spec.lot != before[key].lot else "New target"
                    name, since = timeline.name_of(key), when_of(time, zone)
                    tooltip = f"{label} of {name} from {since}: target {number(spec.target)}."
                    yield key, Event(time, label, "lot", tooltip)


def thin(items: Sequence[T], most: int, value: Callable[[T], float | None]) -> list[T]:
    """Keep the ends, each stretch's lowest and highest, and all for which `value` gives None."""
    if len(items) <= most:
        return list(items)
    kept = {0, len(items) - 1}
    stretches = defaultdict(list)
    for index, item in enumerate(items):
        if (height := value(item)) is None:
            kept.add(index)
        else:
            stretches[index * (most // 2) // len(items)].append((height, index))
    kept.update(pick(stretch)[1] for stretch in stretches.values() for pick in (min, max))
    return [items[index] for index in sorted(kept)]


def amount(value: float | None, unit: str | None, qualifier: str | None = None) -> str:
    if value is None:
        return f"“{qualifier}”" if qualifier else MISSING
    return f"{number(value)} {unit}" if unit else number(value)


def with_limits(check: Check) -> str:
    bounds = limits(check.low, check.high)
    return amount(check.value, check.unit, check.qualifier) + (f" (limits {bounds})" if bounds else "")
