"""What a calibration must meet, where the laboratory has set limits."""

from collections.abc import Sequence
from typing import Any

from qcd.clock import span
from qcd.config.method import Acceptance
from qcd.rules.context import SLACK, Context
from qcd.stats import StatsError, assess_calibration
from qcd.text import number, percent

_DAY = 86_400_000_000

Points = Sequence[tuple[float, float]]


def rules_of(limits: Acceptance) -> set[str]:
    settings = {
        "calibration_r_squared": limits.min_r_squared,
        "calibration_deviation": limits.max_deviation,
        "calibration_linearity": limits.linearity,
        "calibration_slope_change": limits.max_slope_change,
        "calibration_age": limits.max_age,
    }
    return {rule for rule, setting in settings.items() if setting}


def _report(
    context: Context, rule: str, value: float | None, low: float | None, high: float | None, fault: str | None
) -> None:
    status = context.plan.method.calibration.action if fault else "pass"
    context.report(rule, None, status, value, low, high, message=fault, unit="")


def judge(context: Context, points: Points, before: dict[str, Any] | None) -> None:
    limits, line = context.plan.method.calibration, context.memory.line
    assert line
    if limits.min_r_squared or limits.max_deviation or limits.linearity:
        if len({x for x, _ in points}) < 3:
            context.notice(
                "not_checked", "The calibration's fit could not be checked: that takes three levels."
            )
        else:
            _fit(context, limits, line, points)
    comparable = before and before["slope"] and line["slope"] and before["unit"] == line["unit"]
    if before and comparable and (most := limits.max_slope_change):
        change = line["slope"] / before["slope"] - 1
        fault = f"The slope changed by {percent(change, signed=True)} from the last (limit ±{percent(most)})."
        _report(
            context,
            "calibration_slope_change",
            change,
            -most,
            most,
            fault if abs(change) > most * SLACK else None,
        )


def _fit(context: Context, limits: Acceptance, line: dict[str, Any], points: Points) -> None:
    if least := limits.min_r_squared:
        value = line["r_squared"]
        fault = f"The calibration's r² is {number(value, 5)}, below the limit of {number(least, 5)}."
        _report(
            context, "calibration_r_squared", value, least, None, fault if value * SLACK < least else None
        )
    if most := limits.max_deviation:
        deviations = [((y - line["intercept"]) / line["slope"] / x - 1, x) for x, y in points if x]
        worst, level = max(deviations, key=lambda pair: abs(pair[0]))
        fault = (
            f"The standard at {number(level)} reads back {percent(worst, signed=True)} from its nominal "
            f"content (limit ±{percent(most)})."
        )
        _report(
            context, "calibration_deviation", worst, -most, most, fault if abs(worst) > most * SLACK else None
        )
    if limits.linearity:
        try:
            _linearity(context, limits, line, points)
        except StatsError as error:
            context.notice("not_checked", f"The calibration's linearity could not be checked. {error}")


def _linearity(context: Context, limits: Acceptance, line: dict[str, Any], points: Points) -> None:
    assessment = assess_calibration([x for x, _ in points], [y for _, y in points], line["weighting"])
    if limits.linearity == "mandel":
        if not (test := assessment.mandel):
            raise StatsError(assessment.missing["mandel"])
        fault = f"Mandel's test finds the calibration curved (p = {number(test.p, 2)}, limit 0.01)."
        _report(context, "calibration_linearity", test.p, 0.01, None, None if test.linear else fault)
        return
    if not (found := assessment.linear_range):
        raise StatsError(assessment.missing["linear_range"])
    if found.verdict == "inconclusive":
        raise StatsError("Its point-to-point slopes scatter too much to tell.")
    fault = f"The calibration is linear only from {number(found.low)} to {number(found.high)}."
    _report(context, "calibration_linearity", None, None, None, None if found.verdict == "linear" else fault)


def judge_age(context: Context, at_control: bool) -> None:
    """At each control, and at the first sample measured with a calibration that is too old."""
    memory, limits = context.memory, context.plan.method.calibration
    if not memory.line or not limits.max_age:
        return
    age, most = (context.mark[0] - memory.line["time"]) / _DAY, span(limits.max_age) / _DAY
    key = "calibration_age|"
    if age <= most and not at_control:
        memory.passed[key] = context.mark
    elif at_control or key not in memory.standing:
        fault = (
            f"The calibration is {number(age, 3)} days old (limit {number(most, 3)})." if age > most else None
        )
        status = limits.action if fault else "pass"
        context.report("calibration_age", None, status, age, None, most, message=fault, unit="d")
