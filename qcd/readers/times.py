"""A file's column of times, placed in the laboratory's time zone."""

import operator
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from itertools import compress, pairwise

from qcd.readers import dates
from qcd.readers.dates import Stamp
from qcd.readers.records import Records
from qcd.readers.result import AmbiguousDates, quoted

_BATCH = 10_000
"""Cells parsed at once, which bounds the memory that a large file takes meanwhile."""
_DAY_COUNT = re.compile(r"\d{5}(?:[.,]0*)?")
_PART_OF_DAY = re.compile(r"0[.,]\d+")


@dataclass
class Times:
    """When a file's records were measured."""

    moments: list[datetime | None]
    """One for each record; None where the cell is empty or not a time."""
    file_date: datetime | None
    order: str | None = None
    newest_first: bool = False
    approximate: set[int] = field(default_factory=set)
    unreadable: dict[int, str] = field(default_factory=dict)


class _Zone:
    """Places the times on a laboratory's clock in its time zone.

    They get fixed offsets, because Python compares two times of one ZoneInfo by their wall clocks.
    """

    def __init__(self, zone: tzinfo) -> None:
        self.zone = zone
        self._steady: dict[date, timezone | None] = {}
        self._offsets: dict[timezone, timezone] = {}
        self.repeated: dict[datetime, datetime] = {}
        """Times in the hour that comes twice: the first pass, and the second."""

    def _offset(self, wall: datetime, fold: int = 0) -> timezone:
        return timezone(wall.replace(tzinfo=self.zone, fold=fold).utcoffset() or timedelta())

    def _days_offset(self, day: date) -> timezone | None:
        """The offset that holds all day. None on a day when the clocks change."""
        if day not in self._steady:
            ends = (datetime.combine(day, clock) for clock in (time.min, time.max))
            offsets = {self._offset(end, fold) for end in ends for fold in (0, 1)}
            offset = offsets.pop() if len(offsets) == 1 else None
            # Times that share one tzinfo object compare several times faster.
            self._steady[day] = offset and self._offsets.setdefault(offset, offset)
        return self._steady[day]

    def place_all(self, walls: list[datetime]) -> list[datetime]:
        days = list(map(datetime.date, walls))
        offsets = list(map({day: self._days_offset(day) for day in set(days)}.get, days))
        placed = map(datetime.combine, days, map(datetime.time, walls), offsets)
        return [
            moment if moment.tzinfo and not wall.tzinfo else self.place(wall)
            for wall, moment in zip(walls, placed, strict=True)
        ]

    def place(self, wall: datetime) -> datetime:
        if wall.tzinfo:
            return self.show(wall)
        if steady := self._days_offset(wall.date()):
            return datetime.combine(wall.date(), wall.time(), steady)
        # In the hour that spring leaves out, the first offset is that of a clock not yet put forward.
        first, second = (wall.replace(tzinfo=self._offset(wall, fold)) for fold in (0, 1))
        if first < second:
            self.repeated[first] = second
        return first

    def show(self, moment: datetime) -> datetime:
        local = moment.astimezone(self.zone)
        return local.replace(tzinfo=timezone(local.utcoffset() or timedelta()), fold=0)


def _cells(records: Records) -> Sequence[str]:
    """Each record's date and time, as one text."""
    days, clocks = records.cells.get("date"), records.cells.get("time")
    if days is None or clocks is None:
        return days or clocks or [""] * len(records.lines)
    joined = {pair: _join(*pair) for pair in set(zip(days, clocks, strict=True))}
    return [joined[pair] for pair in zip(days, clocks, strict=True)]


def _join(day: str, clock: str) -> str:
    """One text for a date and a time of day that stand in two cells."""
    # A spreadsheet shows a date as one at midnight, and a time of day as one on its day zero.
    if clock.strip() and _DAY_COUNT.fullmatch(day):
        if _PART_OF_DAY.fullmatch(clock):
            return day[:5] + clock[1:]
        if (stamp := dates.parse(day[:5])) and (midnight := stamp.under("")):
            day = midnight.date().isoformat()
    if clock.startswith(("1899-12-3", "1900-01-0")):
        clock = clock[11:]
    if len(clock) > 12 and (stamp := dates.parse(clock)) and stamp.day:
        return clock
    if clock.strip():
        day = day.removesuffix(" 00:00:00").removesuffix("T00:00:00").removesuffix(" 12:00:00 AM")
    return f"{day} {clock}".strip()


def _iso(cell: str) -> datetime | None:
    if len(cell) >= 16 and cell[4] == "-" and cell[13] == ":" and "1971" <= cell < "2200":
        try:
            return datetime.fromisoformat(cell)
        except ValueError:
            pass
    return None


def _by_epoch(records: Records, cells: Sequence[str], stamps: dict[str, Stamp]) -> str | None:
    """The order of day and month that a column of Unix times shows."""
    for cell, epoch in zip(cells, records.cells.get("epoch", ()), strict=False):
        if cell in stamps and dates.is_ambiguous(stamps[cell]):
            with suppress(ValueError, OverflowError, OSError):
                true = datetime.fromtimestamp(int(epoch), UTC).date()
                for order in ("dmy", "mdy"):
                    if (wall := stamps[cell].under(order)) and abs((wall.date() - true).days) <= 1:
                        return order
    return None


def _newest_first(moments: list[datetime], zone: _Zone) -> bool:
    clear = [moment for moment in moments if moment not in zone.repeated] if zone.repeated else moments
    backward = sum(map(operator.gt, clear, clear[1:]))
    return backward > 0 and backward > sum(map(operator.lt, clear, clear[1:]))


