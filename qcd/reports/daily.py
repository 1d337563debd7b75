"""A day's report: gathered from the record, and rendered as one page that needs nothing else."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, datetime
from functools import partial
from typing import TypeVar

from qcd import __version__
from qcd.clock import day_bounds
from qcd.errors import UsageError
from qcd.lab import Lab
from qcd.model import STATES
from qcd.reports import attention, instrument_day
from qcd.reports.view import Day, Gravity, Links
from qcd.store import Transaction, days, instruments, reports
from qcd.store.days import Period
from qcd.store.rows import CalibrationRow
from qcd.templating import render
from qcd.views.diagnosis import explain
from qcd.views.grouping import group_notices

T = TypeVar("T")


def calibration_path(calibration: CalibrationRow) -> str:
    """Below the reports' folder. The digest keeps another database's sheet from passing for this one."""
    return f"calibrations/{calibration.id}-{calibration.digest:x}.html"


def study_path(study_id: int) -> str:
    return f"studies/{study_id}.html"


@dataclass(frozen=True, slots=True)
class Report:
    day: date
    html: str
    headline: str
    attention: list[str]
    status: Gravity
    written: datetime
    until: datetime
    sheets: dict[str, list[int]]


def today(lab: Lab) -> date:
    return lab.now().astimezone(lab.settings.zone).date()


def parse_day(lab: Lab, text: str) -> date:
    named = {"today": 0, "yesterday": 1}.get(text.strip().lower())
    try:
        day = (
            date.fromisoformat(text.strip())
            if named is None
            else date.fromordinal(today(lab).toordinal() - named)
        )
    except ValueError:
        day = date.min
    if day.year < 1900:
        raise UsageError(f"{text!r} is not a date. Write {today(lab)}, today or yesterday.")
    return day


def _by_instrument(rows: Iterable[T], name: Callable[[T], str | None]) -> dict[str | None, list[T]]:
    grouped = defaultdict(list)
    for row in rows:
        grouped[name(row)].append(row)
    return dict(grouped)


def gather(lab: Lab, tx: Transaction, day: date, links: Links) -> Day:
    """For `body(day)` of templates/reports/body.html."""
    if day > today(lab):
        raise UsageError(f"{day} has not begun; today is {today(lab)}")
    now, period = lab.now(), Period(*day_bounds(day, lab.settings.zone))
    notices = _by_instrument(
        group_notices(days.notices_during(tx, period)), lambda group: group.first.instrument
    )
    # Notes and studies have tables of their own.
    done = (row for row in days.actions(tx, period) if row.action not in ("note", "study"))
    known = instruments.listed(tx, retired=True)
    renamed = {name: row.name for row in known for name in row.former_names or ()}
    actions = _by_instrument(done, lambda row: row.instrument and renamed.get(row.instrument, row.instrument))
    undelivered = _by_instrument(days.undelivered(tx, period), lambda row: row.instrument)
    parts = []
    for row in known:
        part = instrument_day.gather(lab, tx, row, period, links)
        eventful = (
            any(row.name in by_instrument for by_instrument in (notices, actions, undelivered))
            or part.notes
            or part.studies
        )
        in_service = row.active and (part.analytes or row.first_seen < period.end)
        if in_service or eventful or any(analyte.readings for analyte in part.analytes):
            parts.append(part)
    day_record = Day(
        day=day,
        laboratory=lab.settings.laboratory,
        zone=lab.settings.zone,
        written=now,
        until=min(now, period.end),
        whole=now >= period.end,
        instruments=sorted(parts, key=lambda part: STATES.index(part.state)),
        notices=notices,
        actions=actions,
        undelivered=undelivered,
        sign_offs=reports.signed(tx, day),
        links=links,
    )
    day_record.matters = attention.matters(day_record, partial(explain, lab, tx))
    day_record.headline = attention.headline(day_record)
    return day_record


def build(lab: Lab, day: date) -> Report:
    """It holds up no writer."""
    with lab.database.read() as tx:
        day_record = gather(lab, tx, day, Links(calibration=calibration_path, study=study_path))
    assessed = (
        sheet
        for instrument in day_record.instruments
        for analyte in instrument.analytes
        for sheet in analyte.calibrations
    )
    sheets = {
        "calibrations": [sheet.calibration.id for sheet in assessed if sheet.study],
        "studies": [row.id for instrument in day_record.instruments for row, _ in instrument.studies],
    }
    html = render("reports/daily.html", day=day_record, version=__version__)
    sentences = [matter.sentence for matter in day_record.matters]
    return Report(
        day,
        html,
        day_record.headline,
        sentences,
        day_record.status,
        day_record.written,
        day_record.until,
        sheets,
    )
