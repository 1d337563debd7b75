"""One page of the objects that `qcd export` gives."""

from dataclasses import replace
from datetime import UTC, timedelta

from qcd import exports
from qcd.lab import Lab
from qcd.model import ExportKind
from qcd.store import Transaction, browsing, instruments, runs
from qcd.store.exports import Filter


def first(lab: Lab, tx: Transaction, kind: ExportKind, only: Filter, size: int) -> list[exports.Object]:
    """Readings and findings are indexed by analyte, so they are asked for in ever longer stretches of time."""
    table = "readings" if kind == "results" else kind
    if table not in ("readings", "findings") or (
        table == "readings" and only.sample and "*" not in only.sample
    ):
        return list(exports.objects(lab, tx, kind, replace(only, limit=size)))
    if only.verdict:
        return _with_verdict(lab, tx, only, size)
    since = max(filter(None, (only.since, only.after and only.after[0])), default=None)
    if (ends := browsing.time_range(tx, table, since)) is None:
        return []
    names = (
        [only.instrument] if only.instrument else [row.name for row in instruments.listed(tx, retired=True)]
    )
    start, stretch = ends[0], timedelta(minutes=15)
    end = min(filter(None, (only.until, ends[1] + timedelta(seconds=1))))
    items: list[exports.Object] = []
    while start < end and len(items) < size:
        until = start + min(stretch, end - start)
        # The cursor is left out past its own time, or the database might start from there each time.
        after = only.after if only.after and only.after[0] >= start else None
        part = replace(only, since=start, until=until, after=after, limit=size)
        items += (
            item for name in names for item in exports.objects(lab, tx, kind, replace(part, instrument=name))
        )
        start, stretch = until, stretch * 2
    return _in_order(items)[:size]


def _with_verdict(lab: Lab, tx: Transaction, only: Filter, size: int) -> list[exports.Object]:
    """Results are looked for only in the runs that hold such a one."""
    since = max(filter(None, (only.since, only.after and only.after[0])), default=None)
    items: list[exports.Object] = []
    assert only.verdict
    for run in runs.holding(tx, only.verdict, only.instrument, since, only.until):
        # Another instrument's run may have begun before the last result so far.
        if len(items) == size and run.time > items[-1]["time"]:
            break
        if only.run in (None, run.id):
            part = exports.checked(lab, tx, "results", replace(only, run=run.id, limit=size))
            items = _in_order([*items, *exports.objects(lab, tx, "results", part)])[:size]
    return items


def _in_order(items: list[exports.Object]) -> list[exports.Object]:
    return sorted(items, key=lambda item: (item["time"].astimezone(UTC), item["id"]))
