"""Which controls and calibrations vouch for which samples."""

from dataclasses import replace
from datetime import timedelta

from qcd.clock import span
from qcd.rules.engine import brackets
from qcd.rules.engine.brackets import Bracket, Caveat, Sample
from qcd.rules.engine.context import Context
from qcd.rules.engine.memory import Opening
from qcd.rules.spec import Spec
from qcd.text import when_of

_KEPT = 1000
"""Samples. Older ones are beyond the reach of duplicates, spikes and preparation batches."""
BATCH_LIFE = span(timedelta(days=7))
"""How far a named preparation batch reaches into other series."""


def add_sample(context: Context, sample: Sample) -> None:
    memory = context.memory
    opening, series = memory.opening, memory.series
    if opening and sample.time > opening.until:
        opening = memory.opening = None
        series.bracket_open = False
    if not series.bracket_open:
        series.bracket_open = True
        bracket = Bracket(series.began, None, [], failure_near=series.had_failure)
        if opening:
            bracket.opened_by, bracket.awaits = opening.by, list(opening.controls)
            bracket.expired, opening.used = opening.expired, True
        memory.brackets.append(bracket)
        if not opening and memory.verified and not memory.doubt:
            time = when_of(sample.time, context.plan.zone)
            memory.doubt = f"{sample.name} was measured at {time} with no passing control before it."
            context.state_may_change = True
    memory.brackets[-1].samples.append(sample)


def control_passed(context: Context, spec: Spec, name: str) -> None:
    """A check has passed at the present event, and vouches for the samples before and after it."""
    memory, plan, time = context.memory, context.plan, context.mark.time
    if not memory.verified or memory.doubt:
        memory.verified, memory.doubt, context.state_may_change = True, None, True
    expired = f"The control {name} had expired." if spec.has_expired(time) else None
    for bracket in expire(context, time):
        bracket.followed, bracket.expired = True, bracket.expired or expired
        if spec.key in bracket.awaits:
            bracket.awaits.remove(spec.key)
        bracket.closed = not bracket.awaits
    opening = memory.opening
    if not opening or opening.used or opening.by != "control" or time > opening.until:
        opening = memory.opening = Opening("control", time, series=memory.series.began)
    elif opening.series != memory.series.began:
        opening.controls, opening.series = [], memory.series.began
    if spec.key not in opening.controls:
        opening.controls.append(spec.key)
    opening.until, opening.expired = plan.vouches_until(time), opening.expired or expired
    memory.series.bracket_open = memory.series.lack_noticed = False
    if len(memory.brackets) > 20:
        _let_go(context, keep=_KEPT)


def check_failed(context: Context) -> None:
    memory = context.memory
    memory.series.had_failure = True
    for bracket in memory.brackets:
        bracket.failure_near |= bracket.series == memory.series.began


def interrupt(context: Context) -> None:
    """Nothing vouches across the present event."""
    memory = context.memory
    for bracket in memory.brackets:
        bracket.closed = True
    memory.opening, memory.series.bracket_open = None, False


def calibrated(context: Context) -> None:
    interrupt(context)
    context.memory.opening = Opening("calibration", context.plan.vouches_until(context.mark.time))
    context.memory.opening.series_until = context.mark.time + context.plan.gap


def expire(context: Context, time: int) -> list[Bracket]:
    """Close the samples that a control at `time` is too far from. Returns the brackets that stay open."""
    memory, until, still_open = context.memory, context.plan.vouches_until, []
    for bracket in memory.brackets[::-1]:
        if bracket.closed:
            continue
        if until(bracket.samples[0].time) >= time:
            still_open.append(bracket)
            continue
        if near := [sample for sample in bracket.samples if until(sample.time) >= time]:
            still_open.append(replace(bracket, awaits=list(bracket.awaits), samples=near))
            memory.brackets.insert(memory.brackets.index(bracket) + 1, still_open[-1])
            del bracket.samples[-len(near) :]
        elif bracket is memory.brackets[-1]:
            memory.series.bracket_open = False
        bracket.closed = True
    return still_open


def next_expiry(context: Context) -> int | None:
    """The first time after which a pending sample can no longer be vouched for."""
    waiting = (bracket for bracket in context.memory.brackets if not bracket.closed and bracket.opened_by)
    return min((context.plan.vouches_until(bracket.samples[0].time) for bracket in waiting), default=None)


def series_ended(context: Context, time: int) -> None:
    """`time` lies in the pause or after it. With `every`, controls vouch across pauses."""
    memory, opening = context.memory, context.memory.opening
    if context.plan.every:
        expire(context, time)
    else:
        for bracket in memory.brackets:
            bracket.closed = True
    # A calibration that a person recorded during the pause opens the series that follows soon after.
    if opening and (time > opening.series_until if opening.by == "calibration" else not context.plan.every):
        memory.opening = None
    _let_go(context, keep=0)


def _let_go(context: Context, keep: int) -> None:
    """Assess and forget the oldest closed brackets, down to `keep` samples and those of named batches."""
    memory, kept = context.memory, []
    left = sum(len(bracket.samples) for bracket in memory.brackets)
    for bracket in memory.brackets:
        in_a_batch = (
            context.plan.has_batches
            and left <= _KEPT
            and context.mark.time - bracket.samples[-1].time < BATCH_LIFE
            and any(sample.batch for sample in bracket.samples)
        )
        if not bracket.closed or left - len(bracket.samples) < keep or in_a_batch:
            kept.append(bracket)
            continue
        brackets.assess(bracket, memory.caveats, context.out.assessments)
        left -= len(bracket.samples)
        for sample in bracket.samples if memory.caveats else ():
            memory.caveats.pop(sample.reading, None)
    memory.brackets = kept


def assess_open(context: Context) -> None:
    """Assess the samples that are still remembered, as things stand."""
    for bracket in context.memory.brackets:
        brackets.assess(bracket, context.memory.caveats, context.out.assessments)


def advise(context: Context, reason: str) -> None:
    """An advisory control failed: flag the run's results, those before it and those to come."""
    context.memory.series.advisory = reason
    context.memory.series.advisory_until = context.mark.time + context.plan.longest_run
    for sample in context.samples_of_series():
        if context.mark.time - sample.time <= context.plan.longest_run:
            context.flag(sample.reading, Caveat("advisory", reason))
