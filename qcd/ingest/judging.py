"""Judge an instrument's analytes from where something changed, and record what comes of it."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

from qcd.clock import BEGINNING, END, span, ticks
from qcd.ingest import incidents, reruns, runs
from qcd.ingest.events import Events, NewReading
from qcd.ingest.foresight import Handover, Judgement, Standing, Task, carry_out
from qcd.lab import Lab
from qcd.rules.checks import early_drift
from qcd.rules.engine.judge import Outcome
from qcd.rules.engine.memory import VERSION
from qcd.rules.records import Assessment, Checkpoint
from qcd.store import Transaction, instruments, readings, results, verdicts
from qcd.store.readings import Listed, Stored
from qcd.store.rows import AnalyteWithMemory

_STILL_NEWS = span(timedelta(days=1))
"""Before an instrument's last reading. What no file brought is mailed only if it concerns this time."""


@dataclass
class Work:
    """What is to be judged: from when on each analyte has changed, and the readings still to be stored."""

    changed_from: dict[int, int] = field(default_factory=dict)
    """By analyte id, the earliest time at which anything is different."""
    new_readings: dict[int, list[NewReading]] = field(default_factory=lambda: defaultdict(list))
    last_id: int = 0
    """The highest that a new reading has."""
    silent_until: int = BEGINNING
    """All files up to this time have been taken."""
    foreseen: Mapping[str, Judgement] = field(default_factory=dict)
    """By folded analyte, what was judged ahead."""
    hand_over: Callable[[Handover], None] | None = None
    """To be called when all is judged, before it is written."""

    def touch(self, analyte_id: int, time: int) -> None:
        self.changed_from[analyte_id] = min(time, self.changed_from.get(analyte_id, time))


def rejudge(lab: Lab, tx: Transaction, instrument: str, since: int, analyte_id: int | None = None) -> None:
    """Something other than a file changed the past from `since` on, for one analyte or for all."""
    ids = [analyte_id] if analyte_id else [row.id for row in instruments.analytes_of(tx, instrument)]
    run(lab, tx, instrument, Work(dict.fromkeys(ids, since)))


def advance_clock(lab: Lab, tx: Transaction, instrument: str, analyte_ids: Iterable[int]) -> None:
    """Judge what follows from no reading having come until now, such as the end of a series."""
    run(lab, tx, instrument, Work(dict.fromkeys(analyte_ids, END), silent_until=ticks(lab.now())))


def run(lab: Lab, tx: Transaction, instrument: str, work: Work, historic: bool = False) -> None:
    """Judge `work` and record the verdicts.

    The caller holds the instrument's lock. What is `historic` is mailed only if it is still open.
    """
    if work.changed_from:
        _Judging(lab, tx, instrument, work, historic).run()


