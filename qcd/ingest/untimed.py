"""Rows without a time of their own. They are compared with each stored run as a whole."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, time, timedelta, tzinfo
from typing import NamedTuple

from qcd.clock import day_bounds, moment, ticks
from qcd.ingest import versions
from qcd.ingest.alignment import Comparison, Overlap, Rows, Run
from qcd.ingest.reconcile import Lookup, is_whole_export
from qcd.ingest.versions import Changes, Row, Source, has_value, same
from qcd.model import Reading
from qcd.store import Transaction, files, readings
from qcd.store.readings import Known

_OTHER_DAYS = timedelta(days=14)
_OTHER_FILES = 6
"""A run is looked for among the same day's, and in so many of the latest files within `_OTHER_DAYS`."""


class _Candidate(NamedTuple):
    """A stored run that the file may be another export of."""

    run: Run
    same_file: bool


def placed(reading: Reading, modified: datetime) -> int:
    """A bare date takes the hour at which its file was written, so that a day's runs and actions keep their order."""
    start = reading.time
    if start.time() == time() and start <= modified < start + timedelta(days=2):
        return min(ticks(modified), ticks(start + timedelta(days=1)) - 1)
    return ticks(start)


def distinctive(file_readings: Iterable[Reading]) -> bool:
    """Whether another run would not give all of these by chance."""
    results = {
        (reading.analyte, reading.content, reading.response)
        for reading in file_readings
        if has_value(reading) and reading.type != "blank"
    }
    return len(results) >= 2


def _day(count: int, zone: tzinfo) -> date:
    return moment(count).astimezone(zone).date()


def compare(
    tx: Transaction,
    instrument: str,
    rows: Rows,
    before: Sequence[int],
    lookup: Lookup,
    source: Source,
    changes: Mapping[int, Changes],
) -> None:
    """Fill `changes` for each analyte. `before` are the readings of this path's last version."""
    all_rows = [row for analyte_rows in rows.values() for row in analyte_rows]
    days = {_day(when, source.zone) for when in {row.time for row in all_rows}}
    dated = any(ticks(row.reading.time) != source.time for row in all_rows)
    start, end = day_bounds(min(days), source.zone)[0], day_bounds(max(days), source.zone)[1]
    stored = {
        known.entry.id: known
        for analyte_id in rows
        for known in lookup(analyte_id, ticks(start), ticks(end) - 1)
        if known.approximate
    }
    listed = files.untimed_between(tx, instrument, source.path, start, end)
    if not dated:
        nearby = files.untimed_between(
            tx, instrument, source.path, start - _OTHER_DAYS, end + _OTHER_DAYS, _OTHER_FILES
        )
        listed += [ids for ids in nearby if ids not in listed]
    left = {analyte_id: list(analyte_rows) for analyte_id, analyte_rows in rows.items()}
    paired: dict[int, list[versions.Pair]] = defaultdict(list)
    for run, same_file in _candidates(tx, before, listed, stored):
        taken = {known.entry.id for pairs in paired.values() for _, known in pairs}
        free = {key: [known for known in run[key] if known.entry.id not in taken] for key in run}
        comparison = Comparison.of(left, {key: knowns for key, knowns in free.items() if knowns})
        if not _is_this_run(comparison, same_file, dated, source, changes):
            continue
        for analyte_id, overlap in comparison.overlaps.items():
            paired[analyte_id] += overlap.pairs
            places = {row.place for row, _ in overlap.pairs}
            left[analyte_id] = [row for row in left[analyte_id] if row.place not in places]
            _find_missing(overlap, left[analyte_id], source, changes[analyte_id])
            _note_gaps(overlap, run[analyte_id], changes[analyte_id])
    history: dict[int, list[Known]] = defaultdict(list)
    for known in stored.values():
        history[known.analyte_id] += [known] if known.superseded else []
    for analyte_id, analyte_rows in rows.items():
        _apply(analyte_rows, paired[analyte_id], history[analyte_id], source, changes[analyte_id])


