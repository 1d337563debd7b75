"""Any stored calibration, assessed."""

import json
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from qcd.lab import Lab
from qcd.stats import Model, StatsError, Weighting
from qcd.store import Transaction, charts
from qcd.store.rows import CalibrationRow
from qcd.studies import Figure, Study, calibration_study
from qcd.studies.model import Verdict
from qcd.text import when


@dataclass(frozen=True, slots=True)
class Sheet:
    calibration: CalibrationRow
    """With `instrument` and `analyte`."""
    study: Study | None
    """None where there are no standards to assess."""
    status: Verdict
    conclusion: str


class _Fit(NamedTuple):
    model: Model
    weighting: Weighting
    through_origin: bool


def calibration_sheet(lab: Lab, tx: Transaction, calibration_id: int) -> Sheet | None:
    row = charts.calibration(tx, calibration_id) if 0 < calibration_id < 2**62 else None
    return assess(lab, tx, row) if row else None


def assess(lab: Lab, tx: Transaction, row: CalibrationRow) -> Sheet:
    """Assess a stored calibration, or say why it cannot be."""
    zone, note = lab.settings.zone, row.note or ""
    if row.source == "readjustment":
        if not (line := charts.line_before(tx, row.analyte_id, row.time)):
            return Sheet(row, None, "info", note)
        kept = assess(lab, tx, line)
        said = (
            f"{note.rstrip('.')}. The calibration of {when(line.time, zone)} still holds. {kept.conclusion}"
        )
        return Sheet(row, kept.study, kept.status, said)
    if row.slope is None and row.model == "quadratic":
        return Sheet(row, None, "fail", note)
    if row.slope is None:
        said = "The file records the calibration without its responses, so there is no line to assess."
        return Sheet(row, None, "info", said)
    if not json.loads(row.points):
        return Sheet(row, None, "info", f"{note.rstrip('.')}. Without its standards it cannot be assessed.")
    try:
        study = _study(
            row.points,
            _Fit(row.model, row.weighting, row.through_origin),
            row.analyte,
            row.unit,
            row.instrument,
            when(row.time, zone),
        )
    except StatsError as error:
        return Sheet(row, None, "info", f"It cannot be assessed. {error}")
    notes = [row.note] if row.note else []
    if row.strategy.startswith("internal"):
        notes.append("Each response is a ratio to the internal standard's.")
    if row.superseded_at:
        notes.append(f"This calibration was superseded on {when(row.superseded_at, zone)}.")
    return Sheet(row, replace(study, notes=[*notes, *study.notes]), study.status, study.conclusion)


# A report assesses each calibration for its table, and again for its sheet.
@lru_cache(maxsize=320)
def _study(points: str, fit: _Fit, analyte: str, unit: str | None, instrument: str, time: str) -> Study:
    x, y = zip(*json.loads(points), strict=True)
    inputs = [Figure("instrument", "Instrument", instrument), Figure("time", "In force from", time)]
    return calibration_study(
        x,
        y,
        fit.weighting,
        analyte,
        unit,
        inputs=inputs,
        model=fit.model,
        through_origin=fit.through_origin or len(set(x)) == 1,
    )
