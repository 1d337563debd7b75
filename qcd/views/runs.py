"""A run as its page and `qcd try` show it."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from qcd import results
from qcd.clock import END, moment, ticks
from qcd.lab import Lab
from qcd.model import Status, Verdict
from qcd.results import Result
from qcd.rules.wording import limits, title
from qcd.store import Transaction, charts, days, outbox, run_contents, samples
from qcd.store.charts import Check
from qcd.store.days import AnalyteName, Period
from qcd.store.rows import CalibrationRow
from qcd.store.run_contents import Measured
from qcd.store.runs import RunRow
from qcd.text import count, listing, when
from qcd.views import sequence
from qcd.views.calibrations import Sheet, assess
from qcd.views.grouping import Fault, group_incidents
from qcd.views.history import amount
from qcd.views.results import AlikeResults, alike

_GRAVITY: dict[Status, int] = {"fail": 0, "warn": 1, "pass": 2}
_CURVES = 3
"""Of one analyte, the latest that are drawn."""


class Headline(NamedTuple):
    """A run's verdict in one line."""

    tone: Literal["fail", "warn", "unverified", "pass", "info"]
    text: str


class CheckRow(NamedTuple):
    """What the rules found at one reading."""

    analyte: str
    time: datetime
    reading: int | None
    name: str
    status: Status
    value: str
    limits: str
    said: str


@dataclass(frozen=True, slots=True)
class AnalytePart:
    id: int
    name: str
    tone: Status
    lane: sequence.Lane
    checks: Counter[Status]
    """How many of its readings passed, warned and failed."""
    calibrations: list[CalibrationRow]
    """Those under which it was measured."""
    curves: list[Sheet]
    check_rows: list[CheckRow]
    """These two only where it is shown in detail."""
    in_detail: bool


@dataclass(frozen=True, slots=True)
class Choice:
    """How much of a run to show. By default, all."""

    analyte_id: int | None = None
    verdict: Verdict | None = None
    skip: int = 0
    most_results: int | None = None
    most_in_detail: int | None = None
    """A run with more analytes shows only the chosen one's curve and checks."""


@dataclass(frozen=True, slots=True)
class RunView:
    run: RunRow
    title: str
    period: str
    headline: Headline
    faults: list[tuple[Fault, str]]
    """The incidents that concern it, each with what failed."""
    analytes: list[AnalytePart]
    times: list[tuple[float, str]]
    signals: list[CheckRow]
    """The checks that warned or failed; failures first."""
    rows: list[AlikeResults]
    chosen_results: int
    """How many results meet the choice; `rows` may hold only a part of them."""
    sources: dict[str, int]


def headline(tx: Transaction, run: RunRow) -> Headline:
    total = sum(run.results.values())
    if not total:
        if outbox.any_failure(tx, run.instrument, run.time, run.end):
            return Headline("fail", "A check failed. The run holds no sample results.")
        return Headline("info", "The run holds no sample results.")
    above = run.to_rerun - run.suspect - run.unchecked
    flagged, usable = run.qualified - above, run.valid + run.qualified - above
    kinds = ((run.suspect, "suspect"), (run.unchecked, "unchecked"), (above, "above the range"))
    why = listing(kind if many == run.to_rerun else f"{many} {kind}" for many, kind in kinds if many)
    parts = [
        (run.to_rerun, f"to rerun ({why})"),
        (run.pending, "waiting for closing controls"),
        (usable, "can be released" + (f" ({flagged} with flags)" if flagged else "")),
        (run.replaced, "replaced by a rerun"),
    ]
    (leading, said), *others = [(many, said) for many, said in parts if many]
    whole = f"All {total} results" if total > 1 else "1 result"
    lead = f"{leading} of {count(total, 'result')}" if others else whole
    text = "; ".join([f"{lead} {said}", *(f"{many} {said}" for many, said in others)]) + "."
    if run.to_rerun:
        return Headline("fail" if run.suspect else "warn", text)
    return Headline("unverified" if run.pending else "pass" if usable else "info", text)


def period(lab: Lab, run: RunRow) -> str:
    """`2026-03-02 08:00 to 11:40`."""
    first, last = (when(time, lab.settings.zone) for time in (run.time, run.end))
    return first if first == last else f"{first} to {last.removeprefix(first[:11])}"


def instrument_title(lab: Lab, name: str) -> str:
    configured = lab.settings.instruments.get(name)
    return (configured and configured.title) or name


def results_of(lab: Lab, tx: Transaction, run: RunRow) -> list[Result]:
    """All its sample results, in order of measurement."""
    solutions = sequence.injections(run_contents.measured(tx, run))
    return _described(lab, tx, _result_ids(solutions, Choice()))


def _described(lab: Lab, tx: Transaction, ids: Sequence[int]) -> list[Result]:
    return list(results.described(lab, tx, samples.by_ids(tx, ids)))


def _result_ids(solutions: Sequence[Sequence[Measured]], choice: Choice) -> list[int]:
    return [
        reading.id
        for solution in solutions
        for reading in solution
        if reading.verdict
        and choice.verdict in (None, reading.verdict)
        and choice.analyte_id in (None, reading.analyte_id)
    ]


