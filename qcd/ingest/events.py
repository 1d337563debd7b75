"""An analyte's readings and interventions in the order in which the rules take them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from qcd.names import fold
from qcd.rules.records import Entry, Event, Intervention
from qcd.rules.timeline import Timeline
from qcd.store import Transaction, instruments, readings
from qcd.store.readings import Place, Stored
from qcd.store.rows import AnalyteWithMemory

NewReading = tuple[Entry, Place, tuple[Any, ...]]
"""A reading that is not stored yet, with the fields of its `Origin`. It is written with its label, in one go."""


def _order(reading: Stored | NewReading) -> tuple[int, Place]:
    return reading[0].time, reading[1]


class Events:
    """Of one instrument."""

    def __init__(
        self, tx: Transaction, instrument: str, timeline: Timeline, new: Mapping[int, Sequence[NewReading]]
    ) -> None:
        self._tx, self._instrument, self._timeline, self._new = tx, instrument, timeline, new
        self.analytes = {row.key: row for row in instruments.analytes_of(tx, instrument)}
        self._interventions: list[tuple[int | None, Intervention]] = []

    def load_interventions(self, after: int) -> None:
        changes = [(None, Intervention(time, "settings", {})) for time in self._timeline.starts[1:]]
        self._interventions = [*changes, *instruments.interventions_after(self._tx, self._instrument, after)]

    def internal_standards(self, analyte: AnalyteWithMemory) -> list[AnalyteWithMemory]:
        names = {book.plan(analyte.name).internal_standard for book in self._timeline.books}
        return [self.analytes[fold(name)] for name in names if name and fold(name) in self.analytes]

    def entries(self, analyte: AnalyteWithMemory, stored: Sequence[Stored], start: int) -> list[Entry]:
        """Its `stored` readings after `start` and its new ones, in order."""
        both: list[Stored | NewReading] = [*stored, *self._new.get(analyte.id, ())]
        return self._with_internal_standard(
            analyte, [reading[0] for reading in sorted(both, key=_order)], start
        )

    def with_interventions(
        self, analyte_id: int, entries: Sequence[Entry], start: int, until: int
    ) -> list[Event]:
        events: list[Event] = [
            event
            for only, event in self._interventions
            if only in (None, analyte_id) and start < event.time <= until
        ]
        return sorted([*events, *entries], key=lambda event: event.time) if events else list(entries)

    def _with_internal_standard(
        self, analyte: AnalyteWithMemory, entries: list[Entry], start: int
    ) -> list[Entry]:
        """Where the internal standard is an analyte of its own, take it from the same injection."""
        responses: dict[tuple[str, int, str], list[float | None]] = defaultdict(list)
        for reference in self.internal_standards(analyte):
            both: list[Stored | NewReading] = [
                *readings.after(self._tx, reference.id, start),
                *self._new.get(reference.id, ()),
            ]
            for entry, *_ in sorted(both, key=_order, reverse=True):
                response = entry.content if entry.response is None else entry.response
                responses[reference.key, entry.time, entry.sample].append(response)
        if not responses:
            return entries
        joined = []
        for entry in entries:
            name = self._timeline.plan(analyte.name, entry.time).internal_standard
            same_injection = responses.get((fold(name or ""), entry.time, entry.sample))
            joined.append(entry._replace(istd_response=same_injection.pop()) if same_injection else entry)
        return joined
