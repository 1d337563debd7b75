"""Judge an instrument's analytes from where something changed, and record what comes of it."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from qcd.clock import BEGINNING, ticks
from qcd.ingest import incidents
from qcd.lab import Lab
from qcd.names import fold
from qcd.rules.engine import checkpoints
from qcd.rules.engine.judge import Outcome, judge
from qcd.rules.engine.memory import VERSION, empty
from qcd.rules.records import Checkpoint, Entry, Event, Intervention, Label
from qcd.store import Transaction, instruments, readings, verdicts
from qcd.store.readings import Place
from qcd.store.rows import AnalyteWithMemory

NewReading = tuple[Entry, Place, tuple[Any, ...]]
"""A reading that is not stored yet, with the fields of its `Origin`. It is written with its label, in one go."""


@dataclass
class Work:
    """What is to be judged: from when on each analyte has changed, and the readings still to be stored."""

    changed_from: dict[int, int] = field(default_factory=dict)
    """By analyte id, the earliest time at which anything is different."""
    new_readings: dict[int, list[NewReading]] = field(default_factory=lambda: defaultdict(list))
    last_id: int = 0
    """The highest that a new reading has."""

    def touch(self, analyte_id: int, time: int) -> None:
        self.changed_from[analyte_id] = min(time, self.changed_from.get(analyte_id, time))


def rejudge(lab: Lab, tx: Transaction, instrument: str, since: int, analyte_id: int | None = None) -> None:
    """Something other than a file changed the past from `since` on, for one analyte or for all."""
    ids = [analyte_id] if analyte_id else [row.id for row in instruments.analytes_of(tx, instrument)]
    run(lab, tx, instrument, Work(dict.fromkeys(ids, since)))


def run(lab: Lab, tx: Transaction, instrument: str, work: Work, historic: bool = False) -> None:
    """Judge `work` and record the verdicts.

    The caller holds the instrument's lock. What is `historic` is told only if it is still open.
    """
    if work.changed_from:
        _Judging(lab, tx, instrument, work, historic).run()


class _Judging:
    def __init__(self, lab: Lab, tx: Transaction, instrument: str, work: Work, historic: bool) -> None:
        self.tx, self.instrument, self.work, self.historic = tx, instrument, work, historic
        self.now = lab.now()
        self.timeline = lab.timeline(tx, instrument)
        self.analytes = {row.key: row for row in instruments.analytes_of(tx, instrument)}
        self.writer = verdicts.Writer(tx, instrument, self.now, alert=not historic)
        self.new_rows: list[tuple[Any, ...]] = []
        self.relabelled: list[dict[str, Any]] = []
        self.saved: dict[int, dict[str, Any]] = {}
        self.incidents: list[incidents.Judged] = []

    def run(self) -> None:
        tx, changed = self.tx, self.work.changed_from
        for analyte in self.analytes.values():
            for reference in self._internal_standards(analyte):
                if reference.id in changed:
                    self.work.touch(analyte.id, changed[reference.id])
        resumes = {row.key: self._resume(row) for row in self.analytes.values() if row.id in changed}
        earliest = min(point.time if point else BEGINNING for point in resumes.values())
        interventions = instruments.interventions_after(tx, self.instrument, earliest)
        interventions[:0] = [(None, Intervention(time, "settings", {})) for time in self.timeline.starts[1:]]
        for key, resume in resumes.items():
            analyte = self.analytes[key]
            self._judge(
                analyte, resume, [event for only, event in interventions if only in (None, analyte.id)]
            )
        readings.add(tx, self.new_rows)
        readings.change(tx, self.relabelled)
        self.writer.flush()
        instruments.save_analytes(tx, self.saved)
        for judged in self.incidents:
            incidents.record(tx, judged, self.now, self.historic)

    def _resume(self, analyte: AnalyteWithMemory) -> Checkpoint | None:
        since = self.work.changed_from[analyte.id]
        if (
            analyte.head_version == VERSION
            and analyte.head
            and analyte.head_time is not None
            and analyte.head_time < since
        ):
            return Checkpoint(analyte.head_time, analyte.head)
        return verdicts.checkpoint_before(self.tx, analyte.id, since) if analyte.judged_until else None

    def _judge(
        self, analyte: AnalyteWithMemory, resume: Checkpoint | None, interventions: list[Intervention]
    ) -> None:
        start = resume.time if resume else BEGINNING
        replacing = analyte.judged_until is not None and analyte.judged_until > start
        stored = (
            readings.after(self.tx, analyte.id, start)
            if replacing or analyte.id not in self.work.new_readings
            else []
        )
        new_readings = self.work.new_readings.get(analyte.id, [])
        entries = [
            reading[0]
            for reading in sorted([*stored, *new_readings], key=lambda reading: (reading[0][1], reading[1]))
        ]
        entries = self._with_internal_standard(analyte, entries, start)
        # A change that is dated ahead waits for its time, or for a reading that shows it has come.
        horizon = max(ticks(self.now), entries[-1].time if entries else start)
        events: list[Event] = [event for event in interventions if start < event.time <= horizon]
        events = sorted(events + list(entries), key=lambda event: event.time) if events else list(entries)

        memory = checkpoints.load(resume.memory) if resume else empty()
        was_open = memory.incident is not None
        plan_at = partial(self.timeline.plan, analyte.name)
        outcome = judge(memory, plan_at(start), events, plan_at)
        out, open_end = outcome.verdicts, outcome.summary.open_end

        before = analyte.summary
        noticed = bool(open_end and before.end_noticed and before.open_end == open_end)
        judged_until = events[-1].time if events else start
        if open_end and noticed:
            out.notices.append(open_end)
            judged_until = max(judged_until, open_end.known_at)
        labels = out.labels
        self.new_rows += [entry + origin + labels[entry[0]] for entry, _, origin in new_readings]
        self.relabelled += [
            {"reading_id": reading.entry.id, **label._asdict()}
            for reading in stored
            if (label := labels[reading.entry.id]) != reading.label
        ]
        self.writer.add(analyte.id, out, start if replacing else None)
        if replacing or was_open or out.incidents:
            appended = None if replacing else _samples(entries, labels)
            self.incidents.append(incidents.Judged(analyte.id, start, out.incidents, appended))
        unit = plan_at(horizon).unit or (entries[-1].unit if entries else None) or analyte.unit
        self._save(analyte, outcome, out.head or resume, judged_until, unit, noticed)

    def _save(
        self,
        analyte: AnalyteWithMemory,
        outcome: Outcome,
        head: Checkpoint | None,
        until: int,
        unit: str | None,
        noticed: bool,
    ) -> None:
        memory = outcome.memory
        newest = [entry.time for entry, _, _ in self.work.new_readings.get(analyte.id, ())]
        self.saved[analyte.id] = {
            "newest": max(newest if analyte.newest is None else [analyte.newest, *newest], default=None),
            "unit": unit,
            "state": memory.state or "unverified",
            "since": memory.since if memory.state else None,
            "why": memory.why or "No reading counts.",
            "last_reading": memory.last_reading.time if memory.last_reading else None,
            "last_control": max(memory.measured.values(), default=None),
            "summary": replace(outcome.summary, end_noticed=noticed),
            "judged_until": None if until == BEGINNING else until,
            "head_time": head.time if head else None,
            "head": head.memory if head else None,
            "head_version": VERSION,
        }

    def _internal_standards(self, analyte: AnalyteWithMemory) -> list[AnalyteWithMemory]:
        names = {book.plan(analyte.name).internal_standard for book in self.timeline.books}
        return [self.analytes[fold(name)] for name in names if name and fold(name) in self.analytes]

    def _with_internal_standard(
        self, analyte: AnalyteWithMemory, entries: list[Entry], start: int
    ) -> list[Entry]:
        """Where the internal standard is an analyte of its own, take it from the same injection."""
        responses: dict[tuple[str, int, str], list[float | None]] = defaultdict(list)
        for reference in self._internal_standards(analyte):
            references = [
                *readings.after(self.tx, reference.id, start),
                *self.work.new_readings.get(reference.id, []),
            ]
            for entry, *_ in sorted(references, key=lambda reading: reading[1], reverse=True):
                response = entry.content if entry.response is None else entry.response
                responses[reference.key, entry.time, entry.sample].append(response)
        if not responses:
            return entries
        joined = []
        for entry in entries:
            name = self.timeline.plan(analyte.name, entry.time).internal_standard
            same_injection = responses.get((fold(name or ""), entry.time, entry.sample))
            joined.append(entry._replace(istd_response=same_injection.pop()) if same_injection else entry)
        return joined


def _samples(entries: list[Entry], labels: Mapping[int, Label]) -> list[tuple[int, int, str]]:
    return [(entry.id, entry.time, labels[entry.id].kind) for entry in entries]
