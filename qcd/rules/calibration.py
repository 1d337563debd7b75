"""Put a calibration in force: from standards, from a command, or by a readjustment."""

import hashlib
import json
from collections.abc import Sequence
from statistics import fmean
from typing import Any, Literal

from qcd import units
from qcd.rules import acceptance, charts
from qcd.rules.context import Context
from qcd.rules.records import Calibration, Entry, Intervention
from qcd.stats import StatsError, fit_line

Line = dict[str, Any]

_NO_LINE: Line = {
    "slope": None,
    "intercept": None,
    "s_y": None,
    "r_squared": None,
    "unit": None,
    "range": None,
    "istd": None,
    "weighting": "none",
}


def from_standards(context: Context, run: Sequence[Entry]) -> None:
    """`run` has levels enough, and the present reading is its last standard."""
    unit = context.plan.unit or next((standard.unit for standard in run if standard.unit), None)
    try:
        contents = _contents(context, run, unit)
        line: Line = {**_NO_LINE, "unit": unit, "range": None if run[0].whole_curve else _range(contents)}
        if all(standard.qualifier and standard.response is None for standard in run):
            raise StatsError(f"They read “{run[-1].qualifier}” instead of numbers.")
        if run[0].whole_curve or all(standard.response is None for standard in run):
            _install(context, "instrument", line, [], "The export holds no responses, so no line is stored.")
            return
        points, notes = _points(context, run, contents)
        line |= _fit(context, points)
    except StatsError as error:
        context.notice(
            "unusable_standards",
            f"The standards up to {run[-1].sample} give no usable line, so the calibration stays as it was. {error}",
        )
        return
    if context.plan.by_ratio:
        line["istd"] = fmean(standard.istd_response for standard in run if standard.istd_response)
    _install(context, "standards", line, points, " ".join(notes) or None)


def entered(context: Context, event: Intervention) -> None:
    data = event.data
    points = [(x, y) for x, y in data["points"]]
    line: Line = {
        **_NO_LINE,
        "unit": data["unit"] or context.plan.unit,
        "range": _range([x for x, _ in points]),
    }
    line |= {key: data[key] for key in ("slope", "intercept", "s_y", "r_squared", "weighting")}
    _install(context, "entered", line, points, f"Entered by {data['by']}: {data['reason']}")


def readjusted(context: Context, event: Intervention) -> None:
    """The line stays, for the instrument was brought back to it."""
    note = f"Readjusted by {event.data['by']}: {event.data['reason']}"
    _install(context, "readjustment", dict(context.memory.line or _NO_LINE), [], note)


def _contents(context: Context, run: Sequence[Entry], unit: str | None) -> list[float | None]:
    contents = []
    for standard in run:
        scale = units.factor(standard.unit, unit, context.plan.ppm) if standard.unit and unit else 1.0
        if scale is None and standard.response is not None:
            raise StatsError(f"{standard.sample} is in {standard.unit}, which cannot be converted to {unit}.")
        contents.append(None if standard.nominal is None or scale is None else standard.nominal * scale)
    return contents


def _range(contents: Sequence[float | None]) -> list[float] | None:
    levels = {content for content in contents if content}
    return [min(levels), max(levels)] if len(levels) > 1 else None


def _points(
    context: Context, run: Sequence[Entry], contents: Sequence[float | None]
) -> tuple[list[tuple[float, float]], list[str]]:
    plan = context.plan
    if all(content is None for content in contents):
        raise StatsError("They have no nominal contents; give these under `standards` in the configuration.")
    points, notes = [], []
    for standard, content in zip(run, contents, strict=True):
        divisor = standard.istd_response if plan.by_ratio else 1.0
        if content is None or standard.response is None or not divisor:
            lack = "nominal content" if content is None else "response" if divisor else "internal standard"
            notes.append(f"{standard.sample} is left out: it has no {lack}.")
        elif content == 0 and plan.method.weighting == "1/x":
            notes.append(f"{standard.sample} is left out: a content of zero has no weight under 1/x.")
        else:
            points.append((content, standard.response / divisor))
    if len({x for x, _ in points}) < plan.method.min_levels:
        raise StatsError(" ".join([f"Fewer than {plan.method.min_levels} levels remain.", *notes[:3]]))
    return points, notes


def _fit(context: Context, points: Sequence[tuple[float, float]]) -> Line:
    x, y = zip(*points, strict=True)
    if len(set(x)) == 1:
        if not x[0] or not fmean(y):
            raise StatsError("A one-point calibration needs a content and a response that are not zero.")
        return {"slope": fmean(y) / x[0], "intercept": 0.0}
    weighting = context.plan.method.weighting
    fit = fit_line(x, y, weighting)
    figures = {"slope": fit.slope, "intercept": fit.intercept, "s_y": fit.s_y, "r_squared": fit.r_squared}
    return {**figures, "weighting": weighting}


def _install(
    context: Context,
    source: Literal["standards", "instrument", "entered", "readjustment"],
    line: Line,
    points: Sequence[tuple[float, float]],
    note: str | None,
) -> None:
    time, reading, _ = context.mark
    record = Calibration(
        time,
        0,
        source,
        reading or None,
        line["slope"],
        line["intercept"],
        line["s_y"],
        line["r_squared"],
        line["unit"],
        line["weighting"],
        context.plan.strategy,
        json.dumps(points),
        note,
    )
    digest = int.from_bytes(hashlib.blake2b(repr(tuple(record)).encode(), digest_size=6).digest())
    context.out.calibrations.append(record._replace(digest=digest))
    before, context.memory.line = context.memory.line, {**line, "digest": digest, "time": time}
    charts.recalibrating(context, source == "readjustment")
    context.recalibrated()
    if source != "readjustment":
        acceptance.judge(context, points, before)
