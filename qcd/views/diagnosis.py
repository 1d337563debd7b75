"""Say what is wrong with an analyte, in the same words in the mail, the incident and the report."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta, tzinfo
from typing import Any

import numpy as np

from qcd.clock import span
from qcd.lab import Lab
from qcd.stats.diagnosis import Drift, Runs, Scatter, Shift, Track, diagnose, extent
from qcd.store import Transaction, charts, control_results
from qcd.text import count, listing, number, percent, when_of
from qcd.views.control_runs import run_starts, shares_between

FINDINGS = 400
"""How far it looks back: a hundred results each of two controls with an sd."""
_FURTHER_BY_RUN = 4

_COMPARED = 30
"""The other analytes are compared over at most this many results."""
_SDS_IN_TOLERANCE = 3
_HOUR, _DAY = span(timedelta(hours=1)), span(timedelta(days=1))


def explain(lab: Lab, tx: Transaction, analyte_id: int, time: datetime) -> list[str]:
    """Plain sentences from the findings up to `time`. Empty where the data cannot tell."""
    analyte = charts.analyte(tx, analyte_id)
    shares = shares_between(lab, tx, analyte.instrument, analyte.name, analyte_id, time)
    findings = control_results.latest(tx, analyte_id, time, FINDINGS * (_FURTHER_BY_RUN if shares else 1))
    known = tracks(findings)
    if shares and findings:
        starts = run_starts(tx, analyte.instrument, findings[0].time, findings[-1].time)
        known = [
            replace(track, runs=Runs(starts, shares[track.name])) if track.name in shares else track
            for track in known
        ]
    drift, zone = diagnose(known), lab.settings.zone
    if drift is None:
        return []
    name_of = lab.timeline(tx, analyte.instrument).name_of
    if isinstance(drift, Scatter):
        return [
            f"The trouble is scatter, not a shift: since about {_at(drift.began, zone)}, the control "
            f"{name_of(drift.name)} varies {number(drift.ratio, 2)} times as much as it should. "
            "Look at the injection, the mixing, air bubbles and the temperature."
        ]
    lead = drift.shifts[0]
    times = next(track.times for track in known if track.name == lead.name)
    since = int(drift.began if lead.name in shares else times[-min(lead.n, _COMPARED)])
    others = _neighbours(control_results.neighbours(tx, analyte_id, lead.name, since, time))
    if lead.name in shares:
        # The other analytes' results share their runs too.
        others = [other._replace(n=min(other.n, lead.n)) for other in others]
        lead_results = int((times >= drift.began).sum())
        drift = replace(drift, shifts=[lead._replace(n=lead_results), *drift.shifts[1:]])
    drift = replace(drift, shifts=[shift._replace(name=name_of(shift.name)) for shift in drift.shifts])
    return [*_course(drift, zone), *_kind(drift), *_reach(lead._replace(name=name_of(lead.name)), others)]


def tracks(findings: Sequence[Any]) -> list[Track]:
    """Each control's results under its present target. `findings` are `control` and `individual`, oldest first."""
    rows: dict[str, dict[str, list[Any]]] = defaultdict(lambda: {"control": [], "individual": []})
    for finding in findings:
        series = rows[finding.control][finding.rule]
        if series and series[-1].target != finding.target:
            series.clear()
        series.append(finding)
    result = []
    for name, by_rule in rows.items():
        judged, charted = by_rule["control"], by_rule["individual"]
        if not judged:
            continue
        chosen = charted if charted and charted[-1].time == judged[-1].time else judged
        times, values = np.array([(point.time, point.value) for point in chosen], dtype=float).T
        limits = None if judged[-1].low is None else (judged[-1].low, judged[-1].high)
        if sd := chosen[-1].sd or (limits and _working_sd(values, limits)):
            result.append(Track(name, times, values, chosen[-1].target, sd, limits))
    # A control that has not been measured during another's last ten results says nothing of the present.
    newest = max(result, key=lambda track: track.times[-1], default=None)
    return [track for track in result if newest and track.times[-1] >= newest.times[-10:][0] - _DAY]


