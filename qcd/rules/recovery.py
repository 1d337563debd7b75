"""Recovery of the internal standard (ISO 8466-1, 6.4.3) and of a spike (6.3.3)."""

from qcd.config.method import Recovery
from qcd.rules.context import SLACK, Context
from qcd.rules.records import Entry
from qcd.text import percent


def _report(context: Context, rule: str, subject: str, rate: float, limits: Recovery) -> None:
    passed = limits.low <= rate * SLACK and rate <= limits.high * SLACK
    message = f"{subject} was recovered at {percent(rate)} (limits {percent(limits.low)} to {percent(limits.high)})."
    status = "pass" if passed else limits.action
    context.report(
        rule, None, status, rate * 100, limits.low * 100, limits.high * 100, 100.0, message=message, unit="%"
    )


def judge_internal_standard(context: Context, entry: Entry, limits: Recovery) -> None:
    """Against its mean response in the standards: a one-point calibration."""
    line = context.memory.line
    if not line or not line["istd"]:
        message = (
            "The internal standard's recovery is not checked: no standards with its response are in force."
        )
        context.notice_once("not_checked", message, "internal_standard")
    elif entry.istd_response is None:
        context.notice("not_checked", f"{entry.sample} has no response of its internal standard.")
    else:
        subject = f"The internal standard in {entry.sample}"
        _report(context, "internal_standard", subject, entry.istd_response / line["istd"], limits)


def judge_spike(context: Context, entry: Entry, found: float, original: float) -> None:
    limits = context.plan.method.spike
    assert limits.added
    _report(context, "spike", f"The spike in {entry.sample}", (found - original) / limits.added, limits)
