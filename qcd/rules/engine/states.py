"""From the findings that stand to the analyte's state."""

from typing import NamedTuple

from qcd.model import State, Status
from qcd.rules.checks import check_named
from qcd.rules.engine import batches, incidents
from qcd.rules.engine.context import Context
from qcd.rules.engine.memory import Memory, Signal
from qcd.rules.records import START, Transition

ALL_PASSED = "The latest checks passed."
NO_CONTROL = "No control is configured for this analyte."
INTERNAL_STANDARD = "It is the internal standard, and needs no control."


class _Judgement(NamedTuple):
    state: State
    why: str


def update(context: Context) -> None:
    """Bring the state and the incident up to date with what was reported at the present event."""
    memory, mark = context.memory, context.mark
    stop = memory.calls_for_recalibration or _latest(memory, "fail")
    batch = batches.standing(context) if memory.batches else None
    failure = stop or (batch and batch.signal)
    state, why = _judgement(context, failure)
    if state != memory.state:
        memory.state, memory.since, memory.why = state, mark.time, why
        context.out.transitions.append(Transition(mark.time, state, why))
    elif state != "ok":
        memory.why = why
    if failure or memory.incident:
        incidents.update(context, failure, stopped=stop is not None)
    context.state_may_change, context.reason, context.failures, context.retired = False, None, [], False


def _judgement(context: Context, failure: Signal | None) -> _Judgement:
    memory = context.memory
    if failure:
        return _Judgement("recalibrate" if memory.calls_for_recalibration else "check", failure.message)
    if memory.out_of_service:
        return _Judgement("unverified", memory.out_of_service)
    if not context.plan.controls:
        return _Judgement(
            "unverified", INTERNAL_STANDARD if context.plan.is_internal_standard else NO_CONTROL
        )
    if memory.doubt:
        return _Judgement("unverified", memory.doubt)
    if not memory.verified:
        since = "the start" if memory.recalibrated == START else "the last recalibration"
        progress = [signal.message for signal in memory.signals if _is_progress(signal)]
        return _Judgement("unverified", " ".join([f"No control has passed since {since}.", *progress[:1]]))
    if warning := _latest(memory, "warn"):
        return _Judgement("warning", warning.message)
    return _Judgement("ok", context.reason or ALL_PASSED)


def _is_progress(signal: Signal) -> bool:
    return check_named(signal.rule.name).warns_of_progress


def _latest(memory: Memory, status: Status) -> Signal | None:
    signals = (signal for signal in memory.signals if signal.status == status)
    return max(signals, key=lambda signal: (not _is_progress(signal), signal.time), default=None)
