"""Which standards belong to one calibration."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta

from qcd.clock import span, ticks
from qcd.model import Kind, Reading
from qcd.names import fold
from qcd.rules.records import Entry


def level_of(standard: Entry | Reading) -> float | str:
    return standard.nominal if standard.nominal is not None else fold(standard.level or standard.sample)


def gather(
    onward: Iterable[tuple[int, int, Kind, Entry | Reading]], gap: int
) -> tuple[list[int], int | None]:
    """Follow one run of standards through `(index, time, kind, reading)`, beginning at its first.

    Returns the indices of its standards, and that of the reading which shows it complete, if one does.
    """
    members: list[int] = []
    levels: list[float | str] = []
    before = 0
    for index, time, kind, reading in onward:
        if members and (kind in ("control", "sample") or time - before > gap):
            return members, index
        before = time
        if kind != "standard":
            continue
        if reading.whole_curve:
            return members or [index], index
        level = level_of(reading)
        if level in levels[:-1]:
            return members, index
        if level not in levels:
            levels.append(level)
        members.append(index)
    return members, None


def is_calibration(run: Sequence[Entry | Reading], min_levels: int) -> bool:
    return run[0].whole_curve or len({level_of(standard) for standard in run}) >= min_levels


def calibration_runs(
    readings: Sequence[Reading], min_levels: int = 3, gap: timedelta = timedelta(hours=4)
) -> Iterator[list[Reading]]:
    """The calibrations among one analyte's readings, each as its standards."""
    ordered = sorted(readings, key=lambda reading: ticks(reading.time))
    last = -1
    for start, reading in enumerate(ordered):
        if reading.type == "standard" and start > last:
            onward = (
                (i, ticks(ordered[i].time), ordered[i].type, ordered[i]) for i in range(start, len(ordered))
            )
            members, _ = gather(onward, span(gap))
            last = members[-1]
            if is_calibration(run := [ordered[index] for index in members], min_levels):
                yield run
