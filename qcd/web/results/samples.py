"""A sample's results, found by its name."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from qcd import results
from qcd.clock import day_bounds
from qcd.lab import Lab
from qcd.store import Transaction, samples
from qcd.store.samples import Occurrence
from qcd.views.results import AlikeResults, alike

_MOST = 10


@dataclass(frozen=True, slots=True)
class Measurement:
    reading: Occurrence
    """One of its readings."""
    rows: list[AlikeResults]
    """Gravest first. Empty for a control, a standard, a blank, a duplicate or a spike."""


@dataclass(frozen=True, slots=True)
class Search:
    measurements: list[Measurement]
    more: bool
    similar: Sequence[str]


def _measurement(lab: Lab, tx: Transaction, readings: list[Occurrence]) -> Measurement:
    described = list(results.described(lab, tx, samples.by_ids(tx, [reading.id for reading in readings])))
    return Measurement(readings[0], alike(described))


def search(lab: Lab, tx: Transaction, name: str, day: date | None) -> Search:
    occasions = samples.occasions(tx, name, day_bounds(day, lab.settings.zone) if day else None, 6000)
    grouped = defaultdict(list)
    for row in samples.occurrences(tx, set(occasions[:_MOST])):
        grouped[row.time, row.instrument, row.sample].append(row)
    measurements = [_measurement(lab, tx, grouped[key]) for key in sorted(grouped, reverse=True)[:_MOST]]
    shown = {sample for _, sample in occasions}
    similar = [other_name for other_name in samples.names_like(tx, name, 40) if other_name not in shown]
    return Search(measurements, max(len(occasions), len(grouped)) > _MOST, similar)