def _worst(checks: Sequence[Check]) -> Status:
    return min((check.status for check in checks), key=_GRAVITY.__getitem__)


def _check_row(analyte: str, checks: Sequence[Check]) -> CheckRow:
    """A control's figures are those of its own limits. Outside these, what its charts say adds nothing."""
    main = next((check for check in checks if check.rule == "control"), checks[0])
    told = [main, *(check for check in checks if not check.control)] if main.status == "fail" else checks
    said = [
        check.message or title(check.rule)
        for check in told
        if check.status != "pass" or (check.message and not check.control)
    ]
    return CheckRow(
        analyte,
        moment(main.time),
        main.reading_id,
        "Calibration" if main.rule.startswith("calibration") else main.sample or title(main.rule),
        _worst(checks),
        amount(main.value, main.unit, main.qualifier),
        limits(main.low, main.high),
        " ".join(dict.fromkeys(said)),
    )


def _what_failed(fault: Fault, signals: Sequence[CheckRow]) -> str:
    """By its first failure in this run: an incident's own cause is its latest, which may be of another day."""
    lead = fault.lead
    for row in signals:
        if row.status == "fail" and row.analyte == lead.analyte and row.time >= lead.opened:
            if not lead.resolved or row.time <= lead.resolved:
                return fault.text.replace(lead.cause, row.said)
            break
    return fault.text


def _calibrations(
    tx: Transaction, run: RunRow, measured: Sequence[Measured], analyte_ids: Sequence[int]
) -> dict[int, list[CalibrationRow]]:
    """By analyte. One from before the run is left out if the run began by replacing it."""
    first_use = {row.analyte_id: row.time for row in reversed(measured) if row.kind in ("sample", "control")}
    used: dict[int, list[CalibrationRow]] = defaultdict(list)
    for row in days.calibrations_in_force(tx, analyte_ids, Period(run.time, run.end + timedelta.resolution)):
        earlier = used[row.analyte_id]
        if earlier and earlier[-1].time < run.time and ticks(row.time) <= first_use.get(row.analyte_id, END):
            earlier.pop()
        earlier.append(row)
    return used


def run_view(lab: Lab, tx: Transaction, run: RunRow, choice: Choice) -> RunView:
    measured = run_contents.measured(tx, run)
    solutions, present = sequence.injections(measured), {reading.analyte_id for reading in measured}
    analytes = [analyte for analyte in days.analytes_of(tx, run.instrument) if analyte.id in present]
    ids = [analyte.id for analyte in analytes]
    checks: dict[int, dict[int, list[Check]]] = {analyte_id: defaultdict(list) for analyte_id in ids}
    for check in charts.checks(tx, ids, ticks(run.time), ticks(run.end) + 1):
        checks[check.analyte_id][check.reading_id or -check.time].append(check)
    statuses = {key: _worst(found) for by_reading in checks.values() for key, found in by_reading.items()}
    drawing = sequence.draw(solutions, statuses, lab.settings.zone)
    calibrations = _calibrations(tx, run, measured, ids)
    few = choice.most_in_detail is None or len(analytes) <= choice.most_in_detail

    def part(analyte: AnalyteName) -> AnalytePart:
        by_reading, used = checks[analyte.id], calibrations[analyte.id]
        in_detail = analyte.id == choice.analyte_id if choice.analyte_id else few
        tally, lane = Counter(map(_worst, by_reading.values())), drawing.lanes[analyte.id]
        shades = {stretch.verdict for stretch in lane.stretches}
        doubted = tally["warn"] or shades & {"unchecked", "above"}
        return AnalytePart(
            analyte.id,
            analyte.name,
            "fail" if tally["fail"] or "suspect" in shades else "warn" if doubted else "pass",
            lane,
            tally,
            used,
            [assess(lab, tx, row) for row in used[-_CURVES:] if in_detail],
            [_check_row(analyte.name, found) for found in by_reading.values() if in_detail],
            in_detail,
        )

    signals = [
        _check_row(analyte.name, found)
        for analyte in analytes
        if choice.analyte_id in (None, analyte.id)
        for key, found in checks[analyte.id].items()
        if statuses[key] != "pass"
    ]
    chosen = _result_ids(solutions, choice)
    return RunView(
        run=run,
        title=instrument_title(lab, run.instrument),
        period=period(lab, run),
        headline=headline(tx, run),
        faults=[
            (fault, _what_failed(fault, signals))
            for fault in group_incidents(run_contents.incidents_of(tx, run))
        ],
        analytes=sorted(map(part, analytes), key=lambda shown: _GRAVITY[shown.tone]),
        times=drawing.times,
        signals=sorted(signals, key=lambda row: (_GRAVITY[row.status], row.time)),
        rows=alike(_described(lab, tx, chosen[choice.skip :][: choice.most_results])),
        chosen_results=len(chosen),
        sources=run_contents.sources(tx, run),
    )
