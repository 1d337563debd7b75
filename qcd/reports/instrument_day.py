"""One instrument's part of a day's report."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import TypeVar

from qcd import standing
from qcd.clock import moment, ticks
from qcd.lab import Lab
from qcd.model import STATES, Verdict
from qcd.plots import Plot
from qcd.reports import checks
from qcd.reports.view import AnalyteDay, InstrumentDay, Links, RunLine, SampleRow
from qcd.results import FLAG_WORDS
from qcd.store import Transaction, audit, days, pauses, runs
from qcd.store import charts as stored
from qcd.store.charts import Check
from qcd.store.days import AnalyteName, DayReading, Period, SuspectReading
from qcd.store.rows import CalibrationRow, FileRow, IncidentRow, InstrumentRow, TransitionRow
from qcd.studies import Study
from qcd.views import charts
from qcd.views.baselines import learned_under
from qcd.views.calibrations import assess
from qcd.views.grouping import group_incidents
from qcd.views.history import History, amount
from qcd.views.runs import headline

FEW = 3
"""Up to this many analytes, each check has a row of its own."""
SEVERAL = 12
"""Up to this many, those that are not in trouble still have charts, though small ones."""
_MOST_IN_FULL = 4
_RESULTS_CHARTED = 40
_MOST_POINTS = 120
_MOST_FILES = 60

OfAnalyte = TypeVar("OfAnalyte", TransitionRow, DayReading, CalibrationRow, Check)
OfSample = TypeVar("OfSample", DayReading, SuspectReading)


def _by_analyte(rows: Iterable[OfAnalyte]) -> dict[int, list[OfAnalyte]]:
    grouped = defaultdict(list)
    for row in rows:
        grouped[row.analyte_id].append(row)
    return grouped


def gather(
    lab: Lab, tx: Transaction, instrument: InstrumentRow, period: Period, links: Links
) -> InstrumentDay:
    known = days.analytes_of(tx, instrument.name)
    names = {row.id: row.name for row in known}
    ids = list(names)
    readings = days.measured(tx, ids, period)
    day_checks = stored.checks(tx, ids, ticks(period.start), ticks(period.end))
    changes, measured, judged = (
        _by_analyte(days.states(tx, ids, period)),
        _by_analyte(readings),
        _by_analyte(day_checks),
    )
    analytes = [
        AnalyteDay(row.id, row.name, row.unit, changes[row.id], measured[row.id])
        for row in known
        if changes[row.id] or measured[row.id]
    ]
    timeline = lab.timeline(tx, instrument.name)
    name_of = timeline.name_of
    in_use = sum(bool(analyte.readings) for analyte in analytes)
    calibrations = _by_analyte(days.calibrations_in_force(tx, ids, period))
    for analyte in analytes:
        analyte.signalled = any(check.status != "pass" for check in judged[analyte.id])
        analyte.checks = checks.rows(
            judged[analyte.id], analyte.readings, in_use > FEW, lab.settings.zone, name_of, links.reading
        )
        if judged[analyte.id]:
            baselines = learned_under(
                timeline, tx, analyte.name, analyte.id, moment(judged[analyte.id][-1].time)
            )
            analyte.baselines = [baseline.message for baseline in baselines.values() if baseline.frozen]
        analyte.calibrations = [
            assess(lab, tx, row) for row in _used(calibrations[analyte.id], analyte, period)
        ]
    incidents = [
        _as_it_stood(tx, row, changes[row.analyte_id], period)
        for row in days.incidents_during(tx, ids, period)
    ]
    overall = _standing(tx, analytes, incidents, period)
    for analyte in analytes:
        analyte.aside = overall.aside.get(analyte.id)
    analytes.sort(
        key=lambda analyte: (
            not analyte.needs_attention,
            STATES.index(analyte.state) if analyte.needs_attention else 0,
        )
    )
    for place, analyte in enumerate(analyte for analyte in analytes if analyte.checks):
        in_full = analyte.needs_attention and place < _MOST_IN_FULL
        if in_use <= SEVERAL or in_full:
            history = charts.history_of(
                lab, tx, analyte.id, *period, links.reading, at_least=_RESULTS_CHARTED, most=_MOST_POINTS
            )
            analyte.plots = charts.plots_of(history, signalling_since=period.start)
            if in_full:
                analyte.evidence = _evidence(history, judged[analyte.id])
    results = [
        row
        for row in readings
        if not row.excluded_at and overall.aside.get(row.analyte_id) != "internal_standard"
    ]

    def having(verdict: Verdict) -> list[SampleRow]:
        return _sample_rows([row for row in results if row.verdict == verdict], names, links)

    flags = {flag for row in results if row.verdict == "qualified" for flag in (row.flags or "").split()}
    vials = Counter(kind for kind, _, _ in {(row.kind, row.time, row.sample) for row in readings})
    statuses = Counter(check.status for check in day_checks)
    files = _files(days.files_of(tx, instrument.name, period, list({row.file_id for row in readings})))
    studies = [row for row in audit.studies_between(tx, *period) if row.instrument == instrument.name]
    return InstrumentDay(
        name=instrument.name,
        title=instrument.title or instrument.name,
        state=overall.state,
        remarks=overall.remarks,
        analytes=analytes,
        samples=vials["sample"],
        controls=vials["control"],
        passed=statuses["pass"],
        warned=statuses["warn"],
        failed=statuses["fail"],
        faults=group_incidents(incidents),
        overview=checks.overview(day_checks, names, name_of, links.reading) if in_use > FEW else [],
        suspects=_suspects(tx, names, incidents, changes, period, links),
        unchecked=having("unchecked"),
        pending=having("pending"),
        flagged=having("qualified"),
        flags=[words for flag, words in FLAG_WORDS.items() if flag in flags],
        replaced=having("replaced"),
        runs=[
            RunLine(run.time, run.end, headline(tx, run), links.run(run.id))
            for run in runs.overlapping(tx, instrument.name, period.start, period.end - timedelta.resolution)
        ],
        outside=_outside(readings, {row.id: row for row in known}, links),
        files=files[:_MOST_FILES],
        more_files=len(files[_MOST_FILES:]),
        studies=[(row, Study.from_json(row.data)) for row in studies],
        notes=audit.notes_between(tx, instrument.name, *period),
        pauses=[
            pause if pause.until and pause.until < period.end else pause._replace(until=None)
            for pause in pauses.listed(tx, instrument.name)
            if pause.since < period.end and (pause.until or period.end) > period.start
        ],
    )


def _standing(
    tx: Transaction, analytes: Sequence[AnalyteDay], incidents: Sequence[IncidentRow], period: Period
) -> standing.Standing:
    last = days.last_readings(tx, [analyte.id for analyte in analytes], period.end)
    still_open = {incident.analyte_id for incident in incidents if not incident.resolved}
    return standing.of(
        [
            standing.Voice(row.id, row.name, row.state, row.why, last[row.id], row.id in still_open)
            for row in analytes
        ]
    )


def _evidence(history: History, judged: Sequence[Check]) -> Plot | None:
    """The chart of an analyte's last failure of the day, else of its last warning, else of its last check."""
    gravest = max(reversed(judged), key=lambda check: (check.status == "fail", check.status == "warn"))
    return charts.chart_of(history, gravest.rule, gravest.control)


