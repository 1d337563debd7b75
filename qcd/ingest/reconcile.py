"""Tell a file's rows apart: new, already known, or an amendment of what is stored."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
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
    time: int
    """What rows without a time take."""
    zone: tzinfo


@dataclass(slots=True)
class Changes:
    """What a file does to one analyte's readings."""

    added: list[Row] = field(default_factory=list)
    amended: list[tuple[Row, Known]] = field(default_factory=list)
    outdated: list[Row] = field(default_factory=list)
    """Earlier versions that arrived after their amendment."""
    repeated: list[tuple[Row, Known]] = field(default_factory=list)
    contradicted: list[tuple[Row, Known]] = field(default_factory=list)
    """Rows that do not count, each with another file's version that does."""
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
    for time, same_time in rows_at.items():
        if time in known_at:
            _one_time(sorted(same_time, key=attrgetter("place")), known_at[time], source, changes)
        else:
            changes.added += same_time


def same_sample(row: Row, known: Known) -> bool:
    return row.reading.sample == known.entry.sample or fold(row.reading.sample) == fold(known.entry.sample)


def same(row: Row, known: Known) -> bool:
    return values(row.reading) == values(known.entry) and same_sample(row, known)


def _same_result(row: Row, known: Known) -> bool:
    return (row.reading.response, row.reading.content) == (known.entry.response, known.entry.content)


def _one_time(rows: Sequence[Row], stored: Sequence[Known], source: Source, changes: Changes) -> None:
    current = sorted((known for known in stored if not known.superseded), key=attrgetter("place"))
    tied = len(current) > 1
    unmatched = []
    for row in rows:
        if known := next((candidate for candidate in current if same(row, candidate)), None):
            current.remove(known)
            changes.repeated.append((row, known))
            if tied and place_of(row, known, source)[1] != known.place:
                changes.reordered.append(row.time)
        else:
            unmatched.append(row)
    for row in unmatched:
        known = next((candidate for candidate in current if same_sample(row, candidate)), None)
        # A result that this same file had under another name at this very time was renamed.
        if known is None:
            known = next(
                (
                    candidate
                    for candidate in current
                    if candidate.path == source.path and _same_result(row, candidate)
                ),
                None,
            )
        same_file = known is not None and known.path == source.path
        old = next((candidate for candidate in stored if candidate.superseded and same(row, candidate)), None)
        if old and not same_file:
            changes.repeated.append((row, old))
            changes.contradicted += [(row, known)] if known else []
        elif known is None:
            changes.added.append(row)
        elif same_file or (source.modified, source.path) > (known.modified, known.path):
            changes.amended.append((row, known))
        else:
            changes.outdated.append(row)
            changes.contradicted.append((row, known))
        if known:
            current.remove(known)
