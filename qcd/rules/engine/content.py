"""A reading's found content, and where it lies in the working range."""

from collections.abc import Sequence
from typing import Literal

from qcd import units
from qcd.rules.checks.base import Lack
from qcd.rules.engine.context import Context
from qcd.rules.records import Entry
from qcd.rules.spec import SLACK
from qcd.stats import StatsError, standard_addition
from qcd.text import percent


def find(context: Context, entry: Entry, prepared: bool) -> float | Lack | None:
    """A reading's content in the analyte's unit, or None where a qualifier stands in its place. Sets `context.unit`.

    `prepared` says that the solution went through the sample preparation, as control solutions do not.
    """
    plan = context.plan
    context.unit = plan.unit or entry.unit
    by_content = plan.method.judge == "content"
    if entry.qualifier and (by_content or entry.response is None):
        return None
    if by_content and entry.content is not None:
        scale = plan.factor(entry.unit)
        if scale is None:
            return Lack("wrong_unit", f"is in {entry.unit}, which cannot be converted to {plan.unit}")
        return entry.content * scale
    if entry.response is None:
        return Lack("no_value", "has no value" if by_content else "has no response")
    found = _through_line(context, entry, prepared)
    if context.memory.calibration and not plan.unit:
        context.unit = context.memory.calibration.unit or entry.unit
    return found


def _through_line(context: Context, entry: Entry, prepared: bool) -> float | Lack:
    plan, line = context.plan, context.memory.calibration
    assert entry.response is not None
    if not line or line.curve is None:
        return Lack("no_calibration", "has only a response, and no calibration line is in force")
    scale = plan.factor(line.unit)
    if scale is None:
        return Lack("wrong_unit", f"has a calibration in {line.unit}, not {plan.unit}")
    divisor = entry.istd_response if plan.by_ratio else 1.0
    if not divisor:
        return Lack("no_value", "has no response of its internal standard")
    in_solution = line.curve.invert(entry.response / divisor) * scale
    return in_solution * entry.dilution * (plan.sample_factor if prepared else 1.0)


def _line_scale(context: Context) -> float | None:
    """From the calibration's unit to the present reading's."""
    unit = context.memory.calibration.unit if context.memory.calibration else None
    if unit == context.unit or not unit or not context.unit:
        return 1.0
    return units.factor(unit, context.unit, context.plan.ppm)


def place_in_range(context: Context, entry: Entry, found: float | None) -> Literal["below", "above"] | None:
    if found is None:
        return {"<": "below", ">": "above"}.get((entry.qualifier or " ")[0])  # type: ignore[return-value]
    line, scale = context.memory.calibration, 1.0
    limits: tuple[float, float] | None = context.plan.method.working_range
    if not limits:
        if not (line and line.range and (line_scale := _line_scale(context))):
            return None
        limits, scale = line.range, line_scale
    low, high = limits
    measured = found / (entry.dilution * context.plan.sample_factor * scale)
    return "below" if measured * SLACK < low else "above" if measured > high * SLACK else None


def compare_with_line(context: Context, entry: Entry, prepared: bool) -> None:
    """The instrument's content and the stored line should tell the same story of a response."""
    line, plan = context.memory.calibration, context.plan
    if not line or not line.range or entry.content is None or "content_disagrees" in context.memory.noticed:
        return
    by_line = _through_line(context, entry, prepared)
    alike = entry.unit == line.unit == context.unit
    scale, line_scale = (1.0, 1.0) if alike else (plan.factor(entry.unit), _line_scale(context))
    if isinstance(by_line, Lack) or scale is None or line_scale is None:
        return
    by_line *= 1.0 if plan.unit else line_scale
    reported = entry.content * scale
    if abs(reported - by_line) <= plan.method.content_agreement * abs(by_line):
        return
    # Near zero a small difference of intercepts is a large fraction, and says nothing of the line.
    floor = 0.1 * line.range.high * line_scale * entry.dilution * (plan.sample_factor if prepared else 1.0)
    if abs(reported - by_line) > plan.method.content_agreement * floor:
        context.notice_once(
            "content_disagrees",
            f"The instrument gives {context.amount(reported)} for {entry.sample}, the stored calibration "
            f"{context.amount(by_line)}: more than {percent(plan.method.content_agreement)} apart. "
            "The instrument may be using another calibration, model or factor.",
        )


def by_addition(context: Context, portions: Sequence[Entry]) -> float | Lack:
    """ISO 8466-1, 6.7: each portion of one sample has its added content as its nominal."""
    first, plan = portions[0], context.plan
    context.unit = plan.unit or first.unit
    scale = plan.factor(portions[-1].unit)
    if scale is None:
        return Lack("wrong_unit", f"is in {portions[-1].unit}, which cannot be converted to {plan.unit}")
    pairs = [
        ((portion.nominal or 0.0) * scale, portion.response)
        for portion in portions
        if portion.response is not None
    ]
    try:
        result = standard_addition([x for x, _ in pairs], [y for _, y in pairs])
    except StatsError as error:
        return Lack("not_checked", f"has no content by standard addition. {error}".rstrip("."))
    return result.content * first.dilution * plan.sample_factor