def _used(calibrations: list[CalibrationRow], analyte: AnalyteDay, period: Period) -> list[CalibrationRow]:
    """Leave out an earlier day's calibration that was replaced before any control or sample was measured."""
    if len(calibrations) > 1 and calibrations[0].time < period.start:
        replaced = calibrations[1].time
        if not any(
            reading.time < replaced and reading.kind in ("control", "sample") for reading in analyte.readings
        ):
            return calibrations[1:]
    return calibrations


def _as_it_stood(
    tx: Transaction, incident: IncidentRow, changes: Sequence[TransitionRow], period: Period
) -> IncidentRow:
    """Return the incident without what happened to it after the period."""
    if incident.resolved and incident.resolved < period.end:
        return incident
    last = changes[-1]
    then = replace(incident, resolved=None, outcome=None, state=last.state)
    if incident.acknowledged_at and incident.acknowledged_at >= period.end:
        then = replace(then, acknowledged_at=None, acknowledged_by=None)
    faults = [fault for fault in incident.faults if fault.time < ticks(period.end)]
    if (faults, last.state, incident.resolved) == (incident.faults, incident.state, None):
        return then
    then = replace(then, faults=faults, advice=None, cause=last.why)
    if last.state != "recalibrate" and faults:
        then = replace(then, rule=faults[-1].rule, cause=faults[-1].message, advice=faults[-1].advice)
    elif last.state == "check":
        time = ticks(last.time)
        failed = (
            check.rule
            for check in stored.checks(tx, [incident.analyte_id], time, time + 1)
            if check.status == "fail"
        )
        then = replace(then, rule=next(failed, incident.rule))
    elif last.state == "unverified":
        then = replace(then, cause=incident.cause)
    return replace(then, worst="check") if last.state == "check" else then


