"""From the findings that stand to the analyte's state, and from states to incidents."""

from typing import NamedTuple

from qcd.model import State, Status
from qcd.rules.checks import check_named
from qcd.rules.engine.context import Context
from qcd.rules.engine.memory import Memory, Signal
from qcd.rules.records import START, Incident, Transition, earlier

ALL_PASSED = "The latest checks passed."
OVERTURNED = "A repeat passed, so the control solution was at fault and not the instrument."
_PASSED_AGAIN = "The check that failed has passed again."


class _Judgement(NamedTuple):
    state: State
    why: str
    rule: str = ""


def update(context: Context) -> None:
    """Bring the state and the incident up to date with what was reported at the present event."""
    memory, mark = context.memory, context.mark
    state, why, rule = _judgement(context)
    if state != memory.state:
        memory.state, memory.since, memory.why = state, mark.time, why
        context.out.transitions.append(Transition(mark.time, state, why))
    elif state != "ok":
        memory.why = why
    incident = memory.incident
    if state in ("check", "recalibrate"):
        if incident is None:
            incident = memory.incident = Incident(mark, mark, state, rule, why, why)
        elif state == "recalibrate" and incident.worst != state:
            incident.worst, incident.rule, incident.cause = state, rule, why
            incident.worsened = mark.time
        for failure in context.failures:
            incident.suspects_after = earlier(incident.suspects_after, failure.suspects_after)
            incident.failures += 1
            incident.firm |= failure.firm
    elif incident and state != "unverified":
        incident.resolved, incident.outcome = mark, _outcome(context, incident)
        context.out.incidents.append(incident)
        memory.incident = None
    context.state_may_change, context.reason, context.failures = False, None, []


def _outcome(context: Context, incident: Incident) -> str:
    if context.reason == OVERTURNED and incident.firm:
        return _PASSED_AGAIN
    if context.memory.recalibrated.ordinal > incident.opened.ordinal or incident.worst == "recalibrate":
        return "A control passed after the recalibration."
    return context.reason or _PASSED_AGAIN


def _judgement(context: Context) -> _Judgement:
    memory = context.memory
    if call := memory.calls_for_recalibration:
        return _Judgement("recalibrate", call.message, call.rule.name)
    if failure := _latest(memory, "fail"):
        return _Judgement("check", failure.message, failure.rule.name)
    if not memory.verified:
        if not context.plan.controls:
            return _Judgement("unverified", "No control is configured for this analyte.")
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
