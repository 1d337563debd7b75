"""Write reports: one when asked, and each day's once when it falls due."""

from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from qcd.lab import Lab
from qcd.reports import daily, folder
from qcd.reports.daily import Report
from qcd.store import Transaction, reports
from qcd.store.rows import ReportRow

OnWritten = Callable[[Transaction, Report], object]

_DAY = timedelta(days=1)
_KEPT_CURRENT = timedelta(days=7)
"""For this long, a report's file is put back if it is missing: after a crash, or if another node wrote it."""


def _store(tx: Transaction, report: Report, packed: dict[str, object], scheduled: bool) -> ReportRow:
    return reports.add(
        tx,
        report.day,
        scheduled_for=report.day if scheduled else None,
        written_at=report.written,
        until=report.until,
        status=report.status,
        headline=report.headline,
        sheets=report.sheets,
        **packed,
    )


def write(lab: Lab, day: date) -> Path:
    """Add a version of that day's report."""
    report = daily.build(lab, day)
    packed = reports.pack(report.html)
    with lab.database.write() as tx:
        reports.lock(tx)
        stored = _store(tx, report, packed, scheduled=False)
    path = folder.write_report(lab, stored)
    folder.write_index(lab)
    return path


def due_days(lab: Lab, tx: Transaction) -> list[date]:
    if (started := reports.first_start(tx)) is None:
        return []
    zone, today = lab.settings.zone, daily.today(lab)
    # In UTC, a time that the clock change skips or repeats still passes exactly once.
    passed = lab.now() >= datetime.combine(today, lab.settings.reports.at, zone).astimezone(UTC)
    first, last = started.astimezone(zone).date(), today - _DAY * (1 if passed else 2)
    written = reports.scheduled_days(tx, first)
    return [day for n in range((last - first).days + 1) if (day := first + _DAY * n) not in written]


def _without_file(lab: Lab) -> list[ReportRow]:
    with lab.database.read() as tx:
        recent = reports.latest(tx, lab.now() - _KEPT_CURRENT)
    return [report for report in reversed(recent) if not folder.is_current(lab, report)]


def is_any_due(lab: Lab) -> bool:
    """Whether `write_due` has anything to do."""
    with lab.database.read() as tx:
        due = due_days(lab, tx)
    return bool(due or _without_file(lab))


def write_due(lab: Lab, on_written: OnWritten) -> list[Path]:
    """Returns the reports' files that this call wrote, oldest day first.

    `on_written` runs in the transaction that stores a report. Files come after all of those, so that a folder
    that cannot be written holds up no mail.
    """
    with lab.database.read() as tx:
        due = due_days(lab, tx)
    for day in due:
        _produce(lab, day, on_written)
    paths = [folder.write_report(lab, report) for report in _without_file(lab)]
    if paths or due:
        folder.write_index(lab)
    return paths


def _produce(lab: Lab, day: date, on_written: OnWritten) -> None:
    report = daily.build(lab, day)
    packed = reports.pack(report.html)
    with lab.database.write() as tx:
        reports.lock(tx)
        if day not in reports.scheduled_days(tx, day):
            _store(tx, report, packed, scheduled=True)
            on_written(tx, report)