def _suspects(
    tx: Transaction,
    names: Mapping[int, str],
    incidents: Sequence[IncidentRow],
    changes: Mapping[int, Sequence[TransitionRow]],
    period: Period,
    links: Links,
) -> list[SampleRow]:
    """The day's own, and the earlier ones that a failure of the day made suspect."""
    rows = list(days.suspect(tx, list(names), *period))
    for incident in incidents:
        failed = any(
            change.state in ("check", "recalibrate") and change.time >= period.start
            for change in changes[incident.analyte_id]
        )
        if failed and incident.suspects_after < ticks(period.start):
            earlier = days.suspect(tx, [incident.analyte_id], incident.suspects_after, period.start)
            rows += [row for row in earlier if row.incident_id == incident.id]
    return _sample_rows(rows, names, links)


def _sample_rows(rows: Iterable[OfSample], names: Mapping[int, str], links: Links) -> list[SampleRow]:
    return [
        SampleRow(time, sample, _which(sample_rows, names), links.reading(sample_rows[0].id))
        for (time, sample), sample_rows in _by_sample(rows).items()
    ]


def _by_sample(rows: Iterable[OfSample]) -> dict[tuple[datetime, str], list[OfSample]]:
    grouped = defaultdict(list)
    for row in sorted(rows, key=lambda row: (row.time, row.id)):
        grouped[row.time, row.sample].append(row)
    return grouped


def _outside(
    readings: Sequence[DayReading], analytes: Mapping[int, AnalyteName], links: Links
) -> list[SampleRow]:
    sample_lines = []
    for (time, sample), sample_rows in _by_sample(row for row in readings if row.range).items():
        sides = []
        for side in ("above", "below"):
            named = [
                f"{analytes[row.analyte_id].name} {amount(row.found, analytes[row.analyte_id].unit, row.qualifier)}"
                for row in sample_rows
                if row.range == side
            ]
            sides += [f"{side.capitalize()}: {', '.join(named)}."] if named else []
        sample_lines.append(SampleRow(time, sample, " ".join(sides), links.reading(sample_rows[0].id)))
    return sample_lines


def _files(versions: Sequence[FileRow]) -> list[FileRow]:
    """Each path once, as last taken, with the readings of all its versions. Those with trouble come first."""
    paths: dict[str, FileRow] = {}
    for row in versions:
        before = paths.get(row.path)
        paths[row.path] = (
            replace(row, added=before.added + row.added, amended=before.amended + row.amended)
            if before
            else row
        )
    return sorted(paths.values(), key=lambda file: (not file.message, not file.amended, file.path))


def _which(rows: Sequence[OfSample], names: Mapping[int, str]) -> str:
    """All by name, for these are the results to hold back."""
    ids = {row.analyte_id for row in rows}
    if len(ids) == len(names) > FEW:
        return f"all {len(ids)} analytes"
    return ", ".join(name for analyte_id, name in names.items() if analyte_id in ids)
