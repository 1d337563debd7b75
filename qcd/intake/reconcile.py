"""Tell a file's rows apart: new, already known, or an amendment of what is stored."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

from qcd.model import Reading
from qcd.names import fold
from qcd.store.readings import Known, Place

values = attrgetter(
    "type", "response", "content", "nominal", "unit", "qualifier", "dilution", "istd_response"
)


class Row(NamedTuple):
    time: int
    place: int
    reading: Reading


class Source(NamedTuple):
    """The file that is being taken."""

    id: int
    path: str
    modified: int
    whole: bool = True
    """False when only some of its rows are read again."""


@dataclass(slots=True)
class Changes:
    """What a file does to one analyte's readings."""

    added: list[Row] = field(default_factory=list)
    amended: list[tuple[Row, Known]] = field(default_factory=list)
    outdated: list[Row] = field(default_factory=list)
    """Earlier versions that arrived after their amendment."""
    repeated: list[tuple[Row, Known]] = field(default_factory=list)
    reordered: list[int] = field(default_factory=list)
    """Times at which several readings may now stand in another order."""


def place_of(row: Row, known: Known, source: Source) -> tuple[int, Place]:
    """The file id and place that order a reading seen in several files, whichever of them came first."""
    if source.path <= known.place[0]:
        return source.id, (source.path, row.place)
    return known.place_file_id, known.place


def timed(rows: Sequence[Row], stored: Sequence[Known], source: Source, changes: Changes) -> None:
    """Rows with a time of their own are known by it and by their sample."""
    if len({row.time for row in rows}) < len(rows):
        distinct = {(row.time, fold(row.reading.sample), values(row.reading)): row for row in reversed(rows)}
        rows = list(reversed(distinct.values()))
    if not stored:
        changes.added += rows
        return
    known_at: dict[int, list[Known]] = defaultdict(list)
    for known in stored:
        if not known.approximate:
            known_at[known.entry.time].append(known)
    rows_at: dict[int, list[Row]] = defaultdict(list)
    for row in rows:
        rows_at[row.time].append(row)
    for time, own in rows_at.items():
        if time in known_at:
            _one_time(sorted(own, key=attrgetter("place")), known_at[time], source, changes)
        else:
            changes.added += own


def _same_sample(row: Row, known: Known) -> bool:
    return row.reading.sample == known.entry.sample or fold(row.reading.sample) == fold(known.entry.sample)


def _same(row: Row, known: Known) -> bool:
    return values(row.reading) == values(known.entry) and _same_sample(row, known)


def _one_time(rows: Sequence[Row], stored: Sequence[Known], source: Source, changes: Changes) -> None:
    current = sorted((known for known in stored if not known.superseded), key=attrgetter("place"))
    tied = len(current) > 1
    unmatched = []
    for row in rows:
        if known := next((one for one in current if _same(row, one)), None):
            current.remove(known)
            changes.repeated.append((row, known))
            if tied and place_of(row, known, source)[1] != known.place:
                changes.reordered.append(row.time)
        else:
            unmatched.append(row)
    for row in unmatched:
        known = next((one for one in current if _same_sample(row, one)), None)
        # A row that this same file had under another name at this very time was renamed.
        if known is None and source.whole:
            known = next((one for one in current if one.path == source.path), None)
        own = known is not None and known.path == source.path
        old = next((one for one in stored if one.superseded and _same(row, one)), None)
        if old and not own:
            changes.repeated.append((row, old))
        elif known is None:
            changes.added.append(row)
        elif own or source.modified >= known.modified:
            changes.amended.append((row, known))
        else:
            changes.outdated.append(row)
        if known:
            current.remove(known)


def continues(rows: dict[int, list[Row]], before: dict[int, list[Known]], file_time: int) -> bool:
    """Whether rows without times carry on that path's last version, or are a new run saved over it.

    They carry on if its samples still come first, in order, and at least half of its values stand.
    """
    pairs: list[tuple[Row, Known]] = []
    for analyte_id, stored in before.items():
        own = rows.get(analyte_id, [])
        if len(own) < len(stored):
            return False
        pairs += zip(own, stored, strict=False)
    if not pairs or not all(
        _same_sample(row, known) and row.time in (file_time, known.entry.time) for row, known in pairs
    ):
        return False
    return 2 * sum(_same(row, known) for row, known in pairs) >= len(pairs)


def carried_on(rows: Sequence[Row], before: Sequence[Known], changes: Changes) -> None:
    """Rows without times are known by their position, and keep the time at which they were first seen."""
    for row, known in zip(rows, before, strict=False):
        if _same(row, known):
            changes.repeated.append((row, known))
        else:
            changes.amended.append((row._replace(time=known.entry.time), known))
    changes.added += rows[len(before) :]


def untimed(rows: Sequence[Row], stored: Sequence[Known], changes: Changes) -> None:
    """Two results of one sample on one date are two results: without a time, nothing shows an amendment."""
    waiting: dict[tuple[object, ...], list[Known]] = defaultdict(list)
    for known in reversed(stored):
        if known.approximate:
            waiting[known.entry.time, fold(known.entry.sample), values(known.entry)].append(known)
    for row in rows:
        if twins := waiting.get((row.time, fold(row.reading.sample), values(row.reading))):
            changes.repeated.append((row, twins.pop()))
            changes.reordered.append(row.time)
        else:
            changes.added.append(row)
