"""What people do, other than changing settings."""

from qcd.rules.engine import calibrating, incidents, vouching
from qcd.rules.engine.context import Context
from qcd.rules.records import Entered, Intervention, Signed
from qcd.text import when_of


def apply(context: Context, event: Intervention) -> None:
    if event.kind == "calibrated":
        calibrating.entered(context, Entered(**event.data))
    elif event.kind == "readjusted":
        calibrating.readjusted(context, Signed(**event.data))
    elif event.kind == "paused":
        _pause(context, Signed(**event.data))
    elif event.kind == "resumed":
        _resume(context)
    elif event.kind == "doubted":
        context.memory.doubt = event.data["why"]
        context.memory.opening, context.memory.series.bracket_open = None, False
        context.state_may_change = True


def _pause(context: Context, signed: Signed) -> None:
    memory = context.memory
    since = when_of(context.mark.time, context.plan.zone)
    memory.out_of_service = f"Out of service since {since} ({signed.by}: {signed.reason})."
    context.stop_awaiting(list(memory.repeats))
    vouching.interrupt(context)
    incidents.suspend(context)
    _restate(context)


def _resume(context: Context) -> None:
    memory = context.memory
    if not memory.out_of_service:
        return
    memory.out_of_service, memory.verified = None, False
    memory.doubt = "No control has passed since the instrument returned to service."
    memory.last_pass, memory.reach_from = {}, context.mark
    vouching.interrupt(context)
    incidents.carry_on(context)
    _restate(context)


def _restate(context: Context) -> None:
    """Put the change of service on record, also where the analyte is unverified before and after it."""
    memory = context.memory
    context.state_may_change = memory.state is not None
    if memory.state == "unverified":
        memory.state = None
