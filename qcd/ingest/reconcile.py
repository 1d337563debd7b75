"""Rows with a time of their own: new, already known, or another version of what is stored."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from datetime import timedelta
from operator import attrgetter

from qcd.clock import span
from qcd.ingest.versions import (
    Changes,
    Pair,
    Row,
    Source,
    first_place,
    has_value,
    is_later,
    result,
    same,
    same_sample,
    settle,
    values,
)
from qcd.model import Reading
from qcd.names import fold
from qcd.rules.records import Entry
from qcd.store.readings import Known

Lookup = Callable[[int, int, int], list[Known]]
"""Gives an analyte's stored readings, by its id, from one time to another."""

_LAST_INJECTIONS = span(timedelta(hours=1))
"""A summary dates a curve by its last injection, which the detailed export may have excluded."""


def compare(
    rows: Mapping[int, Sequence[Row]], lookup: Lookup, source: Source, changes: Mapping[int, Changes]
) -> None:
    """Fill `changes` for each analyte. A row is known by its time and its sample."""
    stored: dict[int, list[Known]] = {}
    for analyte_id, analyte_rows in rows.items():
        times = [row.time for row in analyte_rows]
        margin = _LAST_INJECTIONS if any(row.reading.type == "standard" for row in analyte_rows) else 0
        nearby = lookup(analyte_id, min(times) - margin, max(times) + margin)
        stored[analyte_id] = [known for known in nearby if not known.approximate]
    same_run = _exports_of_this_run(rows, stored)
    outer: list[Known] = []
    for analyte_id, analyte_rows in rows.items():
        change, analyte_rows = changes[analyte_id], _distinct(analyte_rows)
        if not stored[analyte_id]:
            change.added += analyte_rows
            continue
        single_rows, single_stored = _without_summarised_curves(analyte_rows, stored[analyte_id], change)
        known_at: dict[int, list[Known]] = defaultdict(list)
        for known in single_stored:
            known_at[known.entry.time].append(known)
        rows_at: dict[int, list[Row]] = defaultdict(list)
        for row in sorted(single_rows, key=attrgetter("place")):
            rows_at[row.time].append(row)
        for time, same_time in rows_at.items():
            if time in known_at:
                _one_time(same_time, known_at[time], same_run, source, change)
            else:
                change.added += same_time
        if same_run:
            times = [row.time for row in analyte_rows]
            beyond = [
                *lookup(analyte_id, min(times) - source.gap, min(times) - 1),
                *lookup(analyte_id, max(times) + 1, max(times) + source.gap),
            ]
            within = [known for known in single_stored if min(times) <= known.entry.time <= max(times)]
            outer += _find_missing(analyte_rows, within, beyond, same_run, source, change)
    # A file that holds the latest results moves on, and one of another name may be any stretch of the run.
    added = [row.time for change in changes.values() for row in change.added] if outer else []
    if {known.entry.time for known in outer}.issuperset(added):
        size = sum(map(len, rows.values())) + len(outer) - len(added)
        one_injection = len({(known.entry.time, known.entry.sample) for known in outer}) == 1
        for known in outer:
            if known.path == source.path or (one_injection and known.file_rows == size):
                changes[known.analyte_id].dropped.append(known)


def _distinct(rows: Sequence[Row]) -> Sequence[Row]:
    if len({row.time for row in rows}) == len(rows):
        return rows
    distinct = {(row.time, fold(row.reading.sample), values(row.reading)): row for row in reversed(rows)}
    return list(reversed(distinct.values()))


def _exports_of_this_run(
    rows: Mapping[int, Sequence[Row]], stored: Mapping[int, Sequence[Known]]
) -> set[str]:
    """The paths with which this file shares more than chance would give: two names or results, each at its time."""
    shared: dict[str, set[object]] = defaultdict(set)
    for analyte_id, analyte_stored in stored.items():
        if not analyte_stored:
            continue
        names = {(row.time, fold(row.reading.sample)) for row in rows[analyte_id]}
        results = {(row.time, result(row.reading)) for row in rows[analyte_id] if has_value(row.reading)}
        for known in analyte_stored:
            entry = known.entry
            if (entry.time, result(entry)) in results:
                shared[known.path].add((entry.time, result(entry)))
            elif (entry.time, fold(entry.sample)) in names:
                shared[known.path].add((entry.time, fold(entry.sample)))
    return {path for path, evidence in shared.items() if len(evidence) >= 2}


