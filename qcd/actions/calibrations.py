"""Enter a calibration, or record a readjustment."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from qcd.actions.common import analyte_named, intervene, past, sign, take_instrument
from qcd.clock import ticks
from qcd.errors import UsageError
from qcd.ingest import storing
from qcd.lab import Lab
from qcd.names import fold
from qcd.rules.records import Intervention
from qcd.stats import fit_line
from qcd.store import Transaction, audit, instruments
from qcd.store.rows import AnalyteWithMemory
from qcd.text import number, when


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
    """Either `points` of content and response, which are fitted, or the line itself."""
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
        line: dict[str, Any] = {
            "slope": slope,
            "intercept": intercept,
            "s_y": None,
            "r_squared": None,
            "weighting": "none",
        }
        if points:
            weighting = lab.timeline(tx, instrument).plan(analyte_row.name, ticks(time)).method.weighting
            fit = fit_line([x for x, _ in points], [y for _, y in points], weighting)
            line = {name: getattr(fit, name) for name in ("slope", "intercept", "s_y", "r_squared")}
            line["weighting"] = weighting
        line |= {"points": points, "unit": unit}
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
        f"slope {number(line['slope'], 6)}, intercept {number(line['intercept'], 6)}. Now measure a control."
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