class _Judging:
    def __init__(self, lab: Lab, tx: Transaction, instrument: str, work: Work, historic: bool) -> None:
        self.tx, self.instrument, self.work, self.historic = tx, instrument, work, historic
        self.now = lab.now()
        self.timeline = lab.timeline(tx, instrument)
        self.events = Events(tx, instrument, self.timeline, work.new_readings)
        self.writer = verdicts.Writer(tx, instrument, self.now, historic)
        self.new = readings.Judged()
        self.relabelled: list[dict[str, Any]] = []
        self.reassessed: dict[int, Assessment | None] = {}
        self.still_open: dict[int, Assessment] = {}
        """How the earlier results that were still open are now assessed."""
        self.saved: dict[int, dict[str, Any]] = {}
        self.incidents: list[incidents.Judged] = []
        self.rerun_by_name: list[int] = []
        self.rerun_by_link: list[int] = []
        self.standings: dict[str, Standing] = {}

    def run(self) -> None:
        tx, changed, analytes = self.tx, self.work.changed_from, self.events.analytes
        for analyte in analytes.values():
            for reference in self.events.internal_standards(analyte):
                if reference.id in changed:
                    self.work.touch(analyte.id, changed[reference.id])
        resumes = {row.key: self._resume(row) for row in analytes.values() if row.id in changed}
        self.events.load_interventions(min(point.time if point else BEGINNING for point in resumes.values()))
        for key, resume in resumes.items():
            self._judge(analytes[key], resume)
        if self.work.hand_over and self.work.last_id:
            self.work.hand_over(Handover(self.work.last_id, self.standings))
        for reading, before in readings.assessments_of(tx, list(self.still_open)).items():
            if self.still_open[reading] != before:
                self.reassessed[reading] = self.still_open[reading]
        readings.add(tx, self.new)
        readings.change(tx, self.relabelled)
        results.set_assessments(tx, self.reassessed)
        self.writer.flush()
        instruments.save_analytes(tx, self.saved)
        touched = set(self.reassessed)
        for judged in self.incidents:
            touched |= incidents.record(tx, judged, self.now, self.historic)
        earliest = results.restamp(tx, touched)
        since = min(*changed.values(), END if earliest is None else earliest)
        replaced = reruns.update(tx, self.rerun_by_name, self.rerun_by_link, since)
        runs.update(tx, self.instrument, self.timeline, self.now, since, replaced)

    def _resume(self, analyte: AnalyteWithMemory) -> Checkpoint | None:
        since = self.work.changed_from[analyte.id]
        head = analyte.head if analyte.head_version == VERSION else None
        if head and analyte.head_time is not None and analyte.head_time < since:
            return Checkpoint(analyte.head_time, head)
        return verdicts.checkpoint_before(self.tx, analyte.id, since) if analyte.judged_until else None

    def _old_news(self, analyte: AnalyteWithMemory) -> tuple[int, int]:
        """Up to when incidents, and notices, that this judging brings are not mailed."""
        if analyte.head_version not in (None, VERSION) and analyte.judged_until is not None:
            # Another version's rules judged this, and what today's make of it is no news.
            return analyte.judged_until, analyte.judged_until
        if self.work.new_readings:
            return BEGINNING, BEGINNING
        latest = max(
            (row.last_reading or BEGINNING for row in self.events.analytes.values()), default=BEGINNING
        )
        return BEGINNING, max(BEGINNING, latest - _STILL_NEWS)

    def _judge(self, analyte: AnalyteWithMemory, resume: Checkpoint | None) -> None:
        start, now = resume.time if resume else BEGINNING, ticks(self.now)
        replacing = analyte.judged_until is not None and analyte.judged_until > start
        new_readings = self.work.new_readings.get(analyte.id, [])
        stored = readings.after(self.tx, analyte.id, start) if replacing or not new_readings else []
        entries = self.events.entries(analyte, stored, start)
        # A change that is dated ahead waits for its time, or for a reading that shows it has come.
        horizon = max(now, entries[-1].time if entries else start)
        events = self.events.with_interventions(analyte.id, entries, start, horizon)

        silent_until = max(self.work.silent_until, analyte.summary.silent_until)
        task = Task(self.timeline, analyte.name, resume, silent_until, events)
        foreseen = self.work.foreseen.get(analyte.key)
        judgement = foreseen if foreseen and foreseen.holds_for(task, now) else carry_out(task, now)
        outcome, out = judgement.outcome, judgement.outcome.verdicts

        self._label(outcome, new_readings, stored, judgement.open_results)
        old_incidents, old_notices = self._old_news(analyte)
        out.findings = self.writer.revise_earlier(
            analyte.id, early_drift.CHECK.name, judgement.undecided, out.findings
        )
        self.writer.add(analyte.id, out, start if replacing else None, old_notices)
        if replacing or judgement.had_incident or out.incidents:
            appended = None if replacing else [Listed(e.id, e.time, e.id in out.assessments) for e in entries]
            self.incidents.append(incidents.Judged(analyte.id, start, out.incidents, appended, old_incidents))
        plan = self.timeline.plan(analyte.name, horizon)
        if plan.method.unique_names:
            self.rerun_by_name.append(analyte.id)
        elif outcome.summary.has_links or analyte.summary.has_links:
            self.rerun_by_link.append(analyte.id)
        judged_until = max(
            events[-1].time if events else start,
            *(notice.known_at for notice in out.notices),
            out.transitions[-1].time if out.transitions else start,
        )
        unit = plan.unit or (entries[-1].unit if entries else None) or analyte.unit
        head = out.head or resume
        self._save(analyte, outcome, head, judged_until, unit)
        # An internal standard of its own is joined from the record, which judging ahead does not read.
        if self.work.hand_over and not self.events.internal_standards(analyte):
            later = entries[bisect_right(entries, head.time, key=lambda entry: entry.time) if head else 0 :]
            self.standings[analyte.key] = Standing(analyte.name, head, outcome.summary.silent_until, later)

    def _label(
        self, outcome: Outcome, new_readings: list[NewReading], stored: list[Stored], remembered: list[int]
    ) -> None:
        """Note what the rules made of each reading. `remembered` are the earlier results that were still open."""
        labels, assessments = outcome.verdicts.labels, outcome.verdicts.assessments
        if new_readings:
            entries, _, origins = zip(*new_readings, strict=True)
            ids = [entry.id for entry in entries]
            self.new.entries += entries
            self.new.origins += origins
            self.new.labels += map(labels.__getitem__, ids)
            self.new.assessments += map(assessments.get, ids)
        for entry, _, label, before in stored:
            if labels[entry.id] != label:
                self.relabelled.append({"reading_id": entry.id, **labels[entry.id]._asdict()})
            if assessments.get(entry.id) != before:
                self.reassessed[entry.id] = assessments.get(entry.id)
        self.still_open.update((reading, assessments[reading]) for reading in remembered)

    def _save(
        self,
        analyte: AnalyteWithMemory,
        outcome: Outcome,
        head: Checkpoint | None,
        until: int,
        unit: str | None,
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
            "summary": outcome.summary,
            "assessed": True,
            "judged_until": None if until == BEGINNING else until,
            "head_time": head.time if head else None,
            "head": head.memory if head else None,
            "head_version": VERSION,
        }
