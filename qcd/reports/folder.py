"""Stored reports as files to browse. The database holds the record; all here can be written again from it."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from qcd.atomic import write_file, write_files
from qcd.clock import day_bounds
from qcd.lab import Lab
from qcd.reports.daily import calibration_path, study_path
from qcd.store import Transaction, audit, charts, reports
from qcd.store.rows import ReportRow
from qcd.studies import Study, render_sheet
from qcd.templating import render
from qcd.views.calibrations import assess


def file_name(day: date, version: int | None = None) -> str:
    """A signed version is kept under a name of its own, since the day may be written again."""
    return f"{day}.html" if version is None else f"{day}-v{version}.html"


def is_current(lab: Lab, report: ReportRow) -> bool:
    try:
        data = (lab.settings.reports.folder / file_name(report.day)).read_bytes()
    except OSError:
        return False
    return hashlib.sha256(data).hexdigest() == report.checksum


def _sheets(lab: Lab, tx: Transaction, report: ReportRow) -> Iterator[tuple[Path, bytes]]:
    """The sheets to write for a report. That of a calibration is written only once."""
    folder, sheets = lab.settings.reports.folder, reports.sheets(tx, report.id)
    written = lab.now().astimezone(lab.settings.zone)
    for row in charts.calibrations_of(tx, sheets["calibrations"]):
        if not (path := folder / calibration_path(row)).exists() and (study := assess(lab, tx, row).study):
            yield path, render_sheet(study, written=written).encode("utf-8")
    for study_id in sheets["studies"]:
        if saved := audit.study(tx, study_id):
            sheet = render_sheet(
                Study.from_json(saved.data), written=saved.time.astimezone(lab.settings.zone)
            )
            yield folder / study_path(study_id), sheet.encode("utf-8")


def write_report(lab: Lab, report: ReportRow) -> Path:
    """Write a report and its sheets. The report comes last, so that where it is, its sheets are too."""
    path = lab.settings.reports.folder / file_name(report.day)
    with lab.database.read() as tx:
        write_files(_sheets(lab, tx, report))
        write_file(path, reports.html(tx, report.id))
    return path


def write_index(lab: Lab) -> None:
    folder, zone = lab.settings.reports.folder, lab.settings.zone
    signed = defaultdict(list)
    with lab.database.read() as tx:
        latest = reports.latest(tx)
        for sign_off in reports.signed(tx):
            signed[sign_off.day].append(sign_off)
            if not (path := folder / file_name(sign_off.day, sign_off.version)).exists():
                write_file(path, reports.html(tx, sign_off.report_id))
    html = render(
        "reports/index.html",
        laboratory=lab.settings.laboratory,
        zone=zone,
        reports=latest,
        partial={report.day for report in latest if report.until < day_bounds(report.day, zone)[1]},
        signed=signed,
        file_name=file_name,
    )
    write_file(folder / "index.html", html.encode("utf-8"))
