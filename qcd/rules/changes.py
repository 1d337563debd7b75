"""What a change of settings does to the findings that still stand."""

from qcd.rules import acceptance, charts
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
    return keys | {
        f"{rule}|{key}" for key, spec in plan.specs.items() for rule in {"control", *charts.rules_of(spec)}
    }


def apply(context: Context, plan: Plan) -> None:
    memory, before = context.memory, context.plan
    context.plan = plan
    reasons = {}
    for key, old in before.specs.items():
        new = plan.specs.get(key)
        if new and new.material == old.material:
            continue
        context.stop_awaiting([key])
        charts.start_afresh(context, key)
        memory.unpaired.pop(key, None)
        if new is None:
            reasons[key] = f"The control {key} was removed from the configuration."
        elif new.lot != old.lot:
            reasons[key] = f"The control {key} changed to lot {new.lot or '(none)'}."
    paired = {spec.key for spec in plan.slope_pair or ()}
    memory.unpaired = {key: result for key, result in memory.unpaired.items() if key in paired}
    running = _running(plan)
    for key in list(memory.standing):
        control = key.partition("|")[2]
        if control in reasons or key not in running:
            del memory.standing[key]
            context.reason = reasons.get(control, "The check was removed from the configuration.")
    context.stirred = memory.state is not None
