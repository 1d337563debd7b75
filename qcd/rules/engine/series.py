"""ISO 8466-1, 7.1 and 7.2: a series begins and ends with a control. These are the notices for one that does not."""

import difflib
from datetime import timedelta

from qcd.clock import span
from qcd.model import from_fields
from qcd.names import squeezed
from qcd.rules.checks import CHECKS
from qcd.rules.engine import states, vouching
from qcd.rules.engine.brackets import Bracket
from qcd.rules.engine.context import Context
from qcd.rules.engine.memory import LastSample, Series
from qcd.rules.records import Entry, Mark, Notice
from qcd.text import count, listing, when_of

_WAIT_FOR_A_CONTROL = span(timedelta(minutes=30))
_ON_RUN_END = [check for check in CHECKS if check.has("on_run_end")]
_ON_SERIES_END = [check for check in CHECKS if check.has("on_series_end") or check.forgets_at == "series"]


def control(context: Context) -> None:
    series = context.memory.series
    series.has_control, series.samples_since_control, series.just_calibrated = True, 0, False


def sample(context: Context, entry: Entry) -> None:
    series, plan = context.memory.series, context.plan
    series.samples += 1
    series.samples_since_control += 1
    series.last_sample = from_fields(LastSample, (entry.time, entry.id, entry.sample))
    series.just_calibrated = False
    if not plan.can_vouch and not context.memory.lack_of_controls_noticed and not plan.is_internal_standard:
        context.memory.lack_of_controls_noticed = True
        context.notice("unconfigured", f"{plan.why_nothing_vouches} Its results are not checked until then.")
    if not plan.controls:
        return
    if series.samples_since_control == 1 and not series.has_control:
        context.notice("no_control_before", f"The series began with {entry.sample} and no control before it.")
    most = plan.method.max_samples_between_controls
    if most and series.samples_since_control == most + 1:
        message = f"More than {count(most, 'sample')} in a row had no control, from {entry.sample} on."
        context.notice("too_many_samples", message)


def unjudged_control(context: Context, name: str, explanation: str | None = None) -> None:
    """Keep a row that looks like a control and was not judged, to say why if the series turns out to have none."""
    if len(context.memory.series.unjudged) < 20:
        context.memory.series.unjudged.setdefault(name, explanation)


def misspelt_control(context: Context, name: str, meant: str) -> None:
    if name not in context.memory.series.unjudged:
        explanation = f"{name} looks like the control {meant} but is spelt differently, so it was not judged."
        unjudged_control(context, name, explanation)
        context.notice(
            "misspelt_control", f"{explanation} Correct the name, or add it to the control's `names`."
        )


def end_run(context: Context) -> None:
    """Judge what waited for the series' last result. The state follows from when the pause showed which that was."""
    assert context.memory.last_reading
    present, findings = context.mark, len(context.out.findings)
    context.mark = Mark(context.memory.last_reading.time + context.plan.gap, 0, present.ordinal)
    for check in _ON_RUN_END:
        check.on_run_end(context)
    if len(context.out.findings) > findings:
        states.update(context)
    context.mark = present


def end(context: Context, time: int) -> None:
    """End the series, as a pause up to `time` shows."""
    memory, series = context.memory, context.memory.series
    assert memory.last_reading
    end_run(context)
    known_at, last = memory.last_reading.time + context.plan.gap, series.last_sample
    if series.samples_since_control and last and context.plan.controls:
        waiting = count(series.samples_since_control, "sample")
        message = f"The series ended with no control after its last {waiting} (up to {last.name})."
        context.out.notices.append(Notice(known_at, last.time, "no_control_after", last.reading, message))
    notice_lack(context, known_at)
    present, context.mark = context.mark, Mark(known_at, 0, context.mark.ordinal)
    for check in _ON_SERIES_END:
        check.on_series_end(context)
    context.mark = present
    vouching.series_ended(context, time)
    if memory.incident:
        memory.incident.failed_lately = []
        context.state_may_change = True
    memory.series = Series(began=context.mark.ordinal)


def _unvouched(context: Context) -> list[Bracket]:
    """This series' samples that no judged control is near."""
    memory = context.memory
    if memory.series.lack_noticed or not context.plan.can_vouch:
        return []
    return [
        bracket
        for bracket in memory.brackets
        if bracket.series == memory.series.began
        and not (bracket.opened_by == "control" or bracket.followed or bracket.failure_near)
    ]


def lack_due(context: Context) -> int | None:
    """When to say, before the series ends, that no control has come. After a calibration one may well come last."""
    unopened = [bracket for bracket in _unvouched(context) if not bracket.opened_by]
    return unopened[0].samples[0].time + _WAIT_FOR_A_CONTROL if unopened else None


def end_due(context: Context) -> int | None:
    """When the series ends if no more readings come, provided that this would change anything."""
    memory = context.memory
    waits = any(not bracket.closed for bracket in memory.brackets) or any(
        check.awaits_series_end(context) for check in CHECKS
    )
    if memory.last_reading and (waits or memory.series.samples_since_control or _unvouched(context)):
        return memory.last_reading.time + context.plan.gap
    return None


def notice_lack(context: Context, known_at: int) -> None:
    """Say once that samples have no control to vouch for them."""
    samples = [sample for bracket in _unvouched(context) for sample in bracket.samples]
    if not samples:
        return
    context.memory.series.lack_noticed = True
    first, names = samples[0], [sample.name for sample in samples]
    message = (
        f"No control was judged for {count(len(names), 'sample')} from {when_of(first.time, context.plan.zone)} on "
        f"({listing(names, 3)}), so {'it is' if len(names) == 1 else 'they are'} unchecked."
    )
    message = " ".join([message, *_explanations(context, names)[:3]])
    context.out.notices.append(Notice(known_at, first.time, "no_control", first.reading, message))


def _explanations(context: Context, samples: list[str]) -> list[str]:
    unjudged = context.memory.series.unjudged
    known = {squeezed(name): name for name in context.plan.control_names}
    explanations = list(filter(None, unjudged.values()))
    for name in dict.fromkeys([*unjudged, *samples[:200]]):
        cutoff = 0.7 if name in unjudged else 0.8
        if not unjudged.get(name) and (near := difflib.get_close_matches(squeezed(name), known, 1, cutoff)):
            explanations.append(f"Is {name} the control {known[near[0]]}?")
    return explanations
