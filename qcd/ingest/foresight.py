"""Judge a backlog's next files while the files before them are still being written.

Only one process can write, but the rules need no database. So a transaction hands over where each analyte
stands before it writes its rows, and another process runs the rules on from there. That is a guess: a row may
turn out to be a repeat, or a person may record something meanwhile. It is used only where the transaction that
stores those files finds the very same input for the rules, so a wrong guess costs time and changes no verdict.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import count
from operator import attrgetter
from typing import NamedTuple

from qcd.clock import BEGINNING, ticks
from qcd.ingest.versions import Row, entries_of
from qcd.lab import Lab
from qcd.rules.checks import early_drift
from qcd.rules.engine import checkpoints
from qcd.rules.engine.judge import Outcome, Times, judge
from qcd.rules.engine.memory import empty
from qcd.rules.records import Checkpoint, Entry, Event, Mark
from qcd.rules.timeline import Timeline


class Task(NamedTuple):
    """All that the verdicts on one analyte depend on, besides the present time."""

    timeline: Timeline
    analyte: str
    resume: Checkpoint | None
    silent_until: int
    events: Sequence[Event]


class Judgement(NamedTuple):
    """What the rules made of a task, and what was unsettled where they resumed."""

    task: Task
    now: int
    outcome: Outcome
    had_incident: bool
    open_results: list[int]
    undecided: list[Mark]

    def holds_for(self, task: Task, now: int) -> bool:
        """The present time matters only to what is dated after it."""
        return task == self.task and all(event.time <= min(now, self.now) for event in task.events[-1:])


class Standing(NamedTuple):
    """Where an analyte's judging goes on."""

    analyte: str
    resume: Checkpoint | None
    silent_until: int
    later: list[Entry]
    """Its readings after `resume`, which are judged again."""


class Handover(NamedTuple):
    """What the record will hold once a transaction has committed."""

    last_id: int
    analytes: dict[str, Standing]
    """By folded name."""


class Relay(NamedTuple):
    """Links a transaction to the one before it and the one after it, which run in other processes."""

    receive: Callable[[], Handover | None]
    send: Callable[[Handover], None]


def carry_out(task: Task, now: int) -> Judgement:
    memory = checkpoints.load(task.resume.memory) if task.resume else empty()
    had_incident, undecided = memory.incident is not None, early_drift.CHECK.undecided(memory)
    open_results = [sample.reading for bracket in memory.brackets for sample in bracket.samples]
    plan_at = partial(task.timeline.plan, task.analyte)
    plan = plan_at(task.resume.time if task.resume else BEGINNING)
    outcome = judge(memory, plan, task.events, plan_at, Times(now, task.silent_until))
    return Judgement(task, now, outcome, had_incident, open_results, undecided)


def judge_ahead(
    lab: Lab, instrument: str, files: Iterable[Mapping[str, Sequence[Row]]], handover: Handover
) -> dict[str, Judgement]:
    """Judge the files' rows as if all were new and came after the `handover`. Both are by folded analyte."""
    with lab.database.read() as tx:
        timeline = lab.timeline(tx, instrument)
    ids, new = count(handover.last_id + 1), defaultdict[str, list[Entry]](list)
    for rows in files:
        for key, analyte_rows in rows.items():
            new[key] += entries_of(analyte_rows, ids)
    now, judgements = ticks(lab.now()), {}
    for key in new.keys() & handover.analytes.keys():
        analyte, resume, silent_until, later = handover.analytes[key]
        events = sorted([*later, *new[key]], key=attrgetter("time"))
        if not resume or events[0].time > resume.time:
            judgements[key] = carry_out(Task(timeline, analyte, resume, silent_until, events), now)
    return judgements
