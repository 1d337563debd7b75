"""What a change of settings, or a year's pause, does to the memory, and to the findings that still stand."""

from datetime import timedelta

from qcd.clock import span
from qcd.rules.checks import CHECKS, check_named
from qcd.rules.engine import states, vouching
from qcd.rules.engine.context import Context
from qcd.rules.plan import Plan
from qcd.rules.records import Mark

LONG_AGO = span(timedelta(days=360))
"""A little under a year, so that a clock with last year's number is caught."""


def apply(context: Context, plan: Plan) -> None:
    """Put `plan` in force at the present event."""
    memory = context.memory
    reasons = {key: reason for key in context.plan.controls if (reason := _start_afresh(context, plan, key))}
    context.plan = plan.having_learned(memory.baselines)
    for check in CHECKS:
        check.on_new_settings(context)
    _retire(context, reasons)
    for signal in list(memory.signals):
        check, control = check_named(signal.rule.name), signal.rule.control
        if control in reasons or signal.rule not in context.plan.running:
            context.reason = reasons.get(control or "", "The check was removed from the configuration.")
        elif signal.episode is not None and check.recall(context, control) is None:
            context.reason = f"The control {plan.name_of(control or '')} has a new target."
        else:
            continue
        check.withdraw(context, signal, context.reason)
    context.state_may_change = memory.state is not None


def _retire(context: Context, reasons: dict[str, str]) -> None:
    """End a failure whose control or analyte is no longer checked, since nothing could ever pass in its place."""
    memory, plan = context.memory, context.plan
    memory.batches = [batch for batch in memory.batches if batch.control in plan.controls]
    memory.lack_of_controls_noticed &= not plan.can_vouch
    call = memory.calls_for_recalibration
    if not plan.controls and reasons:
        context.reason = "The analyte is retired: no control is configured for it any more."
        memory.signals, memory.batches = [], []
    elif call and call.rule not in plan.running and (call.rule.control or "") not in plan.controls:
        gone = [reason for key, reason in reasons.items() if key not in plan.controls]
        context.reason = reasons.get(
            call.rule.control or "", gone[0] if gone else "The check was removed from the configuration."
        )
    else:
        return
    memory.calls_for_recalibration, context.retired = None, True
    memory.doubt = "No control has passed since the configuration changed."
    vouching.interrupt(context)


def lapse(context: Context) -> None:
    """End a failure that a year without results has followed, or an old archive would stop today's work."""
    memory, present = context.memory, context.mark
    context.mark = Mark(present.time, 0, present.ordinal - 1)
    context.stop_awaiting(list(memory.repeats))
    for key in context.plan.controls:
        context.restart_charts(key)
    memory.signals, memory.batches, memory.calls_for_recalibration = [], [], None
    memory.last_pass, memory.reach_from = {}, context.mark
    memory.doubt = "No control has passed since a pause of a year or more."
    context.reason, context.retired = "No result followed for a year or more.", True
    vouching.interrupt(context)
    states.update(context)
    context.mark = present


def _learning(plan: Plan, key: str) -> object:
    learner = plan.learners.get(key)
    return learner and learner.rests_on


def _start_afresh(context: Context, plan: Plan, key: str) -> str | None:
    """Forget what no longer holds for this control. Returns the reason, if its findings are cleared too."""
    memory, before = context.memory, context.plan
    old, new = before.controls[key], plan.controls.get(key)
    converted = key in before.windows and before.unit != plan.unit
    if new == old and not converted:
        if _learning(before, key) != _learning(plan, key):
            memory.baselines.pop(key, None)
            context.restart_charts(key)
        return None
    context.stop_awaiting([key])
    memory.baselines.pop(key, None)
    memory.control_units.pop(key, None)
    for check in CHECKS:
        check.on_new_material(context, key, None if converted else new)
    context.restart_charts(key)
    if new is None:
        return f"The control {context.plan.name_of(key)} was removed from the configuration."
    return (
        f"The control {plan.name_of(key)} changed to lot {new.lot or '(none)'}."
        if new.lot != old.lot
        else None
    )
