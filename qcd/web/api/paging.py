"""One page of the objects that `qcd export` gives."""

from dataclasses import replace
from datetime import UTC, timedelta

from qcd import exports
from qcd.lab import Lab
from qcd.model import ExportKind
from qcd.store import Transaction, browsing, instruments
from qcd.store.exports import Filter


def first(lab: Lab, tx: Transaction, kind: ExportKind, only: Filter, size: int) -> list[exports.Object]:
    """Readings and findings are indexed by analyte, so they are asked for in ever longer stretches of time."""
    if kind not in ("readings", "findings") or (
        kind == "readings" and only.sample and "*" not in only.sample
    ):
        return list(exports.objects(lab, tx, kind, replace(only, limit=size)))
    since = max(filter(None, (only.since, only.after and only.after[0])), default=None)
    if (ends := browsing.time_range(tx, kind, since)) is None:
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
    return sorted(items, key=lambda item: (item["time"].astimezone(UTC), item["id"]))[:size]
