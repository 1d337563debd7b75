"""Enter a calibration, or record a readjustment."""

import math
from collections.abc import Sequence
from datetime import datetime

from qcd.actions.common import analyte_named, intervene, past, sign, take_instrument
from qcd.clock import ticks
from qcd.errors import UsageError
from qcd.ingest import storing
from qcd.lab import Lab
from qcd.names import fold
from qcd.rules.curves import MODELS, Description, Point
from qcd.rules.records import Intervention
from qcd.rules.settings.method import MethodBase
from qcd.stats.curves import why_zero_is_left_out
from qcd.store import Transaction, audit, instruments
from qcd.store.rows import AnalyteWithMemory
from qcd.text import count, number, when


def readjust(
    lab: Lab, instrument: str, analyte: str | None, *, who: str, reason: str, time: datetime | None = None
) -> str:
    """Without an analyte, the whole instrument was readjusted."""
    signature, time = sign(lab, who, reason), past(lab, time)
    with lab.database.write() as tx:
        instrument = take_instrument(lab, tx, instrument)
        analyte_row = analyte_named(tx, instrument, analyte) if analyte else None
        event = Intervention(ticks(time), "readjusted", {"by": signature.who, "reason": signature.reason})
        intervene(lab, tx, instrument, analyte_row.id if analyte_row else None, event, signature)
        subject = f"{instrument}, {analyte_row.name if analyte_row else 'all analytes'}"
        new = {"time": time.astimezone(lab.settings.zone).isoformat()}
        audit.record(
            tx,
            signature,
            "readjust",
            subject,
            instrument=instrument,
            analyte=analyte_row.name if analyte_row else None,
            new=new,
        )
    return (
        f"Recorded the readjustment of {subject} at {when(time, lab.settings.zone)}. Now measure a control."
    )


def calibrate(
    lab: Lab,
    instrument: str,
    analyte: str,
    *,
    who: str,
    reason: str,
    time: datetime | None = None,
    points: Sequence[tuple[float, float]] = (),
    slope: float | None = None,
    intercept: float = 0.0,
    unit: str | None = None,
) -> str:
    """Either `points` of content and response, which are fitted by the analyte's model, or a line itself."""
    signature, time = sign(lab, who, reason), past(lab, time)
    if bool(points) == (slope is not None):
        raise UsageError(
            "give either the standards (--file or --point) or the line (--slope and --intercept)"
        )
    if slope is not None and not (slope and math.isfinite(slope) and math.isfinite(intercept)):
        raise UsageError("the slope and the intercept must be numbers, and the slope not zero")
    with lab.database.write() as tx:
        instrument = take_instrument(lab, tx, instrument)
        analyte_row = _analyte_to_calibrate(lab, tx, instrument, analyte)
        method = lab.timeline(tx, instrument).plan(analyte_row.name, ticks(time)).method
        figures, remark = Description(slope, intercept), ""
        if points:
            figures, points, remark = _fitted(points, method)
        elif method.model == "quadratic":
            remark = " This is a straight line; give the standards to have the analyte's quadratic."
        line = {**figures._asdict(), "points": points, "unit": unit}
        event = Intervention(
            ticks(time), "calibrated", {**line, "by": signature.who, "reason": signature.reason}
        )
        intervene(lab, tx, instrument, analyte_row.id, event, signature)
        new = {"time": time.astimezone(lab.settings.zone).isoformat(), **line}
        audit.record(
            tx,
            signature,
            "calibrate",
            f"{instrument}, {analyte_row.name}",
            instrument=instrument,
            analyte=analyte_row.name,
            new=new,
        )
    return (
        f"The calibration of {instrument}, {analyte_row.name} is in force from {when(time, lab.settings.zone)}: "
        f"{_in_words(figures)}.{remark} Now measure a control."
    )


def _fitted(given: Sequence[tuple[float, float]], method: MethodBase) -> tuple[Description, list[Point], str]:
    """The curve, the standards that it rests on, and a sentence on any that are left out."""
    no_zero = why_zero_is_left_out(method.model, method.weighting)
    points = [Point(*point) for point in given if point[0] or not no_zero]
    remark = f" The standard of zero is left out: {no_zero}." if len(points) < len(given) else ""
    needed = 1 if method.through_origin or method.model == "average_factor" else 2
    if len({point.content for point in points}) < needed:
        raise UsageError(f"a calibration needs at least {count(needed, 'level')}.{remark}".rstrip("."))
    return MODELS[method.model].fit(points, method).describe(), points, remark


def _in_words(figures: Description) -> str:
    if figures.model == "average_factor":
        return f"average response factor {number(figures.slope, 6)}"
    line = f"slope {number(figures.slope, 6)}, intercept {number(figures.intercept, 6)}"
    return (
        line
        if figures.curvature is None
        else f"a quadratic with {line}, curvature {number(figures.curvature, 6)}"
    )


def _analyte_to_calibrate(lab: Lab, tx: Transaction, instrument: str, typed: str) -> AnalyteWithMemory:
    """A calibration may come before the first reading, but a slip of the finger must not make an analyte."""
    book = lab.timeline(tx, instrument).books[-1].keys
    named = [
        *book["analytes"],
        *(name for control in book["controls"].values() for name in control.get("analytes", ())),
    ]
    spelt = next((name for name in named if fold(name) == fold(typed)), None)
    if typed.strip() and "*" not in typed and (spelt or not instruments.analytes_of(tx, instrument)):
        storing.ensure_analytes(tx, instrument, {fold(typed): spelt or typed.strip()})
    return analyte_named(tx, instrument, typed)