def _candidates(
    tx: Transaction, before: Sequence[int], listed: Sequence[Sequence[int]], stored: dict[int, Known]
) -> list[_Candidate]:
    """The runs in their present versions, this path's first. What else they need is added to `stored`."""
    wanted = {reading_id for ids in (before, *listed) for reading_id in ids} - stored.keys()
    stored |= {known.entry.id: known for known in readings.with_amendments(tx, sorted(wanted))}
    successor = {known.amends: known for known in stored.values() if known.amends}

    def present(reading_id: int) -> Known:
        known = stored[reading_id]
        while known.entry.id in successor:
            known = successor[known.entry.id]
        return known

    runs = [[present(reading_id) for reading_id in ids] for ids in (before, *listed)]
    in_a_file = {known.entry.id for run in runs for known in run}
    saved_over: dict[int, list[Known]] = defaultdict(list)
    for known in sorted(stored.values(), key=lambda known: known.place):
        if known.entry.id not in in_a_file:
            saved_over[known.place_file_id].append(known)
    candidates = []
    for index, run in enumerate([*runs, *saved_over.values()]):
        by_analyte: dict[int, list[Known]] = defaultdict(list)
        for known in run:
            by_analyte[known.analyte_id] += [] if known.superseded else [known]
        candidates.append(_Candidate(by_analyte, index == 0))
    return candidates


def _is_this_run(
    comparison: Comparison, same_file: bool, dated: bool, source: Source, changes: Mapping[int, Changes]
) -> bool:
    pairs = comparison.pairs
    times = {(row.time, known.entry.time) for row, known in pairs}
    same_day = all(_day(new, source.zone) == _day(old, source.zone) for new, old in times)
    if not pairs or (dated and not same_day):
        return False
    if comparison.is_same_run(same_file=same_file, same_day=same_day):
        return True
    measured = max(known.entry.time for _, known in pairs)
    soon = abs(max(row.time for row, _ in pairs) - measured) <= source.gap
    if same_file and soon and comparison.may_be_reprocessed:
        for analyte_id in comparison.overlaps:
            changes[analyte_id].guessed = True
        return True
    return False


def _find_missing(overlap: Overlap, new_rows: Sequence[Row], source: Source, changes: Changes) -> None:
    """Find the rows that the later of two exports of a run lacks."""
    shared = [known for _, known in overlap.pairs]
    if not shared:
        return
    newest = max(shared, key=lambda known: known.modified)
    if not versions.is_later(source, newest):
        first, last = overlap.pairs[0][0].place, overlap.pairs[-1][0].place
        inserted = [row for row in new_rows if first < row.place < last]
        changes.restored += [(row, newest) for row in inserted if len(inserted) < len(shared)]
        return
    lacking = list(overlap.skipped)
    if not new_rows:
        lacking += [
            known for known in overlap.outside if known.path == source.path or len(overlap.outside) == 1
        ]
    changes.dropped += lacking if is_whole_export(shared, lacking, source) else []


def _note_gaps(overlap: Overlap, run: Sequence[Known], changes: Changes) -> None:
    places = {known.entry.id: row.place for row, known in overlap.pairs}
    dropped, place = {known.entry.id for known in changes.dropped}, -1
    for known in run:
        place = places.get(known.entry.id, place)
        if known.entry.id in dropped:
            changes.gaps.append((place + 0.5, known.entry.id))


def _apply(
    rows: Sequence[Row],
    pairs: Sequence[versions.Pair],
    history: Sequence[Known],
    source: Source,
    changes: Changes,
) -> None:
    """Rows keep the time at which they were first seen, and a new row among them takes its neighbour's."""
    known_at = {row.place: known for row, known in pairs}
    for row, known in pairs:
        if same(row, known):
            changes.repeated.append((row, known))
        else:
            earlier = [version for version in history if version.entry.time == known.entry.time]
            versions.settle(row._replace(time=known.entry.time), known, earlier, source, changes)
    latest = max((known.entry.time for known in known_at.values()), default=None)
    following, added = None, []
    for row in reversed(rows):
        if row.place in known_at:
            following = known_at[row.place].entry.time
        elif following is not None:
            added.append(row._replace(time=min(row.time, following)))
        else:
            added.append(row if latest is None else row._replace(time=max(row.time, latest)))
    changes.added += reversed(added)
    # Only this file knows where its new rows stand among those of the same time.
    if {row.time for row in added} & {known.entry.time for known in known_at.values()}:
        changes.place_of = versions.new_place
        changes.reordered += {known.entry.time for known in known_at.values()}
    elif pairs:
        changes.place_of = versions.old_place
