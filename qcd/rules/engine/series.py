"""ISO 8466-1, 7.1 and 7.2: a series begins and ends with a control. These notices change no state."""

from qcd.rules.checks import CHECKS
from qcd.rules.engine.context import Context
from qcd.rules.engine.memory import LastSample, Series
from qcd.rules.records import Entry, Notice
from qcd.text import count


def open_end(context: Context) -> Notice | None:
    """The notice that falls due if the present series ends here."""
    memory, plan = context.memory, context.plan
    waiting, last = memory.series.samples_since_control, memory.series.last_sample
    if not (waiting and memory.last_reading and last and plan.controls):
        return None
    message = (
        f"The series ended with no control after its last {count(waiting, 'sample')} (up to {last.name})."
    )
    return Notice(memory.last_reading.time + plan.gap, last.time, "no_control_after", last.reading, message)


def end(context: Context) -> None:
    if notice := open_end(context):
        context.out.notices.append(notice)
    context.memory.series = Series()
    for check in CHECKS:
        check.on_series_end(context)


def control(context: Context) -> None:
    series = context.memory.series
    series.has_control, series.samples_since_control = True, 0


def sample(context: Context, entry: Entry) -> None:
    series, plan = context.memory.series, context.plan
    series.samples_since_control += 1
    series.last_sample = LastSample(entry.time, entry.id, entry.sample)
    if not plan.controls:
        return
    if series.samples_since_control == 1 and not series.has_control:
        context.notice("no_control_before", f"The series began with {entry.sample} and no control before it.")
    most = plan.method.max_samples_between_controls
    if most and series.samples_since_control == most + 1:
        message = f"More than {count(most, 'sample')} in a row had no control, from {entry.sample} on."
        context.notice("too_many_samples", message)
