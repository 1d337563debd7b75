"""Take a control's result: its limits first, then what follows from its role, then the other checks."""

from typing import NamedTuple

from qcd.model import from_fields
from qcd.rules.checks import CHECKS, baseline, control
from qcd.rules.checks.base import ChartCheck, ControlResult, Recalibration
from qcd.rules.engine import batches, content, incidents, series, states, vouching
from qcd.rules.engine.context import Context
from qcd.rules.engine.memory import BatchFailure, Signal
from qcd.rules.records import Entry, Rule
from qcd.rules.spec import Spec


class Measured(NamedTuple):
    """A control's result, and what its limits say of it."""

    spec: Spec
    entry: Entry
    found: float | None
    """None where a qualifier stood in place of the number."""
    passed: bool


def measured(context: Context, spec: Spec, entry: Entry, found: float | None) -> Measured:
    if not context.memory.verified and context.memory.calibration and spec.role == "check":
        spec = spec.initial()
    if found is None:
        passed = control.CHECK.passes_censored(spec, content.interval_of(context, entry, None))
    else:
        passed = control.CHECK.passes(spec, found)
    return from_fields(Measured, (spec, entry, found, passed))


def is_failing(context: Context, spec: Spec, entry: Entry) -> bool:
    """Whether the control's last result failed too."""
    if spec.opens_batches:
        return batches.is_failing(context, spec.key, entry)
    return context.memory.signal(control.CHECK.name, spec.key) is not None


def take(context: Context, result: Measured, overturned: bool) -> None:
    """`overturned` says that a repeat has passed, so this failure counts in no other rule."""
    spec, entry, found, passed = result
    memory, plan = context.memory, context.plan
    vouches = spec.key in plan.vouching
    if vouches:
        series.control(context)
    memory.measured[spec.key] = entry.time
    if spec.has_expired(entry.time):
        message = f"The control {entry.sample} was used after its lot expired on {spec.settings.expires}."
        context.notice_once("expired_control", message, spec.key)
    if passed:
        _passed(context, result, vouches)
    else:
        _failed(context, result, overturned)
    if overturned:
        return
    may_clear = memory.calls_for_recalibration and _opens_a_later_series(
        context, memory.calls_for_recalibration
    )
    if found is not None:
        counted = from_fields(ControlResult, (spec, entry, found))
        for check in plan.on_control[spec.key]:
            # After a recalibration that the files do not show, the result belongs on no old chart.
            if not (may_clear and isinstance(check, ChartCheck)):
                check.on_control(context, counted)
        if isinstance(by_line := content.second_opinion(context, entry), float):
            content.compare_with_line(context, entry, by_line)
    if may_clear:
        _clear_if_passing(context)


def _passed(context: Context, result: Measured, vouches: bool) -> None:
    spec, entry, found, _ = result
    memory = context.memory
    # While it learns its sd, a control without a tolerance has nothing to pass.
    if spec.has_limits or memory.signal(control.CHECK.name, spec.key):
        control.CHECK.report_pass(context, spec, found)
    if memory.state == "ok":
        memory.why = states.ALL_PASSED
    if context.unit and not context.plan.unit:
        memory.control_units.setdefault(spec.key, context.unit)
    if spec.opens_batches:
        batches.judged(context, spec.key, entry, None)
    if vouches and control.CHECK.vouches(spec, found):
        vouching.control_passed(context, spec, entry.sample)
    elif vouches:
        series.unjudged_control(
            context, entry.sample, f"{entry.sample} was outside its individual lines, or has none yet."
        )


def _failed(context: Context, result: Measured, overturned: bool) -> None:
    spec, entry, found, _ = result
    again = is_failing(context, spec, entry)
    message = control.CHECK.report_failure(context, spec, entry, found, again, overturned)
    if overturned:
        return
    if spec.key in context.plan.vouching:
        vouching.check_failed(context)
    if spec.opens_batches:
        signal = Signal(Rule(control.CHECK.name, spec.key), "fail", message, entry.time)
        failure = BatchFailure(signal, control.exemption(spec, entry, found), spec.role == "method_blank")
        batches.judged(context, spec.key, entry, failure)
    elif spec.role == "advisory":
        vouching.advise(context, message)


def _opens_a_later_series(context: Context, call: Signal) -> bool:
    present = context.memory.series
    return context.plan.cleared_by_controls(call.rule) and call.series < present.began and not present.samples


def _clear_if_passing(context: Context) -> None:
    """End a call for recalibration once the checks that failed have passed, as if one had been seen."""
    memory, call = context.memory, context.memory.calls_for_recalibration
    assert call
    if any(
        context.plan.cleared_by_controls(signal.rule) and signal.status == "fail" for signal in memory.signals
    ):
        return
    if memory.passed_at(*call.rule).ordinal < memory.series.began:
        return
    for check in CHECKS:
        if isinstance(check, ChartCheck):
            check.on_recalibration(context, Recalibration(readjustment=False, remedy=True))
            memory.signals = [signal for signal in memory.signals if signal.rule.name != check.name]
    memory.calls_for_recalibration, memory.last_pass, memory.reach_from = None, {}, context.mark
    context.reason, context.state_may_change = incidents.UNSEEN, True


def learn(context: Context, key: str, entry: Entry, found: float | None, passed: bool) -> None:
    """Give a result to the control's baseline. It never learns from a failure."""
    if found is None or not passed:
        return
    baseline.CHECK.gather(context, key, entry.time, found)
    if (learner := context.plan.learners.get(key)) and key not in context.memory.baselines:
        baseline.CHECK.report_progress(context, learner, entry, found)
        baseline.CHECK.freeze_if_complete(context, learner, entry)


def without_target(context: Context, key: str, entry: Entry, found: float | None) -> None:
    """A control that has no target until it has learned one."""
    series.control(context)
    context.memory.measured[key] = entry.time
    if found is None:
        context.notice("no_value", f"The control {entry.sample} read “{entry.qualifier}”, not a number.")
