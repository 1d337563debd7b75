"""Let a good later result of a sample replace one that would have to be rerun."""

from collections.abc import Iterator, Sequence

from qcd.names import fold
from qcd.store import Transaction, results
from qcd.store.results import Namesake

_LONGEST_CHAIN = 5
"""Of links from a repeat to a repeat to its sample."""


def update(tx: Transaction, by_name: Sequence[int], by_link: Sequence[int], since: int) -> set[int]:
    """Results have changed from `since` on. The ids are of analytes with `unique_names`, and of those with links.

    Returns the times of the results whose verdicts it changed.
    """
    analytes = [*by_name, *by_link]
    if not analytes:
        return set()
    names = results.linked_names(tx, analytes, since)
    if by_name:
        names |= results.sample_names(tx, by_name, since)
    rows: list[Namesake] = []
    for _ in range(_LONGEST_CHAIN):
        rows = results.namesakes(tx, analytes, names)
        parents = {row.annotation.parent for row in rows if row.annotation and row.annotation.parent}
        if parents <= names:
            break
        names |= parents
    changes = {
        row.id: later
        for same in _samples(rows, set(by_name))
        for row, later in _replacements(same)
        if later != row.replaced_by
    }
    results.set_replacements(tx, changes)
    return {row.time for row in rows if row.id in changes}


def _samples(rows: Sequence[Namesake], by_name: set[int]) -> list[list[Namesake]]:
    """Group the results by the sample that they are of. A link leads to the latest result of that name."""
    samples: list[list[Namesake]] = []
    latest: dict[tuple[int, str], list[Namesake]] = {}
    for row in rows:
        name, parent = fold(row.sample), row.annotation and row.annotation.parent
        same = latest.get((row.analyte_id, fold(parent))) if parent else None
        if same is None and row.analyte_id in by_name:
            same = latest.get((row.analyte_id, name))
        if same is None:
            samples.append(same := [])
        same.append(row)
        latest[row.analyte_id, name] = same
    return samples


def _replacements(same: Sequence[Namesake]) -> Iterator[tuple[Namesake, int | None]]:
    """Each result of one sample, with the first good one after it if it needs replacing."""
    good = None
    for row in reversed(same):
        needs_rerun = row.unreplaced in ("suspect", "unchecked") or row.range == "above"
        yield row, good if needs_rerun else None
        if not needs_rerun and row.unreplaced in ("valid", "qualified"):
            good = row.id
