"""What a change of settings does to the findings that still stand."""

from qcd.rules import acceptance, charts, early_drift
from qcd.rules.context import Context
from qcd.rules.plan import Plan


def _running(plan: Plan) -> set[str]:
    """The `rule|control` keys that could still be answered by a pass."""
    method = plan.method
    optional = {
        "slope": plan.slope_pair,
        "blank": method.blank.limit is not None,
        "internal_standard": plan.by_ratio and method.internal_standard_recovery,
        "spike": method.spike.added,
        "duplicate": method.duplicate.tolerance,
    }
    keys = {f"{rule}|" for rule in acceptance.rules_of(method.calibration)}
    keys |= {f"{rule}|" for rule, configured in optional.items() if configured}
    keys |= {f"baseline|{key}" for key in plan.learners}
    return keys | {
        f"{rule}|{key}" for key, spec in plan.specs.items() for rule in {"control", *charts.rules_of(spec)}
    }


def _learning(plan: Plan, key: str) -> object:
    learner = plan.learners.get(key)
    return learner and learner.rests_on


def _start_afresh(context: Context, plan: Plan, key: str) -> str | None:
    """Forget what no longer holds for this control. Returns the reason, if its findings are cleared too."""
    memory, before = context.memory, context.plan
    (old_lot, old_target), new = before.controls[key], plan.controls.get(key)
    converted = key in before.windows and before.unit != plan.unit
    if new == (old_lot, old_target) and not converted:
        if _learning(before, key) != _learning(plan, key):
            memory.baselines.pop(key, None)
            charts.restart(context, key)
        return None
    context.stop_awaiting([key])
    charts.restart(context, key)
    for kept in (memory.lasting, memory.unpaired, memory.baselines):
        kept.pop(key, None)
    # Results of a past period still serve where a baseline takes the place of a target.
    if converted or new is None or new[0] != old_lot or None not in (new[1], old_target):
        memory.learning.pop(key, None)
    if new is None:
        return f"The control {key} was removed from the configuration."
    return f"The control {key} changed to lot {new[0] or '(none)'}." if new[0] != old_lot else None


def _forget_unused(context: Context, running: set[str]) -> None:
    memory, plan = context.memory, context.plan
    paired = {spec.key for spec in plan.slope_pair or ()}
    memory.unpaired = {key: result for key, result in memory.unpaired.items() if key in paired}
    for key, lasting in memory.lasting.items():
        for rule in charts.RUNNING_ON:
            if f"{rule}|{key}" not in running:
                lasting.pop(rule, None)
    for key, gathered in memory.learning.items():
        names = {window.name for window in plan.windows.get(key, ())}
        memory.learning[key] = {name: one for name, one in gathered.items() if name in names}


def apply(context: Context, plan: Plan) -> None:
    memory = context.memory
    reasons = {key: reason for key in context.plan.controls if (reason := _start_afresh(context, plan, key))}
    context.plan = plan.having_learned(memory.baselines)
    running = _running(context.plan)
    _forget_unused(context, running)
    for key in list(memory.standing):
        rule, _, control = key.partition("|")
        if control in reasons or key not in running:
            context.reason = reasons.get(control, "The check was removed from the configuration.")
        elif rule == early_drift.RULE and rule not in memory.lasting.get(control, {}):
            context.reason = f"The control {control} has a new target."
        else:
            continue
        if rule == early_drift.RULE:
            early_drift.end(context, control, context.reason)
        else:
            del memory.standing[key]
    context.stirred = memory.state is not None
