"""A run in order of measurement: one lane for each analyte, with its controls and the samples between them."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import tzinfo
from itertools import groupby
from typing import NamedTuple

from qcd.clock import moment
from qcd.model import Status
from qcd.store.run_contents import Measured
from qcd.text import count, number

_TICKS = 4
_TOGETHER = 0.8
"""Of the solutions. An analyte that was measured in so many shows that the analytes go together."""


class Mark(NamedTuple):
    """A reading that is no sample result. Places are percentages of the run's width."""

    x: float
    kind: str
    """`standard`, `other`, or the status of a control or of what warned or failed."""
    tooltip: str
    reading: int


class Stretch(NamedTuple):
    """Results in a row with one verdict."""

    x: float
    width: float
    verdict: str
    """Or `above` for those that are usable but for their range."""
    tooltip: str


class Lane(NamedTuple):
    marks: list[Mark]
    stretches: list[Stretch]
    times: list[tuple[float, str]]
    """Its own axis, if it does not share the drawing's."""


class Drawing(NamedTuple):
    lanes: dict[int, Lane]
    """By analyte id."""
    times: list[tuple[float, str]]


def injections(measured: Sequence[Measured]) -> list[list[Measured]]:
    """Group readings in order by the solution that was measured: one time, one name, and each analyte once."""
    seen: Counter[tuple[int, str, int]] = Counter()
    groups: dict[tuple[int, str, int], list[Measured]] = defaultdict(list)
    for reading in measured:
        key = reading.time, reading.sample, reading.analyte_id
        groups[reading.time, reading.sample, seen[key]].append(reading)
        seen[key] += 1
    return list(groups.values())


def _clock(reading: Measured, zone: tzinfo) -> str:
    return moment(reading.time).astimezone(zone).isoformat()[11:16]


def _shade(reading: Measured) -> str | None:
    return "above" if reading.verdict == "qualified" and reading.range == "above" else reading.verdict


def _mark(x: float, reading: Measured, status: Status | None, clock: str) -> Mark:
    kind = "standard" if reading.kind == "standard" else "other"
    if status and (status != "pass" or reading.kind == "control"):
        kind = status
    value = reading.qualifier if reading.found is None else number(reading.found)
    said = {"pass": "passed", "warn": "warning", "fail": "failed", None: None}[status]
    tooltip = ", ".join(filter(None, (f"{clock} {reading.sample}", value, said)))
    return Mark(round(x, 2), kind, tooltip, reading.id)


def _times(solutions: Sequence[Sequence[Measured]], zone: tzinfo) -> list[tuple[float, str]]:
    many = len(solutions)
    places = sorted({round(n * (many - 1) / (_TICKS - 1)) for n in range(_TICKS)} if many else ())
    return [(round((place + 0.5) * 100 / many, 2), _clock(solutions[place][0], zone)) for place in places]


def _lane(
    readings: Sequence[tuple[int, Measured]], places: int, statuses: Mapping[int, Status], zone: tzinfo
) -> Lane:
    """Each reading comes with its place, out of so many."""
    lane, step = Lane([], [], []), 100 / places
    for shade, alike in groupby(readings, key=lambda pair: _shade(pair[1])):
        row = list(alike)
        if shade is None:
            lane.marks.extend(
                _mark((place + 0.5) * step, reading, statuses.get(reading.id), _clock(reading, zone))
                for place, reading in row
            )
            continue
        (first, opening), (last, closing) = row[0], row[-1]
        names = f"{opening.sample} to {closing.sample}" if row[1:] else opening.sample
        tooltip = f"{count(len(row), 'result')} {'above the range' if shade == 'above' else shade}: {names}"
        lane.stretches.append(
            Stretch(round(first * step, 2), round((last + 1 - first) * step, 2), shade, tooltip)
        )
    return lane


def draw(solutions: Sequence[Sequence[Measured]], statuses: Mapping[int, Status], zone: tzinfo) -> Drawing:
    """`statuses` gives, by reading, the gravest of its checks.

    Analytes that are measured together share one axis. Where they take turns, each has the whole width.
    """
    placed: dict[int, list[tuple[int, Measured]]] = defaultdict(list)
    for place, solution in enumerate(solutions):
        for reading in solution:
            placed[reading.analyte_id].append((place, reading))
    if max(map(len, placed.values()), default=0) >= _TOGETHER * len(solutions):
        lanes = {key: _lane(readings, len(solutions), statuses, zone) for key, readings in placed.items()}
        return Drawing(lanes, _times(solutions, zone))
    lanes = {}
    for key, readings in placed.items():
        its_own = [reading for _, reading in readings]
        lanes[key] = _lane(list(enumerate(its_own)), len(its_own), statuses, zone)
        lanes[key].times.extend(_times([[reading] for reading in its_own], zone))
    return Drawing(lanes, [])
