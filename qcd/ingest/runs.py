"""Keep an instrument's runs in step with its readings. They follow from the times alone, not from the files."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta

from qcd.clock import BEGINNING, END, span
from qcd.rules.plan import Plan, Rulebook
from qcd.rules.timeline import Timeline
from qcd.store import Transaction, runs
from qcd.store.runs import Extent, Tally

_LONGEST_WITHOUT_CONTROL = span(timedelta(days=7))
"""An instrument that neither pauses nor measures a control would otherwise have one run for ever."""


def update(
    tx: Transaction,
    instrument: str,
    timeline: Timeline,
    now: datetime,
    since: int = BEGINNING,
    restamped: Iterable[int] = (),
) -> None:
    """Readings or verdicts have changed from `since` on, and verdicts alone at the times `restamped`."""
    start = END
    if since < END:
        start = _first_affected(tx, instrument, timeline, since)
        stored = runs.beginning_from(tx, instrument, start)
        found = list(_split(runs.tallies(tx, instrument, start, END), timeline))
        ids = _inherited_ids(stored, found)
        runs.change(tx, {ids[run]: run for run in found if run in ids and stored[ids[run]] != run})
        runs.supersede(tx, sorted(stored.keys() - ids.values()), now)
        runs.add(tx, instrument, [run for run in found if run not in ids])
    for time in sorted(restamped, reverse=True):
        if time < start and (earlier := runs.last_before(tx, instrument, time + 1)):
            run_id, (start, end, _) = earlier
            tally: Counter[str | None] = Counter()
            for _, likeness, many in runs.tallies(tx, instrument, start, end):
                tally[likeness] += many
            runs.change(tx, {run_id: _extent(start, end, tally)})


def _gap(book: Rulebook) -> int:
    """Where analytes have a `series_gap` of their own, the longest: no series is cut in two."""
    return max(book.plan(name).gap for name in ("", *book.keys["analytes"]))


def _first_affected(tx: Transaction, instrument: str, timeline: Timeline, since: int) -> int:
    """A time at which a run begins or none is going on, and before which none has changed."""
    last = runs.last_before(tx, instrument, since)
    if last is None:
        return BEGINNING
    _, (start, end, _) = last
    return since if since - end > max(map(_gap, timeline.books)) else start


def _extent(start: int, end: int, tally: Counter[str | None]) -> Extent:
    counts = {name: tally[name] for name in runs.COUNTS}
    counts["qualified"] += tally["above"]
    counts["to_rerun"] = tally["suspect"] + tally["unchecked"] + tally["above"]
    return Extent(start, end, tuple(counts.values()))


def _split(tallies: Iterable[Tally], timeline: Timeline) -> Iterator[Extent]:
    """A run ends at a pause or, once it has lasted a day, with its next control."""
    gaps = {book: _gap(book) for book in timeline.books}
    shortest = min(gaps.values())
    start = end = BEGINNING
    complete, tally = False, Counter[str | None]()
    for time, likeness, many in tallies:
        if time != end:
            paused = time - end > shortest and time - end > gaps[timeline.book(time)]
            if paused or complete or time - start >= _LONGEST_WITHOUT_CONTROL:
                if tally:
                    yield _extent(start, end, tally)
                start, complete, tally = time, False, Counter()
            end = time
        tally[likeness] += many
        if likeness == "control" and time - start >= Plan.longest_run:
            complete = True
    if tally:
        yield _extent(start, end, tally)


def _inherited_ids(stored: Mapping[int, Extent], found: Sequence[Extent]) -> dict[Extent, int]:
    """Each stored run hands its id on to the one with which it shares most time. Both are in order."""
    pairs, first = [], 0
    for run_id, old in stored.items():
        while first < len(found) and found[first].end < old.time:
            first += 1
        for index in range(first, len(found)):
            if (new := found[index]).time > old.end:
                break
            pairs.append((max(old.time, new.time) - min(old.end, new.end), run_id, new))
    ids: dict[Extent, int] = {}
    handed_on = set()
    for _, run_id, new in sorted(pairs):
        if new not in ids and run_id not in handed_on:
            ids[new] = run_id
            handed_on.add(run_id)
    return ids
