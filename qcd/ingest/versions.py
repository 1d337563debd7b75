"""Two versions of one result: which of them counts."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from decimal import Decimal
from itertools import islice, repeat
from operator import attrgetter, itemgetter
from typing import NamedTuple

from qcd.model import Reading, from_fields
from qcd.names import fold
from qcd.rules.records import Entry
from qcd.store.readings import Known, Place

values = attrgetter(
    "type", "response", "content", "nominal", "unit", "qualifier", "dilution", "istd_response"
)


class Row(NamedTuple):
    time: int
    place: int
    reading: Reading


Pair = tuple[Row, Known]


_MEASURED = itemgetter(*map(Reading._fields.index, Entry._fields[2:]))


def entries_of(rows: Sequence[Row], ids: Iterator[int]) -> list[Entry]:
    """The rows as the rules take them, with the next ids."""
    times, _, file_readings = zip(*rows, strict=True)
    fields = zip(
        islice(ids, len(rows)), times, *_MEASURED(list(zip(*file_readings, strict=True))), strict=True
    )
    return list(map(from_fields, repeat(Entry), fields))


class Source(NamedTuple):
    """The file that is being taken."""

    id: int
    path: str
    modified: int
    time: int
    """What rows without a time take."""
    zone: tzinfo
    gap: int
    """The pause that ends a series."""
    exported: datetime | None
    """The date that the file gives for itself."""
    exported_of: Callable[[int], datetime | None]
    """The same of a stored file, by its id."""


@dataclass(slots=True)
class Changes:
    """What a file does to one analyte's readings."""

    added: list[Row] = field(default_factory=list)
    amended: list[Pair] = field(default_factory=list)
    replaced: list[Known] = field(default_factory=list)
    """Summaries of calibrations whose standards have now come one by one."""
    outdated: list[Row] = field(default_factory=list)
    """Versions that are kept on record and do not count."""
    repeated: list[Pair] = field(default_factory=list)
    contradicted: list[Pair] = field(default_factory=list)
    """Rows that do not count, each with the different version that does."""
    doubled: list[Pair] = field(default_factory=list)
    """Added rows that may be a stored control under another name."""
    dropped: list[Known] = field(default_factory=list)
    """Readings that this export of their run lacks."""
    gaps: list[tuple[float, int]] = field(default_factory=list)
    """Between which places each dropped reading without a time would stand, with its id. It may come back."""
    restored: list[Pair] = field(default_factory=list)
    """Added rows that a later export of their run lacks, each with a reading of that export."""
    reordered: list[int] = field(default_factory=list)
    """Times at which several readings may now stand in another order."""
    place_of: Callable[[Row, Known, Source], tuple[int, Place]] = field(default_factory=lambda: first_place)
    guessed: bool = False
    """Nothing but the order of the names says that the amended rows are the same measurements."""


def first_place(row: Row, known: Known, source: Source) -> tuple[int, Place]:
    """The file id and place that order a reading seen in several files, whichever of them came first."""
    return new_place(row, known, source) if source.path <= known.place[0] else old_place(row, known, source)


def new_place(row: Row, known: Known, source: Source) -> tuple[int, Place]:
    return source.id, (source.path, row.place)


def old_place(row: Row, known: Known, source: Source) -> tuple[int, Place]:
    return known.place_file_id, known.place


def same_sample(row: Row, known: Known) -> bool:
    return row.reading.sample == known.entry.sample or fold(row.reading.sample) == fold(known.entry.sample)


def same(row: Row, known: Known) -> bool:
    return values(row.reading) == values(known.entry) and same_sample(row, known)


def result(version: Reading | Entry) -> tuple[float | None, float | None, str | None]:
    return version.content, version.response, version.qualifier


def has_value(version: Reading | Entry) -> bool:
    """Whether it holds a number that can tell runs apart. Zeros and qualifiers recur in every run."""
    return bool(version.content or version.response)


def _filled(version: Reading | Entry) -> set[str]:
    """Which of the cells that it is judged by hold a number. A standard goes by its nominal, not its content."""
    names = ("response", "istd_response", "nominal" if version.type == "standard" else "content")
    return {name for name in names if getattr(version, name) is not None}


def says_less(version: Reading | Entry, other: Reading | Entry) -> bool:
    """Whether `version` is a summary of `other`, or has had a cell emptied."""
    if version.whole_curve != other.whole_curve:
        return version.whole_curve and other.type == "standard"
    if result(version) == (None, None, None):
        return result(other) != (None, None, None)
    if version.qualifier or other.qualifier:
        return False
    return (version.type == "standard") == (other.type == "standard") and _filled(version) < _filled(other)


def _rounds_to(first: float, second: float) -> bool:
    decimals = min(-int(Decimal(repr(value)).as_tuple().exponent) for value in (first, second))
    return abs(first - second) <= 0.5001 * 10.0**-decimals


def summarises(short: Reading | Entry, full: Reading | Entry) -> bool:
    """Whether `short` gives the same result as `full`, only with fewer details."""
    if not says_less(short, full) or fold(short.sample) != fold(full.sample):
        return False
    if short.whole_curve or short.content is None or full.content is None:
        return short.whole_curve or (short.content == full.content and short.response == full.response)
    return _rounds_to(short.content, full.content)


def is_later(source: Source, known: Known) -> bool:
    """Whether this file is a later export than the one that `known` is from."""
    if source.exported and (exported := source.exported_of(known.file_id)) and exported != source.exported:
        return source.exported > exported
    if source.path == known.path:
        # A file cannot have been written after it was taken, whatever its clock said.
        return source.modified >= min(known.modified, known.taken_at)
    return (source.modified, source.path) > (known.modified, known.path)


def _corrected_by_hand(short: Reading | Entry, full: Reading | Entry) -> bool:
    """In one file, another content is a correction, even if the response beside it was cleared."""
    return short.content is not None and not short.whole_curve and not summarises(short, full)


def settle(row: Row, known: Known, history: Sequence[Known], source: Source, changes: Changes) -> None:
    """Decide between a row and the different version that counts so far. `history` holds superseded ones."""
    new, stored, same_file = row.reading, known.entry, known.path == source.path
    old = next((version for version in history if version.superseded and same(row, version)), None)
    if summarises(new, stored):
        changes.repeated.append((row, known))
        return
    if says_less(new, stored) and not (same_file and _corrected_by_hand(new, stored)):
        wins = False
    elif says_less(stored, new) and not (same_file and _corrected_by_hand(stored, new)):
        wins = True
    else:
        wins = (same_file or not old) and is_later(source, known)
    if wins:
        changes.amended.append((row, known))
        return
    changes.contradicted.append((row, known))
    if old:
        changes.repeated.append((row, old))
    else:
        changes.outdated.append(row)
