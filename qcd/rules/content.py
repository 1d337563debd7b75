"""A reading's found content, and where it lies in the working range."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from qcd import units
from qcd.model import NoticeKind
from qcd.rules.context import SLACK, Context
from qcd.rules.records import Entry
from qcd.stats import StatsError, standard_addition
from qcd.text import percent


class Lack(NamedTuple):
    """Why a reading has no found content."""

    kind: NoticeKind
    cause: str


def find(context: Context, entry: Entry, prepared: bool) -> float | Lack | None:
    """None where a qualifier stands in place of the number. Sets `context.unit`.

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
    if context.memory.line and not plan.unit:
        context.unit = context.memory.line["unit"] or entry.unit
    return found


def _through_line(context: Context, entry: Entry, prepared: bool) -> float | Lack:
    plan, line = context.plan, context.memory.line
    assert entry.response is not None
    if not line or line["slope"] is None:
        return Lack("no_calibration", "has only a response, and no calibration line is in force")
    scale = plan.factor(line["unit"])
    if scale is None:
        return Lack("wrong_unit", f"has a calibration in {line['unit']}, not {plan.unit}")
    divisor = entry.istd_response if plan.by_ratio else 1.0
    if not divisor:
        return Lack("no_value", "has no response of its internal standard")
    in_solution: float = (entry.response / divisor - line["intercept"]) / line["slope"] * scale
    return in_solution * entry.dilution * (plan.sample_factor if prepared else 1.0)


def _line_scale(context: Context) -> float | None:
    """From the calibration's unit to the present reading's."""
    unit = context.memory.line["unit"] if context.memory.line else None
    if unit == context.unit or not unit or not context.unit:
        return 1.0
    return units.factor(unit, context.unit, context.plan.ppm)


def place_in_range(context: Context, entry: Entry, found: float | None) -> Literal["below", "above"] | None:
    if found is None:
        return {"<": "below", ">": "above"}.get((entry.qualifier or " ")[0])  # type: ignore[return-value]
    line, scale = context.memory.line, 1.0
    limits = context.plan.method.working_range
    if not limits:
        if not (line and line["range"] and (own := _line_scale(context))):
            return None
        limits, scale = line["range"], own
    measured = found / (entry.dilution * context.plan.sample_factor * scale)
    return "below" if measured * SLACK < limits[0] else "above" if measured > limits[1] * SLACK else None


def compare_with_line(context: Context, entry: Entry, prepared: bool) -> None:
    """The instrument's content and the stored line should tell the same story of a response."""
    line, plan = context.memory.line, context.plan
    if not line or not line["range"] or entry.content is None or "content_disagrees" in context.memory.said:
        return
    own = _through_line(context, entry, prepared)
    alike = entry.unit == line["unit"] == context.unit
    scale, line_scale = (1.0, 1.0) if alike else (plan.factor(entry.unit), _line_scale(context))
    if isinstance(own, Lack) or scale is None or line_scale is None:
        return
    own *= 1.0 if plan.unit else line_scale
    reported = entry.content * scale
    if abs(reported - own) <= plan.method.content_agreement * abs(own):
        return
    # Near zero a small difference of intercepts is a large fraction, and says nothing of the line.
    floor = 0.1 * line["range"][1] * line_scale * entry.dilution * (plan.sample_factor if prepared else 1.0)
    if abs(reported - own) > plan.method.content_agreement * floor:
        context.notice_once(
            "content_disagrees",
            f"The instrument gives {context.amount(reported)} for {entry.sample}, the stored calibration "
            f"{context.amount(own)}: more than {percent(plan.method.content_agreement)} apart. "
            "The instrument may be using another calibration, model or factor.",
        )


def by_addition(context: Context, portions: Sequence[Entry]) -> float | Lack:
    """ISO 8466-1, 6.7: each portion of one sample has its added content as its nominal."""
    first, plan = portions[0], context.plan
    context.unit = plan.unit or first.unit
    scale = plan.factor(portions[-1].unit)
    if scale is None:
        return Lack("wrong_unit", f"is in {portions[-1].unit}, which cannot be converted to {plan.unit}")
    pairs = [((one.nominal or 0.0) * scale, one.response) for one in portions if one.response is not None]
    try:
        result = standard_addition([x for x, _ in pairs], [y for _, y in pairs])
    except StatsError as error:
        return Lack("not_checked", f"has no content by standard addition. {error}".rstrip("."))
    return result.content * first.dilution * plan.sample_factor
