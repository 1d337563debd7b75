"""ISO 8466-1, 7.2: a control must read within its tolerance."""

from qcd.rules.context import SLACK, Context
from qcd.rules.plan import Spec
from qcd.rules.records import Entry
from qcd.text import number


def passes(spec: Spec, found: float | None) -> bool:
    """`found` is None where a qualifier stood in place of the number."""
    return found is not None and (
        spec.tolerance is None or abs(found - spec.target) <= spec.tolerance * SLACK
    )


def is_failing(context: Context, spec: Spec) -> bool:
    return f"control|{spec.key}" in context.memory.standing


def off_target(context: Context, value: float, target: float) -> str:
    """As in "12.4 % above its target of 50"."""
    size = f"{number(abs(value / target - 1) * 100, 3)} %" if target else context.amount(abs(value))
    return f"{size} {'above' if value > target else 'below'} its target of {number(target)}"


def judge(
    context: Context, spec: Spec, entry: Entry, found: float | None, passed: bool, overturned: bool
) -> None:
    low, high = spec.limits
    if passed:
        context.report("control", spec.key, "pass", found, low, high, spec.target)
        return
    if found is None:
        message = f"{entry.sample} read “{entry.qualifier}” instead of a number"
    else:
        message = f"{entry.sample} read {context.amount(found)}, {off_target(context, found, spec.target)}"
    if low is not None and high is not None:
        message += f" (limits {number(low)} to {number(high)})"
    again = is_failing(context, spec)
    if again:
        message += ", and has now failed twice running"
    if overturned:
        message += "; its repeat passed, so this result is overturned"
    context.report(
        "control",
        spec.key,
        "fail",
        found,
        low,
        high,
        spec.target,
        message=message + ".",
        detail={"overturned": True} if overturned else None,
        recalibrate=again,
        overturned=overturned,
    )
