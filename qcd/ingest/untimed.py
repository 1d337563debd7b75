"""Rows without a time of their own. Only their order and their values can show whether they are new.

Where that is in doubt they count as new: a result counted twice is seen, and one that is lost is not.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, time, timedelta, tzinfo

from qcd.clock import day_bounds, moment, ticks
from qcd.ingest.reconcile import Changes, Row, same, same_sample, values
from qcd.model import Reading
from qcd.names import fold
from qcd.store.readings import Known

Rows = Mapping[int, Sequence[Row]]
"""By analyte id, in file order."""
Stored = Mapping[int, Sequence[Known]]


def placed(reading: Reading, modified: datetime) -> int:
    """A bare date takes the hour at which its file was written, so that a day's runs and actions keep their order."""
    start = reading.time
    if start.time() == time() and start <= modified < start + timedelta(days=2):
        return min(ticks(modified), ticks(start + timedelta(days=1)) - 1)
    return ticks(start)


def _day(count: int, zone: tzinfo) -> date:
    return moment(count).astimezone(zone).date()


def days_of(rows: Sequence[Row], zone: tzinfo) -> tuple[int, int]:
    times = [row.time for row in rows]
    first, last = (day_bounds(_day(pick(times), zone), zone) for pick in (min, max))
    return ticks(first[0]), ticks(last[1]) - 1


def _has_value(reading: Reading) -> bool:
    """Zeros and qualifiers recur in every run, and so say nothing of which run this is."""
    return bool(reading.content or reading.response)


def distinctive(readings: Iterable[Reading]) -> bool:
    """Another run would not give all of these by chance."""
    return (
        len(
            {
                (reading.analyte, reading.content, reading.response)
                for reading in readings
                if _has_value(reading)
            }
        )
        >= 2
    )


def continues(rows: Rows, before: Stored, file_time: int, zone: tzinfo) -> bool:
    """Whether the rows carry on that path's last version, or are a new run saved over it.

    They carry on if each earlier row is still in its place, with its name or its value, and most values stand.
    """
    pairs: list[tuple[Row, Known]] = []
    for analyte_id, stored in before.items():
        analyte_rows = rows.get(analyte_id, [])
        if len(analyte_rows) < len(stored):
            return False
        pairs += zip(analyte_rows, stored, strict=False)
    for row, known in pairs:
        if ticks(row.reading.time) != file_time and _day(row.time, zone) != _day(known.entry.time, zone):
            return False
    if all(same(row, known) for row, known in pairs):
        return bool(pairs)
    stand = [values(row.reading) == values(known.entry) for row, known in pairs]
    with_value = [stands for stands, (row, _) in zip(stand, pairs, strict=True) if _has_value(row.reading)]
    in_place = all(stands or same_sample(*pair) for stands, pair in zip(stand, pairs, strict=True))
    return in_place and 2 * sum(with_value) > len(with_value)


def carried_on(rows: Rows, before: Stored, changes: Mapping[int, Changes]) -> None:
    """Rows are known by their position, and keep the time at which they were first seen."""
    for analyte_id, analyte_rows in rows.items():
        stored = before.get(analyte_id, ())
        for row, known in zip(analyte_rows, stored, strict=False):
            if same(row, known):
                changes[analyte_id].repeated.append((row, known))
            else:
                changes[analyte_id].amended.append((row._replace(time=known.entry.time), known))
        changes[analyte_id].added += analyte_rows[len(stored) :]


def another_file(rows: Rows, stored: Stored, zone: tzinfo, changes: Mapping[int, Changes]) -> None:
    """Rows that repeat the same day's are the same readings, unless chance could explain all of them."""
    waiting: dict[tuple[object, ...], list[Known]] = defaultdict(list)
    for analyte_id, analyte_stored in stored.items():
        for known in reversed(analyte_stored):
            if known.approximate:
                entry = known.entry
                waiting[analyte_id, _day(entry.time, zone), fold(entry.sample), values(entry)].append(known)
    twins: list[tuple[int, Row, Known | None]] = []
    for analyte_id, own_rows in rows.items():
        for row in own_rows:
            candidates = waiting and waiting.get(
                (analyte_id, _day(row.time, zone), fold(row.reading.sample), values(row.reading))
            )
            twins.append((analyte_id, row, candidates.pop() if candidates else None))
    overlaps = distinctive(row.reading for _, row, twin in twins if twin)
    for analyte_id, row, twin in twins:
        if twin and overlaps:
            changes[analyte_id].repeated.append((row, twin))
            changes[analyte_id].reordered.append(twin.entry.time)
        else:
            changes[analyte_id].added.append(row)
