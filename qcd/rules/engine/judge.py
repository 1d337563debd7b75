"""Take one analyte's events in order of time through the rules."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qcd.model import Kind, from_fields
from qcd.rules.checks import baseline, control
from qcd.rules.checks.base import ControlResult, Lack
from qcd.rules.engine import calibrating, changes, checkpoints, content, series, standards, states
from qcd.rules.engine.context import Context
from qcd.rules.engine.memory import Memory, Repeat
from qcd.rules.engine.summary import Episode, Summary
from qcd.rules.plan import Plan
from qcd.rules.records import Checkpoint, Entered, Entry, Event, Intervention, Label, Mark, Signed, Verdicts
from qcd.rules.spec import Spec

CHECKPOINT_EVERY = 500
"""Readings. A late reading is judged again from the checkpoint before it, not from the beginning."""


@dataclass(frozen=True, slots=True)
class Outcome:
    verdicts: Verdicts
    memory: Memory
    """After the last event. A newer reading may yet overturn it; `verdicts.head` is what is certain."""
    summary: Summary


class _Fork(NamedTuple):
    """How things stood before a single failure."""

    position: int
    memory: str
    plan: Plan
    extent: list[int]


def judge(memory: Memory, plan: Plan, events: Sequence[Event], plan_at: Callable[[int], Plan]) -> Outcome:
    """Judge `events`, going on from `memory` under `plan`. `plan_at` gives the plan after a change of settings."""
    return _Judge(memory, plan, events, plan_at).run()


class _Judge:
    def __init__(
        self, memory: Memory, plan: Plan, events: Sequence[Event], plan_at: Callable[[int], Plan]
    ) -> None:
        self.context = Context(memory, plan)
        self.events = events
        self.plan_at = plan_at
        self.forks: dict[int, _Fork] = {}
        self.overturned: set[int] = set()
        self.run_of_standards: list[int] = []
        self.portions_end = -1
        self.judged_control = 0
        self.undecided_until = -1
        """What was decided by looking ahead is certain only from this index on."""

    def run(self) -> Outcome:
        context, events = self.context, self.events
        last_reading = next((i for i in reversed(range(len(events))) if isinstance(events[i], Entry)), -1)
        index = 0
        while index < len(events):
            event = events[index]
            if isinstance(event, Intervention):
                self._intervention(event)
            elif fork := self._reading(index, event):
                index = self._go_back(fork)
                continue
            if context.state_may_change:
                states.update(context)
            if index == last_reading or context.memory.since_checkpoint >= CHECKPOINT_EVERY:
                self._checkpoint(index)
            index += 1
        if context.memory.incident:
            context.out.incidents.append(context.memory.incident)
        return Outcome(context.out, context.memory, self._summary())

    def _summary(self) -> Summary:
        memory = self.context.memory
        episodes = [
            Episode(signal.rule.name, signal.rule.control, signal.episode, signal.time, signal.message)
            for signal in memory.signals
            if signal.episode is not None and signal.rule.control
        ]
        repeat_by = min((repeat.deadline for repeat in memory.repeats.values()), default=None)
        return Summary(memory.measured, episodes, repeat_by, series.open_end(self.context))

    def _checkpoint(self, index: int) -> None:
        memory, event = self.context.memory, self.events[index]
        tied = index + 1 < len(self.events) and self.events[index + 1].time == event.time
        if tied or memory.repeats or index < self.undecided_until or isinstance(event, Intervention):
            return
        due = memory.since_checkpoint >= CHECKPOINT_EVERY
        if due:
            memory.since_checkpoint = 0
        self.context.out.head = checkpoint = Checkpoint(event.time, checkpoints.dump(memory))
        if due:
            self.context.out.checkpoints.append(checkpoint)

    def _go_back(self, fork: _Fork) -> int:
        """A repeat passed: judge again from the failure, which now counts in no other rule."""
        context = self.context
        context.memory, context.plan = checkpoints.load(fork.memory), fork.plan
        context.out.cut(fork.extent)
        self.run_of_standards, self.portions_end, self.undecided_until = [], -1, -1
        return fork.position

    def _intervention(self, event: Intervention) -> None:
        context = self.context
        context.memory.events += 1
        context.mark = Mark(event.time, 0, context.memory.events)
        if event.kind == "settings":
            changes.apply(context, self.plan_at(event.time))
        elif event.kind == "calibrated":
            calibrating.entered(context, Entered(**event.data))
        else:
            calibrating.readjusted(context, Signed(**event.data))

    def _reading(self, index: int, entry: Entry) -> _Fork | None:
        context = self.context
        memory, plan, time = context.memory, context.plan, entry.time
        memory.events += 1
        context.mark = from_fields(Mark, (time, entry.id, memory.events))
        if memory.last_reading is None:
            context.state_may_change = True
        elif time - memory.last_reading.time > plan.gap:
            series.end(context)
        memory.last_reading = context.mark
        if memory.repeats:
            context.stop_awaiting([key for key, repeat in memory.repeats.items() if time > repeat.deadline])
        kind, key = plan.classify(entry.sample, entry.type)
        if kind == "sample":
            label = self._sample(index, entry)
        elif kind == "standard":
            label = self._standard(index, entry)
        else:
            found = content.find(context, entry, prepared=False)
            label = from_fields(Label, (kind, key, None if isinstance(found, Lack) else found, None))
            if kind == "control" and (fork := self._control(index, entry, key, found)):
                return fork
            if kind == "blank":
                for check in plan.on_blank:
                    check.on_blank(context, entry, found)
        if plan.on_injection and kind != "standard" and entry.id not in self.overturned:
            # A control that could not be judged is one more solution, like a blank.
            taken_for = "blank" if kind == "control" and self.judged_control != entry.id else kind
            for check in plan.on_injection:
                check.on_injection(context, entry, taken_for)
        context.out.labels[entry.id] = label
        memory.since_checkpoint += 1
        return None

    def _onward(self, start: int) -> Iterator[tuple[int, int, Kind, Entry]]:
        classify = self.context.plan.classify
        for index in range(start, len(self.events)):
            if isinstance(event := self.events[index], Entry):
                yield index, event.time, classify(event.sample, event.type)[0], event

    def _standard(self, index: int, entry: Entry) -> Label:
        context, plan = self.context, self.context.plan
        if not self.run_of_standards or index > self.run_of_standards[-1]:
            self.run_of_standards, end = standards.gather(self._onward(index), plan.gap)
            self.undecided_until = len(self.events) if end is None else end
        if index == self.run_of_standards[-1]:
            run = [event for i in self.run_of_standards if isinstance(event := self.events[i], Entry)]
            if standards.is_calibration(run, plan.method.min_levels):
                calibrating.from_standards(context, run)
        found = content.find(context, entry, prepared=False) if entry.content is not None else None
        return Label("standard", None, None if isinstance(found, Lack) else found, None)

    def _portions(self, index: int, entry: Entry) -> list[Entry]:
        """The sample and the spiked portions of it that follow."""
        portions = [entry]
        self.portions_end, self.undecided_until = index, len(self.events)
        for later, time, kind, event in self._onward(index + 1):
            same = (
                kind == "sample"
                and event.sample == entry.sample
                and time - entry.time <= self.context.plan.gap
            )
            if not same or (not event.nominal and portions[-1].nominal):
                self.undecided_until = later
                break
            portions.append(event)
            self.portions_end = later
        return portions

    def _sample(self, index: int, entry: Entry) -> Label:
        context, plan = self.context, self.context.plan
        if context.memory.repeats:
            context.stop_awaiting(list(context.memory.repeats))
        series.sample(context, entry)
        if plan.strategy == "standard_addition":
            if index <= self.portions_end:
                return Label("sample", None, None, None)
            added = content.by_addition(context, self._portions(index, entry))
            if isinstance(added, Lack):
                context.notice(added.kind, f"{entry.sample} {added.cause}.")
            return Label("sample", None, None if isinstance(added, Lack) else added, None)
        found = content.find(context, entry, prepared=True)
        if isinstance(found, Lack):
            found = None
        place = content.place_in_range(context, entry, found)
        if entry.response is not None and not place:
            content.compare_with_line(context, entry, prepared=True)
        for check in plan.on_sample:
            check.on_sample(context, entry, found)
        return from_fields(Label, ("sample", None, found, place))

    def _control(self, index: int, entry: Entry, key: str | None, found: float | Lack | None) -> _Fork | None:
        context = self.context
        if key is None:
            message = (
                f"{entry.sample} is typed as a control but matches no configured one, so it was not judged."
            )
            context.notice("unknown_control", message)
        elif key not in context.plan.controls:
            return None
        elif isinstance(found, Lack):
            context.notice(found.kind, f"The control {entry.sample} {found.cause}, so it was not judged.")
        elif key in context.plan.windows:
            return self._learning(index, entry, key, found)
        else:
            return self._result(index, entry, context.plan.specs[key], found)
        return None

    def _learning(self, index: int, entry: Entry, key: str, found: float | None) -> _Fork | None:
        """The result of a control that learns a baseline, or has learned one. It never learns from a failure."""
        context = self.context
        if learner := context.plan.learners.get(key):
            baseline.CHECK.freeze_if_complete(context, learner, entry)
        spec = context.plan.specs.get(key)
        if spec is None:
            series.control(context)
            context.memory.measured[key] = entry.time
            if found is None:
                context.notice(
                    "no_value", f"The control {entry.sample} read “{entry.qualifier}”, not a number."
                )
        elif fork := self._result(index, entry, spec, found):
            return fork
        if found is not None and (spec is None or control.CHECK.passes(spec, found)):
            baseline.CHECK.gather(context, key, entry.time, found)
            if learner and key not in context.memory.baselines:
                baseline.CHECK.report_progress(context, learner, entry, found)
                baseline.CHECK.freeze_if_complete(context, learner, entry)
        return None

    def _result(self, index: int, entry: Entry, spec: Spec, found: float | None) -> _Fork | None:
        context, memory = self.context, self.context.memory
        passed = control.CHECK.passes(spec, found)
        if awaited := memory.repeats.get(spec.key):
            if not passed:
                context.stop_awaiting([spec.key])
            elif awaited.reading in self.overturned:
                del memory.repeats[spec.key]
                context.reason = states.OVERTURNED
            else:
                self.overturned.add(awaited.reading)
                return self.forks[awaited.reading]
        elif not passed and not control.CHECK.is_failing(context, spec):
            self.forks[entry.id] = _Fork(index, checkpoints.dump(memory), context.plan, context.out.extent())
            memory.repeats[spec.key] = Repeat(entry.id, entry.time + context.plan.repeat_within)
        overturned, self.judged_control = entry.id in self.overturned, entry.id
        series.control(context)
        memory.measured[spec.key] = entry.time
        # While it learns its sd, a control without a tolerance has nothing to pass.
        has_limits = spec.tolerance is not None or spec.sd is not None
        if not passed:
            control.CHECK.report_failure(context, spec, entry, found, overturned)
        elif has_limits or control.CHECK.is_failing(context, spec):
            control.CHECK.report_pass(context, spec, found)
        if passed and memory.state == "ok":
            memory.why = states.ALL_PASSED
        if passed and has_limits and not memory.verified:
            memory.verified = context.state_may_change = True
        if found is not None and not overturned:
            result = from_fields(ControlResult, (spec, entry, found))
            for check in context.plan.on_control[spec.key]:
                check.on_control(context, result)
            if entry.response is not None:
                content.compare_with_line(context, entry, prepared=False)
        return None
