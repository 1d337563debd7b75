"""Take one analyte's events in order of time through the rules."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple

from qcd.clock import BEGINNING, END, span
from qcd.model import Kind, from_fields
from qcd.names import fold
from qcd.rules.checks import baseline, control
from qcd.rules.checks.base import Lack
from qcd.rules.engine import (
    batches,
    calibrating,
    changes,
    checkpoints,
    content,
    controls,
    incidents,
    interventions,
    samples,
    series,
    standards,
    states,
    vouching,
)
from qcd.rules.engine.context import Context
from qcd.rules.engine.memory import Memory, Repeat
from qcd.rules.engine.summary import Episode, Summary
from qcd.rules.plan import Plan
from qcd.rules.records import Assessment, Checkpoint, Entry, Event, Intervention, Label, Mark, Verdicts

CHECKPOINT_EVERY = 500
"""Readings. A late reading is judged again from the checkpoint before it, not from the beginning."""
CLOCK_SLACK = span(timedelta(minutes=10))
"""A reading dated further ahead than this is misdated."""

_MISDATED = Assessment("unchecked", None, "It is dated in the future.")
_OUT_OF_SERVICE = Assessment("unchecked", None, "The instrument was out of service.")


class Times(NamedTuple):
    """What the engine is told of the clock."""

    now: int = END
    silent_until: int = BEGINNING
    """No reading is to be expected from before this time, so a series may have ended by then."""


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


def judge(
    memory: Memory,
    plan: Plan,
    events: Sequence[Event],
    plan_at: Callable[[int], Plan],
    times: Times | None = None,
) -> Outcome:
    """Judge `events`, going on from `memory` under `plan`. `plan_at` gives the plan after a change of settings."""
    return _Judge(memory, plan, events, plan_at, times or Times()).run()


class _Judge:
    """The order of events, and all that needs looking ahead or going back."""

    def __init__(
        self,
        memory: Memory,
        plan: Plan,
        events: Sequence[Event],
        plan_at: Callable[[int], Plan],
        times: Times,
    ) -> None:
        self.context = Context(memory, plan)
        self.events, self.plan_at, self.silent_until = events, plan_at, times.silent_until
        self.latest_plausible = times.now + CLOCK_SLACK
        self.forks: dict[int, _Fork] = {}
        self.overturned: set[int] = set()
        self.run_of_standards: list[int] = []
        self.portions_end = -1
        self.judged_control = 0
        self.undecided_until = -1
        """What was decided by looking ahead is certain only from this index on."""
        self.first_misdated: int | None = None
        self.misdated_standards = False

    def run(self) -> Outcome:
        context, events, plausible = self.context, self.events, self.latest_plausible
        readings = (i for i in reversed(range(len(events))) if isinstance(events[i], Entry))
        last_reading = next((i for i in readings if events[i].time <= plausible), -1)
        index = 0
        while index < len(events):
            event = events[index]
            if isinstance(event, Intervention):
                self._intervention(event)
            elif event.time > plausible:
                self._misdated(event)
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
        summary = self._conclude()
        return Outcome(context.out, context.memory, summary)

    def _conclude(self) -> Summary:
        """Draw what follows from the silence since the last reading, and say when more will."""
        context, silent_until = self.context, self.silent_until
        memory, reached = context.memory, BEGINNING
        due = [series.end_due(context), series.lack_due(context)]
        (end, lack), expiry = due, vouching.next_expiry(context)
        if end is not None and end < silent_until:
            series.end(context, silent_until)
            reached, due = end + 1, []
        elif lack is not None and lack < silent_until:
            assert memory.last_reading
            series.notice_lack(context, max(lack, memory.last_reading.time + 1))
            reached, due = lack + 1, [end]
        if expiry is not None and expiry < silent_until:
            vouching.expire(context, silent_until)
            reached = silent_until
        vouching.assess_open(context)
        due.append(vouching.next_expiry(context))
        if self.first_misdated is not None:
            due.append(self.first_misdated - CLOCK_SLACK)
        episodes = [
            Episode(signal.rule.name, signal.rule.control, signal.episode, signal.time, signal.message)
            for signal in memory.signals
            if signal.episode is not None and signal.rule.control
        ]
        return Summary(
            measured=memory.measured,
            episodes=episodes,
            repeat_by=min((repeat.deadline for repeat in memory.repeats.values()), default=None),
            due=min((time for time in due if time is not None), default=None),
            silent_until=reached,
            misdated=self.first_misdated is not None,
            has_links=memory.has_links,
        )

    def _checkpoint(self, index: int) -> None:
        memory, event = self.context.memory, self.events[index]
        tied = index + 1 < len(self.events) and self.events[index + 1].time == event.time
        if tied or memory.repeats or index < self.undecided_until or isinstance(event, Intervention):
            return
        if event.time > self.latest_plausible:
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
        # The failure's own event is counted once more.
        context.memory.events -= 1
        self.run_of_standards, self.portions_end, self.undecided_until = [], -1, -1
        return fork.position

    def _intervention(self, event: Intervention) -> None:
        context = self.context
        if (last := context.memory.last_reading) and event.time - last.time > context.plan.gap:
            series.end_run(context)
        context.memory.events += 1
        context.mark = Mark(event.time, 0, context.memory.events)
        if event.kind == "settings":
            changes.apply(context, self.plan_at(event.time))
        else:
            interventions.apply(context, event)

    def _misdated(self, entry: Entry) -> None:
        """A reading from the future can fail. It can resolve nothing and vouch for nothing."""
        context, memory = self.context, self.context.memory
        memory.events += 1
        context.mark = Mark(entry.time, entry.id, memory.events)
        context.state_may_change |= memory.state is None
        if self.first_misdated is None:
            self.first_misdated = entry.time
        label = self._not_counted(entry, _MISDATED)
        self.misdated_standards |= label.kind == "standard"
        spec = context.plan.specs.get(label.control or "")
        if not spec or memory.out_of_service or (label.found is None and not entry.qualifier):
            return
        needs_the_line = entry.content is None or not context.plan.by_content
        result = controls.measured(context, spec, entry, label.found)
        if not result.passed and spec.role == "check" and not (needs_the_line and self.misdated_standards):
            again = controls.is_failing(context, spec, entry)
            control.CHECK.report_failure(context, spec, entry, label.found, again, overturned=False)

    def _not_counted(self, entry: Entry, assessment: Assessment) -> Label:
        context = self.context
        kind, key, _ = context.plan.classify(entry.sample, entry.type)
        found = content.find(context, entry, prepared=kind == "sample")
        context.out.labels[entry.id] = label = Label(
            kind, key, None if isinstance(found, Lack) else found, None
        )
        if kind == "sample":
            context.out.assessments[entry.id] = assessment
        return label

    def _reading(self, index: int, entry: Entry) -> _Fork | None:
        context = self.context
        memory, plan, time = context.memory, context.plan, entry.time
        memory.events += 1
        context.mark = from_fields(Mark, (time, entry.id, memory.events))
        if memory.last_reading is None:
            context.state_may_change = True
            if memory.opening and time > memory.opening.series_until:
                memory.opening = None
        elif time - memory.last_reading.time > plan.gap:
            series.end(context, time)
            if memory.incident and time - memory.last_reading.time > changes.LONG_AGO:
                changes.lapse(context)
        memory.last_reading = context.mark
        if memory.repeats:
            context.stop_awaiting([key for key, repeat in memory.repeats.items() if time > repeat.deadline])
        kind, key, meant = plan.classify(entry.sample, entry.type)
        if (
            (entry.content is None or not plan.by_content)
            and entry.response is not None
            and kind != "standard"
        ):
            entry = content.marked_if_beyond_curve(context, entry)
        if kind == "standard":
            context.out.labels[entry.id] = self._standard(index, entry)
        elif memory.out_of_service:
            self._not_counted(entry, _OUT_OF_SERVICE)
        else:
            if meant:
                series.misspelt_control(context, entry.sample, meant)
            if kind == "sample":
                context.out.labels[entry.id] = self._sample(index, entry)
            elif fork := self._solution(index, entry, kind, key):
                return fork
            if plan.on_injection and entry.id not in self.overturned:
                # A control that could not be judged is one more solution, like a blank.
                taken_for = "blank" if kind == "control" and self.judged_control != entry.id else kind
                for check in plan.on_injection:
                    check.on_injection(context, entry, taken_for)
        memory.since_checkpoint += 1
        return None

    def _solution(self, index: int, entry: Entry, kind: Kind, key: str | None) -> _Fork | None:
        """A control or a blank."""
        context = self.context
        found = content.find(context, entry, prepared=False)
        if key and not context.plan.unit and isinstance(found, float):
            found = content.in_control_unit(context, key, found)
        label = from_fields(Label, (kind, key, None if isinstance(found, Lack) else found, None))
        context.out.labels[entry.id] = label
        if entry.annotation and entry.annotation.over_range and self._repeated_diluted(index, entry):
            context.out.labels[entry.id] = label._replace(range="above")
        elif kind == "control":
            return self._control(index, entry, key, found)
        else:
            value = found if isinstance(found, Lack) else content.interval_of(context, entry, found)
            for check in context.plan.on_blank:
                check.on_blank(context, entry, value)
        return None

    def _onward(self, start: int) -> Iterator[tuple[int, int, Kind, Entry]]:
        classify = self.context.plan.classify
        for index in range(start, len(self.events)):
            if isinstance(event := self.events[index], Entry) and event.time <= self.latest_plausible:
                yield index, event.time, classify(event.sample, event.type).kind, event

    def _repeated_diluted(self, index: int, entry: Entry) -> bool:
        """Whether the instrument measured this solution again, diluted, later in the series."""
        before, decided, repeated = entry.time, len(self.events), False
        for later, time, _, event in self._onward(index + 1):
            same = fold(event.sample) == fold(entry.sample)
            repeated = same and event.dilution > entry.dilution and time - before <= self.context.plan.gap
            if repeated or time - before > self.context.plan.gap:
                decided = later
                break
            before = time
        self.undecided_until = max(self.undecided_until, decided)
        return repeated

    def _standard(self, index: int, entry: Entry) -> Label:
        context, plan = self.context, self.context.plan
        if not self.run_of_standards or index > self.run_of_standards[-1]:
            self.run_of_standards, end = standards.gather(self._onward(index), plan.gap)
            self.undecided_until = max(self.undecided_until, len(self.events) if end is None else end)
        if index == self.run_of_standards[-1]:
            run = [event for i in self.run_of_standards if isinstance(event := self.events[i], Entry)]
            if standards.is_calibration(run, plan.method.min_levels):
                calibrating.from_standards(context, run)
            elif any(standard.annotation and standard.annotation.ends_calibration for standard in run):
                calibrating.recorded_by_instrument(context)
        found = content.find(context, entry, prepared=False) if entry.content is not None else None
        return Label("standard", None, None if isinstance(found, Lack) else found, None)

    def _portions(self, index: int, entry: Entry) -> list[Entry]:
        """For standard addition: the sample and the spiked portions of it that follow."""
        portions, decided = [entry], len(self.events)
        self.portions_end = index
        for later, time, kind, event in self._onward(index + 1):
            same = (
                kind == "sample"
                and event.sample == entry.sample
                and time - entry.time <= self.context.plan.gap
            )
            if not same or (not event.nominal and portions[-1].nominal):
                decided = later
                break
            portions.append(event)
            self.portions_end = later
        self.undecided_until = max(self.undecided_until, decided)
        return portions

    def _sample(self, index: int, entry: Entry) -> Label:
        context = self.context
        if context.memory.repeats:
            context.stop_awaiting(list(context.memory.repeats))
        if context.plan.strategy != "standard_addition":
            return samples.take(context, entry, content.find(context, entry, prepared=True))
        if index <= self.portions_end:
            return Label("sample", None, None, None)
        added = content.by_addition(context, self._portions(index, entry))
        if isinstance(added, Lack):
            context.notice(added.kind, f"{entry.sample} {added.cause}.")
        return samples.take(context, entry, added)

    def _control(self, index: int, entry: Entry, key: str | None, found: float | Lack | None) -> _Fork | None:
        context, name = self.context, entry.sample
        if key is None:
            message = f"{name} is typed as a control but matches no configured one, so it was not judged."
            context.notice("unknown_control", message)
            series.unjudged_control(context, name)
        elif key not in context.plan.controls:
            series.unjudged_control(context, name, f"The control {name} has no target for this analyte.")
        elif isinstance(found, Lack):
            message = f"The control {name} {found.cause}, so it was not judged."
            context.notice(found.kind, message)
            series.unjudged_control(context, name, message)
        else:
            if learner := context.plan.learners.get(key):
                baseline.CHECK.freeze_if_complete(context, learner, entry)
            passed = True
            if spec := context.plan.specs.get(key):
                result = controls.measured(context, spec, entry, found)
                if fork := self._repeat(index, result):
                    return fork
                self.judged_control, passed = entry.id, result.passed
                controls.take(context, result, overturned=entry.id in self.overturned)
            else:
                controls.without_target(context, key, entry, found)
            if key in context.plan.windows:
                controls.learn(context, key, entry, found, passed)
        return None

    def _repeat(self, index: int, result: controls.Measured) -> _Fork | None:
        """Await a repeat after a single failure. Returns where to go back to when one has passed."""
        context, memory = self.context, self.context.memory
        spec, entry, _, passed = result
        batch = batches.name_of(entry) if spec.opens_batches else None
        if (awaited := memory.repeats.get(spec.key)) and awaited.batch != batch:
            context.stop_awaiting([spec.key])
        if awaited := memory.repeats.get(spec.key):
            if not passed:
                context.stop_awaiting([spec.key])
            elif awaited.reading in self.overturned:
                del memory.repeats[spec.key]
                context.reason = incidents.OVERTURNED
            else:
                self.overturned.add(awaited.reading)
                return self.forks[awaited.reading]
        elif not passed and not controls.is_failing(context, spec, entry):
            within = context.plan.repeat_within(spec)
            if within is not None and control.CHECK.may_be_overturned(context, spec):
                self.forks[entry.id] = _Fork(
                    index, checkpoints.dump(memory), context.plan, context.out.extent()
                )
                memory.repeats[spec.key] = Repeat(entry.id, entry.time + within, batch)
        return None
