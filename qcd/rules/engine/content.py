"""A reading's found content, and where it lies in the working range."""

from collections.abc import Sequence
from typing import Literal

from qcd import units
from qcd.rules import censored
from qcd.rules.censored import Interval
from qcd.rules.checks.base import Lack
from qcd.rules.curves import Quadratic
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
    by_content = plan.by_content
    if entry.qualifier and (by_content or entry.response is None):
        return None
    if by_content and entry.content is not None:
        scale = 1.0 if entry.unit == context.unit else plan.factor(entry.unit)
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
    if (in_solution := line.curve.invert(entry.response / divisor)) is None:
        return Lack("no_value", "has a response that the calibration curve never reaches")
    return in_solution * scale * entry.dilution * (plan.sample_factor if prepared else 1.0)


def second_opinion(context: Context, entry: Entry) -> float | Lack | None:
    """What the stored line makes of the solution, in `context.unit`, where the file gives its content as well."""
    line = context.memory.calibration
    if not line or line.curve is None or entry.response is None or entry.content is None:
        return None
    plain = line.unit == context.unit and not context.plan.by_ratio
    if plain and (in_solution := line.curve.invert(entry.response)) is not None:
        return in_solution * entry.dilution
    by_line = _through_line(context, entry, prepared=False)
    if isinstance(by_line, Lack) or context.plan.unit:
        return by_line
    return by_line * to_unit if (to_unit := _line_scale(context)) else None


def _beyond_curve(context: Context, entry: Entry) -> Literal["below", "above"] | None:
    """To which side of the range a response lies that has no root."""
    curve = context.memory.calibration.curve if context.memory.calibration else None
    if (
        not isinstance(curve, Quadratic)
        or entry.response is None
        or context.plan.strategy == "standard_addition"
    ):
        return None
    divisor = entry.istd_response if context.plan.by_ratio else 1.0
    return curve.turns if divisor and curve.invert(entry.response / divisor) is None else None


def marked_if_beyond_curve(context: Context, entry: Entry) -> Entry:
    """A reading whose content must come from a response with no root is judged as if the instrument had said so."""
    needs_curve = not context.plan.by_content or (entry.content is None and not entry.qualifier)
    if needs_curve and (side := _beyond_curve(context, entry)):
        return entry._replace(response=None, content=None, qualifier=censored.BEYOND_CURVE[side])
    return entry


def _line_scale(context: Context) -> float | None:
    """From the calibration's unit to the present reading's."""
    unit = context.memory.calibration.unit if context.memory.calibration else None
    if unit == context.unit or not unit or not context.unit:
        return 1.0
    return units.factor(unit, context.unit, context.plan.ppm)


def interval_of(context: Context, entry: Entry, found: float | None) -> Interval | None:
    """Where the content lies, also if a qualifier stands in place of the number."""
    if found is not None:
        return Interval(found, found)
    scale, limit = context.plan.factor(entry.unit), context.plan.method.detection_limit
    if not entry.qualifier or scale is None:
        return None
    return censored.interval(entry.qualifier, scale, limit and limit * entry.dilution)


def in_control_unit(context: Context, control: str, found: float) -> float | Lack:
    """Where no unit is configured, a control's target is in the unit in which it first passed."""
    usual, unit = context.memory.control_units.get(control), context.unit
    if not usual or not unit or unit == usual:
        return found
    if (scale := units.factor(unit, usual, context.plan.ppm)) is None:
        return Lack("wrong_unit", f"is in {unit}, which cannot be converted to its earlier {usual}")
    if scale != 1:
        message = (
            f"The controls are now reported in {unit} and were in {usual}. They are converted to {usual}; "
        )
        context.notice_once("wrong_unit", f"{message}set `unit` if their targets are in another.", unit)
    context.unit = usual
    return found * scale


def note_unit(context: Context, entry: Entry) -> None:
    """Where no unit is configured, say so when samples come in a new one."""
    seen, unit = context.memory.sample_units, context.unit
    earlier = [other for other in seen if other]
    if unit and earlier and not any(units.factor(unit, other, context.plan.ppm) == 1 for other in earlier):
        message = f"{entry.sample} is reported in {unit}, and earlier samples were in {earlier[-1]}."
        context.notice("wrong_unit", f"{message} Set `unit` to have all converted to one.")
    seen.append(unit)


def place_in_range(
    context: Context, entry: Entry, found: float | None, by_line: float | Lack | None
) -> Literal["below", "above"] | None:
    """Where the measured solution lies. Its response tells best: a dilution may be multiplied into the content."""
    if (entry.annotation and entry.annotation.over_range) or (
        entry.qualifier and censored.is_too_high(entry.qualifier)
    ):
        return "above"
    if found is None:
        return "below" if (entry.qualifier or "").startswith(("<", censored.BEYOND_CURVE["below"])) else None
    plan, line, scale = context.plan, context.memory.calibration, 1.0
    if plan.strategy == "standard_addition":
        return None
    limits: tuple[float, float] | None = plan.method.working_range
    if line and not limits:
        if line.top_response and entry.response is not None:
            return "above" if entry.response > line.top_response * SLACK else None
        limits, scale = line.range, 1.0 if line.unit == context.unit else _line_scale(context) or 0.0
    if not limits or not scale:
        return None
    if isinstance(by_line, float):
        measured = by_line / (entry.dilution * scale)
    elif by_line and (side := _beyond_curve(context, entry)):
        return side
    else:
        measured = found / (entry.dilution * plan.sample_factor * scale)
    low, high = limits
    return "below" if measured * SLACK < low else "above" if measured > high * SLACK else None


def compare_with_line(context: Context, entry: Entry, in_solution: float, factor: float = 1.0) -> None:
    """The instrument's content and the `second_opinion` should agree. `factor` is that of the sample preparation."""
    plan = context.plan
    scale = 1.0 if entry.unit == context.unit else plan.factor(entry.unit)
    if entry.content is None or scale is None:
        return
    reported, by_line = entry.content * scale, in_solution * factor
    if abs(reported - by_line) <= plan.method.content_agreement * abs(by_line):
        return
    line, line_scale = context.memory.calibration, _line_scale(context)
    if not line or not line.range or line_scale is None or "content_disagrees" in context.memory.noticed:
        return
    # Near zero a small difference of intercepts is a large fraction, and says nothing of the line.
    floor = 0.1 * line.range.high * line_scale * entry.dilution * factor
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