def _second_pass(times: Times, analytes: Sequence[str], zone: _Zone) -> None:
    """A time in the repeated hour is in its second pass once the analyte's clock has gone back."""
    latest: dict[str, datetime] = {}
    places = range(len(times.moments))
    for index in reversed(places) if times.newest_first else places:
        if moment := times.moments[index]:
            before = latest.get(analytes[index])
            if moment in zone.repeated and before and moment < before <= moment + timedelta(hours=2):
                moment = times.moments[index] = zone.repeated[moment]
            latest[analytes[index]] = moment


def _second_pass_alone(times: Times, modified: datetime, zone: _Zone) -> None:
    """A run that lies wholly in the repeated hour is in its second pass if its file was written just after that."""
    moments = list(filter(None, times.moments))
    if moments and all(moment in zone.repeated for moment in moments):
        later = [moment and zone.repeated[moment] for moment in times.moments]
        if timedelta(0) <= modified - max(filter(None, later)) <= timedelta(minutes=15):
            times.moments = later


def _date_clocks(clocks: dict[int, time], times: Times, modified: datetime, zone: _Zone) -> None:
    """Give times of day a date: from the file's own date onward, else back from the day it was written."""
    walls = [datetime.combine(date.min, clock, None) for clock in clocks.values()]
    days = [0]
    for before, after in pairwise(walls):
        days.append(days[-1] + (before - after > timedelta(hours=12)))
    if times.file_date:
        first = times.file_date.date()
    else:
        written = zone.show(modified + timedelta(hours=1))
        first = written.date() - timedelta(days[-1] + (walls[-1].time() > written.time()))
    for (index, clock), day in zip(clocks.items(), days, strict=True):
        times.moments[index] = zone.place(datetime.combine(first + timedelta(day), clock))
        times.approximate.add(index)


def _parse(cells: Sequence[str], zone: _Zone) -> tuple[dict[str, datetime], dict[str, Stamp]]:
    """The times that are in ISO form, and the others, whose order of day and month may be open."""
    known: dict[str, datetime] = {}
    stamps: dict[str, Stamp] = {}
    for start in range(0, len(cells), _BATCH):
        walls = {cell: _iso(cell) for cell in dict.fromkeys(cells[start : start + _BATCH])}
        placed = zone.place_all(list(filter(None, walls.values())))
        known.update(zip(compress(walls, walls.values()), placed, strict=True))
        stamps.update(
            {cell: stamp for cell, wall in walls.items() if not wall and (stamp := dates.parse(cell))}
        )
    for cell in _damaged(known, stamps):
        del stamps[cell]
    return known, stamps


def _damaged(known: dict[str, datetime], stamps: dict[str, Stamp]) -> list[str]:
    """The dates that have something else where other rows have a time of day.

    A word in which those rows end too, such as the name of a time zone, is no damage.
    """
    untimed = (cell for cell, stamp in stamps.items() if stamp.clock is None)
    stray = {cell: words for cell in untimed if (words := dates.stray_words(cell))}
    if not stray:
        return []
    timed = [*known, *(cell for cell, stamp in stamps.items() if stamp.clock is not None)]
    usual = {word for cell in timed for word in dates.last_words(cell)}
    return [cell for cell, words in stray.items() if timed and not words <= usual]


def read_times(
    records: Records, *, name: str, order: str | None, usual: str | None, zone: tzinfo, modified: datetime
) -> Times:
    """The records' times. `order` of day and month is the laboratory's setting, and `usual` the format's."""
    cells = _cells(records)
    local = _Zone(zone)
    known, stamps = _parse(cells, local)
    file_stamp = dates.parse(records.file_date)
    evidence = [*stamps.values(), *([file_stamp] if file_stamp else [])]
    written = local.show(modified).replace(tzinfo=None)
    order = order or _by_epoch(records, cells, stamps) or dates.settle(evidence, usual, written)
    if order is None and (stamps or not known) and records.lines:
        doubtful = [cell for cell, stamp in stamps.items() if dates.is_ambiguous(stamp)] or list(stamps)
        raise AmbiguousDates(
            name,
            f"nothing settles which number is the day in {quoted((doubtful or [records.file_date])[0])}. "
            'Set date_order (--date-order on the command line) to "dmy" for day first, "mdy" or "ymd".',
            records.lines[cells.index(doubtful[0])] if doubtful else None,
        )
    for cell, spelled in stamps.items():
        if wall := spelled.under(order or ""):
            known[cell] = local.place(wall)
    file_wall = file_stamp.under(order or "") if file_stamp else None
    times = Times(list(map(known.get, cells)), local.place(file_wall) if file_wall else None)

    if any(stamp.day and not stamp.day.dotted and dates.tells_order(stamp) for stamp in evidence):
        times.order = order
    if not all(times.moments) or any(stamp.clock is None for stamp in stamps.values()):
        clocks = {}
        for index, cell in enumerate(cells):
            stamp = stamps.get(cell)
            if times.moments[index]:
                if stamp and stamp.clock is None:
                    times.approximate.add(index)
            elif stamp and stamp.clock is not None and not stamp.day and not known:
                clocks[index] = stamp.clock
            elif cell.strip(" -") and cell.strip().lower() not in ("n.a.", "n/a"):
                hint = f' in the order "{order}"' if stamp and stamp.day else ""
                times.unreadable[index] = f"{quoted(cell)} is not a date and time{hint}"
        if clocks:
            _date_clocks(clocks, times, modified, local)
    times.newest_first = _newest_first(list(filter(None, times.moments)), local)
    if local.repeated:
        _second_pass(times, records.column("analyte"), local)
        _second_pass_alone(times, modified, local)
    return times


def fixed(moment: datetime, zone: tzinfo) -> datetime:
    return _Zone(zone).show(moment)