def _sums_up(curve: Reading | Entry, time: int, standard: Reading | Entry, standard_time: int) -> bool:
    return (
        standard.type == "standard"
        and not standard.whole_curve
        and 0 <= time - standard_time <= _LAST_INJECTIONS
        and fold(standard.sample) == fold(curve.sample)
    )


def _without_summarised_curves(
    rows: Sequence[Row], stored: Sequence[Known], changes: Changes
) -> tuple[list[Row], list[Known]]:
    """One row for a whole calibration gives way to the standards behind it, whichever comes first."""
    other_rows, other_stored = [], []
    for row in rows:
        if row.reading.whole_curve and any(
            not known.superseded and _sums_up(row.reading, row.time, known.entry, known.entry.time)
            for known in stored
        ):
            changes.outdated.append(row)
        else:
            other_rows.append(row)
    for known in stored:
        entry = known.entry
        if not entry.whole_curve or not any(
            _sums_up(entry, entry.time, row.reading, row.time) for row in rows
        ):
            other_stored.append(known)
        elif not known.superseded:
            changes.replaced.append(known)
    return other_rows, other_stored


def _one_time(
    rows: Sequence[Row], stored: Sequence[Known], same_run: set[str], source: Source, changes: Changes
) -> None:
    current = sorted((known for known in stored if not known.superseded), key=attrgetter("place"))
    tied = len(current) > 1

    def renamed(row: Row, known: Known) -> bool:
        related = known.path == source.path or known.path in same_run
        return related and result(row.reading) == result(known.entry)

    for test in (same, same_sample, renamed):
        unmatched = []
        for row in rows:
            known = next((candidate for candidate in current if test(row, candidate)), None)
            if known is None:
                unmatched.append(row)
                continue
            current.remove(known)
            if test is same:
                changes.repeated.append((row, known))
            else:
                settle(row, known, stored, source, changes)
            if tied and first_place(row, known, source)[1] != known.place:
                changes.reordered.append(row.time)
        rows = unmatched
    for row in rows:
        if old := next((known for known in stored if known.superseded and same(row, known)), None):
            changes.repeated.append((row, old))
            continue
        changes.added.append(row)
        changes.doubled += [
            (row, known)
            for known in current
            if known.kind == "control"
            and has_value(known.entry)
            and result(row.reading) == result(known.entry)
        ]


def _find_missing(
    rows: Sequence[Row],
    within: Sequence[Known],
    beyond: Sequence[Known],
    same_run: set[str],
    source: Source,
    changes: Changes,
) -> list[Known]:
    """Note the rows that the later of two exports of a run lacks. Returns those at or beyond its ends."""
    pairs: list[Pair] = [*changes.repeated, *changes.amended, *changes.contradicted]
    matched = {known.entry.id for _, known in pairs}
    shared = [known for _, known in pairs if known.path in same_run]
    if not shared or changes.replaced or any(row.reading.whole_curve for row in rows):
        return []
    first, last = min(known.entry.time for known in shared), max(known.entry.time for known in shared)
    newest = max(shared, key=attrgetter("modified"))
    if not is_later(source, newest):
        inserted = [row for row in changes.added if first < row.time < last]
        if len(inserted) < len(shared) and not any(known.entry.whole_curve for known in within):
            changes.restored += [(row, newest) for row in inserted]
        return []

    def missing(candidates: Sequence[Known]) -> list[Known]:
        return [
            known
            for known in candidates
            if known.path in same_run and not (known.superseded or known.entry.id in matched)
        ]

    start, end = min(row.time for row in rows), max(row.time for row in rows)
    lacking = [known for known in missing(within) if start < known.entry.time < end]
    changes.dropped += lacking if is_whole_export(shared, lacking, source) else []
    return [known for known in missing([*within, *beyond]) if not start < known.entry.time < end]


def is_whole_export(shared: Sequence[Known], lacking: Sequence[Known], source: Source) -> bool:
    """False for a selection saved under another name, such as the samples alone for a customer."""
    if all(known.path == source.path for known in lacking):
        return True
    kinds = {known.kind == "sample" for known in shared}
    selection = len(lacking) > 1 and not kinds & {known.kind == "sample" for known in lacking}
    return len(lacking) < len(shared) and not selection
