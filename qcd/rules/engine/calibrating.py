"""Put a calibration in force: from standards, from a command, or by a readjustment."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

from qcd import units
from qcd.rules.checks import CHECKS, check_named
from qcd.rules.checks.base import NewCalibration, Recalibration
from qcd.rules.curves import MODELS, Curve, Description, Point, Points
from qcd.rules.engine import vouching
from qcd.rules.engine.context import Context
from qcd.rules.engine.memory import InForce, Range
from qcd.rules.records import Calibration, CalibrationSource, Entered, Entry, Signed
from qcd.rules.settings.method import MethodBase
from qcd.stats import StatsError
from qcd.stats.curves import why_zero_is_left_out


def from_standards(context: Context, run: Sequence[Entry]) -> None:
    """Calibrate with `run`, which has levels enough and ends with the present reading."""
    unit = context.plan.unit or next((standard.unit for standard in run if standard.unit), None)
    try:
        contents = _contents(context, run, unit)
        calibration = InForce(unit=unit, range=None if run[0].whole_curve else _range(contents))
        if all(standard.qualifier and standard.response is None for standard in run):
            raise StatsError(f"They read “{run[-1].qualifier}” instead of numbers.")
        if run[0].whole_curve or all(standard.response is None for standard in run):
            note = "The export holds no responses, so no line is stored."
            _install(context, "instrument", calibration, [], note)
            return
        if len(set(contents) - {None}) < min(context.plan.method.min_levels, len(run)) and None in contents:
            _without_contents(context, run, calibration)
            return
        points, notes = _points(context, run, contents)
        curve, refusal = _fit(points, context.plan.method)
    except StatsError as error:
        context.notice(
            "unusable_standards",
            f"The standards up to {run[-1].sample} give no usable line, so the calibration stays as it was. {error}",
        )
        return
    calibration = replace(calibration, curve=curve, istd=_internal_standard(context, run))
    notes = [refusal, *notes] if refusal else notes
    _install(context, "standards", calibration, points, " ".join(notes) or None, refusal)


def _fit(points: Points, method: MethodBase) -> tuple[Curve | None, str | None]:
    """The curve, or why a quadratic is refused. The instrument goes by such standards, so the last curve cannot stay."""
    try:
        return MODELS[method.model].fit(points, method), None
    except StatsError as error:
        if method.model != "quadratic":
            raise
        return None, f"The calibration is refused. {error}"


def _without_contents(context: Context, run: Sequence[Entry], calibration: InForce) -> None:
    """The instrument was recalibrated, though qcd cannot fit the line."""
    responses = [standard.response for standard in run if standard.response is not None]
    top = None if context.plan.by_ratio or max(responses) <= 0 else max(responses)
    calibration = replace(calibration, range=None, top_response=top, istd=_internal_standard(context, run))
    note = "The standards have no nominal contents, so no line is stored. Give them under `standards` to have one."
    _install(context, "instrument", calibration, [], note)


def _internal_standard(context: Context, run: Sequence[Entry]) -> float | None:
    responses = [standard.istd_response for standard in run if standard.istd_response]
    return fmean(responses) if responses and context.plan.by_ratio else None


def recorded_by_instrument(context: Context) -> None:
    """The file records a calibration after too few standards for a line."""
    if not context.memory.series.just_calibrated:
        note = "The file records a calibration, with too few standards for a line."
        _install(context, "instrument", InForce(unit=context.plan.unit), [], note)


def entered(context: Context, entry: Entered) -> None:
    """Calibrate with what a person typed."""
    figures = Description(*(getattr(entry, name) for name in Description._fields))
    curve = None if entry.slope is None else MODELS[entry.model].described(figures, entry.points)
    levels = _range([point.content for point in entry.points])
    calibration = InForce(curve, entry.unit or context.plan.unit, levels)
    _install(context, "entered", calibration, entry.points, f"Entered by {entry.by}: {entry.reason}")


def readjusted(context: Context, signed: Signed) -> None:
    """Count a readjustment as a recalibration. The line stays, for the instrument was brought back to it."""
    note = f"Readjusted by {signed.by}: {signed.reason}"
    _install(context, "readjustment", context.memory.calibration or InForce(), [], note)


def _contents(context: Context, run: Sequence[Entry], unit: str | None) -> list[float | None]:
    contents = []
    for standard in run:
        scale = units.factor(standard.unit, unit, context.plan.ppm) if standard.unit and unit else 1.0
        if scale is None and standard.response is not None:
            raise StatsError(f"{standard.sample} is in {standard.unit}, which cannot be converted to {unit}.")
        contents.append(None if standard.nominal is None or scale is None else standard.nominal * scale)
    return contents


def _range(contents: Sequence[float | None]) -> Range | None:
    levels = {content for content in contents if content}
    return Range(min(levels), max(levels)) if len(levels) > 1 else None


def _points(
    context: Context, run: Sequence[Entry], contents: Sequence[float | None]
) -> tuple[list[Point], list[str]]:
    plan = context.plan
    points, notes = [], []
    no_zero = why_zero_is_left_out(plan.method.model, plan.method.weighting)
    for standard, content in zip(run, contents, strict=True):
        divisor = standard.istd_response if plan.by_ratio else 1.0
        if content is None or standard.response is None or not divisor:
            lack = "nominal content" if content is None else "response" if divisor else "internal standard"
            notes.append(f"{standard.sample} is left out: it has no {lack}.")
        elif content == 0 and no_zero:
            notes.append(f"{standard.sample} is left out: {no_zero}.")
        else:
            points.append(Point(content, standard.response / divisor))
    if len({point.content for point in points}) < plan.method.min_levels:
        raise StatsError(" ".join([f"Fewer than {plan.method.min_levels} levels remain.", *notes[:3]]))
    return points, notes


def _install(
    context: Context,
    source: CalibrationSource,
    calibration: InForce,
    points: Points,
    note: str | None,
    refusal: str | None = None,
) -> None:
    mark, memory = context.mark, context.memory
    figures = (
        calibration.curve.describe()
        if calibration.curve
        else Description(model="quadratic" if refusal else "linear")
    )
    record = Calibration(
        time=mark.time,
        digest=0,
        source=source,
        reading_id=mark.reading or None,
        unit=calibration.unit,
        strategy=context.plan.strategy,
        points=json.dumps(points),
        note=note,
        **figures._asdict(),
    )
    digest = _digest(record)
    context.out.calibrations.append(record._replace(digest=digest))
    before = memory.calibration
    memory.calibration = calibration = replace(calibration, digest=digest, time=mark.time)
    memory.shows_calibrations |= source in ("standards", "instrument")
    _start_afresh(context, source == "readjustment")
    if source != "readjustment":
        new = NewCalibration(calibration, points, before, refusal)
        for check in context.plan.on_calibration:
            check.on_calibration(context, new)


def _digest(record: Calibration) -> int:
    """An ordinary line is named without the fields of the model, as the lines already on record are."""
    is_ordinary = record.model == "linear" and not record.through_origin
    fields = record[: record._fields.index("model")] if is_ordinary else tuple(record)
    return int.from_bytes(hashlib.blake2b(repr(fields).encode(), digest_size=6).digest())


def _start_afresh(context: Context, readjustment: bool) -> None:
    """Clear what the rules last found, and what they remember only for one calibration."""
    memory = context.memory
    remedy = memory.calls_for_recalibration is not None or any(
        (signal.rule.control and signal.status == "fail")
        or (readjustment and check_named(signal.rule.name).forgets_at == "remedy")
        for signal in memory.signals
    )
    for check in CHECKS:
        check.on_recalibration(context, Recalibration(readjustment, remedy))
    context.stop_awaiting(list(memory.repeats))
    memory.recalibrated, memory.verified, memory.calls_for_recalibration = context.mark, False, None
    memory.reach_from, memory.doubt, memory.last_pass, memory.noticed = context.mark, None, {}, []
    memory.signals = [
        signal
        for signal in memory.signals
        if (check := check_named(signal.rule.name)).outlasts_recalibration
        or (readjustment and check.about_the_line)
    ]
    if memory.incident:
        memory.incident.failed_lately = []
    memory.series.just_calibrated = not readjustment
    vouching.calibrated(context)
    context.state_may_change = True
