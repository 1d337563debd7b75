"""Which stored results an incident reaches."""

from bisect import bisect_left
from collections.abc import Sequence

from qcd.rules.records import Incident, Mark, Stretch
from qcd.store import Transaction, readings
from qcd.store.readings import Listed

Suspects = dict[int, str]
"""By reading, the failure that reaches it."""


def of(tx: Transaction, analyte_id: int, incident: Incident) -> Suspects:
    reached: Suspects = {}
    for stretch in incident.stretches:
        listed = readings.listed_between(
            tx, analyte_id, stretch.after.time, stretch.until and stretch.until.time
        )
        reached = _within(listed, stretch.after, stretch) | reached
    for spared in incident.spared:
        reached.pop(spared.reading, None)
    for batch in incident.batches:
        reached = dict.fromkeys(batch.readings, batch.cause) | reached
    return reached


def added(incident: Incident, start: int, appended: Sequence[Listed]) -> Suspects | None:
    """Those among readings that came after all others, where the incident is plain enough to tell from these alone."""
    stretches = incident.stretches
    if (
        not stretches
        or not all(stretch.continues for stretch in stretches[1:])
        or incident.spared
        or incident.batches
        or stretches[0].spares_not_detected
    ):
        return None
    ends = [stretch.until.time for stretch in stretches if stretch.until]
    if start in ends or (stretches[-1].until and ends[-1] < start):
        return None
    reached: Suspects = {}
    for stretch in stretches:
        if not stretch.until or stretch.until.time > start:
            reached = _within(appended, None, stretch) | reached
    return reached


def _position(listed: Sequence[Listed], mark: Mark) -> int:
    if mark.reading:
        return next(index for index, reading in enumerate(listed) if reading.id == mark.reading)
    return bisect_left(listed, mark.time, key=lambda reading: reading.time)


def _within(listed: Sequence[Listed], after: Mark | None, stretch: Stretch) -> Suspects:
    first = _position(listed, after) + 1 if after and after.reading else 0
    last = _position(listed, stretch.until) if stretch.until else len(listed)
    return {reading.id: stretch.cause for reading in listed[first:last] if reading.is_result}
