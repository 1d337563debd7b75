"""ISO 8466-1, 7.1 and 7.2: a series begins and ends with a control. These notices change no state."""

from qcd.rules.context import Context
from qcd.rules.memory import Memory
from qcd.rules.plan import Plan
from qcd.rules.records import Entry, Notice
from qcd.text import count


def open_end(memory: Memory, plan: Plan) -> Notice | None:
    """The notice that falls due if the present series ends here."""
    if not (memory.uncovered and memory.last and memory.last_sample and plan.controls):
        return None
    time, reading, name = memory.last_sample
    message = (
        f"The series ended with no control after its last {count(memory.uncovered, 'sample')} (up to {name})."
    )
    return Notice(memory.last[0] + plan.gap, time, "no_control_after", reading, message)


def end(context: Context) -> None:
    memory = context.memory
    if notice := open_end(memory, context.plan):
        context.out.notices.append(notice)
    memory.series_checked, memory.uncovered, memory.unpaired, memory.originals = False, 0, {}, {}
    memory.run = {}


def control(context: Context) -> None:
    context.memory.series_checked, context.memory.uncovered = True, 0


def sample(context: Context, entry: Entry) -> None:
    memory, plan = context.memory, context.plan
    memory.uncovered += 1
    memory.last_sample = [entry.time, entry.id, entry.sample]
    if not plan.controls:
        return
    if memory.uncovered == 1 and not memory.series_checked:
        context.notice("no_control_before", f"The series began with {entry.sample} and no control before it.")
    most = plan.method.max_samples_between_controls
    if most and memory.uncovered == most + 1:
        message = f"More than {count(most, 'sample')} in a row had no control, from {entry.sample} on."
        context.notice("too_many_samples", message)