def _working_sd(values: Any, limits: tuple[float, float]) -> float:
    """For a control without an sd: a third of its tolerance, or its scatter from result to result if more."""
    assumed = (limits[1] - limits[0]) / 2 / _SDS_IN_TOLERANCE
    if len(values) < 12:
        return assumed
    return max(assumed, float(np.median(np.abs(np.diff(values)))) / 0.954)


def _neighbours(rows: Sequence[Any]) -> list[Shift]:
    """An analyte's `individual` row follows its `control` row, and replaces it."""
    shifts = {
        row.name: Shift(row.name, row.target, row.shift, sd, row.n)
        for row in rows
        if (sd := row.sd or (row.reach or 0) / _SDS_IN_TOLERANCE)
    }
    return list(shifts.values())


def _at(time: float, zone: tzinfo) -> str:
    return when_of(int(time), zone)


def _size(size: float, target: float) -> str:
    return percent(abs(size / target), 2) if target else number(abs(size), 2)


def _course(drift: Drift, zone: tzinfo) -> Iterator[str]:
    lead, trend = drift.shifts[0], drift.trend
    began = _at(trend.began if trend else drift.began, zone)
    since = f"Since about {began}" if drift.seen_to_begin else f"Since {began} or earlier"
    if trend:
        period, name = (_DAY, "a day") if abs(trend.slope) * _DAY < 5 * lead.sd else (_HOUR, "an hour")
        yield (
            f"{since}, the control {lead.name} has been {'rising' if trend.slope > 0 else 'falling'} steadily, "
            f"by about {_size(trend.slope * period, lead.target)} {name}. Its last {count(lead.n, 'result')} "
            f"average {_size(lead.size, lead.target)} {'high' if lead.size > 0 else 'low'}."
        )
        if trend.leaves_tolerance:
            time = _at(trend.leaves_tolerance, zone)
            soon = trend.leaves_tolerance - trend.began < 5 * _DAY
            yield f"At this rate its mean reaches the tolerance limit around {time if soon else time[:10]}."
    elif lead.n > 1 or drift.pattern:
        yield (
            f"{since}, the control {lead.name} has read about {_size(lead.size, lead.target)} too "
            f"{'high' if lead.size > 0 else 'low'} ({count(lead.n, 'result')})."
        )


def _kind(drift: Drift) -> Iterator[str]:
    lead = drift.shifts[0]
    if drift.pattern == "sensitivity":
        yield (
            f"The low and the high control fit a {'gain' if lead.size * lead.target > 0 else 'loss'} of "
            "sensitivity, not an offset. Look at the standards, the reagents, the dosing and the detector."
        )
    elif drift.pattern == "offset":
        yield (
            f"The low and the high control fit an offset of about {number(lead.size, 2, signed=True)}, not a "
            "change of sensitivity. Look at the blank, the baseline and carry-over."
        )
    elif drift.pattern == "one control":
        yield (
            f"Only the control {lead.name} has moved, which neither an offset nor a change of sensitivity "
            "explains. Look at that solution, and at the calibration around its level."
        )
    if drift.pattern and not drift.confirmed:
        yield f"So far only the control {lead.name} shows it clearly, so that solution may be at fault instead."


def _reach(lead: Shift, others: Sequence[Shift]) -> Iterator[str]:
    kind, moved = extent(lead, others) or (None, [])
    rest = "the other analyte" if len(others) == 1 else f"the {len(others)} other analytes"
    if kind == "instrument":
        which = rest if len(moved) == len(others) else f"{len(moved)} of {rest}"
        yield (
            f"In the control {lead.name}, {which} moved the same way, so the cause is shared: "
            "the whole instrument, or that solution."
        )
    elif kind == "some":
        yield f"Of {rest}, {listing(moved, 5)} moved the same way."
    elif kind == "channel":
        yield f"In the control {lead.name}, {rest} held steady, so the cause lies in this channel alone."
