"""Daily reports, their sign-off, and the period review."""

from datetime import date
from functools import partial

from flask import Blueprint, Response, flash, redirect, request, url_for
from flask.typing import ResponseReturnValue

from qcd.actions.signoff import sign_off
from qcd.errors import QcdError, UsageError
from qcd.reports import daily, review, review_page, schedule
from qcd.reports.view import Links
from qcd.store import StoreError, Transaction, reports
from qcd.store.rows import ReportRow
from qcd.web import period
from qcd.web.context import (
    act,
    download,
    found,
    instrument_asked,
    lab,
    page,
    reading_link,
    sentence,
    whole_number,
)
from qcd.web.reports import view

routes = Blueprint("reports", __name__, url_prefix="/reports")


def _links() -> Links:
    return Links(
        calibration=lambda row: url_for("records.calibration", calibration_id=row.id),
        study=lambda row: url_for("records.study", study_id=row),
        reading=reading_link(),
        incident=lambda row: url_for("incidents.incident", incident_id=row),
        analyte=lambda row: url_for("overview.analyte", analyte_id=row),
        file=lambda row: url_for("results.file", file_id=row),
        run=lambda row: url_for("runs.run", run_id=row),
    )


def _version(tx: Transaction, day: date, version: int) -> ReportRow:
    return found(
        reports.get(tx, day, version) if version < 2**31 else None, f"version {version} of that report"
    )


@routes.get("")
def listing() -> ResponseReturnValue:
    if day := request.args.get("day"):
        return redirect(url_for(".report", day=period.day(lab(), day)), 303)
    before = request.args.get("before")
    with lab().database.read() as tx:
        return page("reports", shelf=view.shelf(lab(), tx, period.day(lab(), before) if before else None))


@routes.get("/<day>")
def report(day: str) -> Response:
    """The latest written version if it covers the whole day, else the day as the record has it now."""
    asked, version = period.day(lab(), day), whole_number("version")
    with lab().database.read() as tx:
        stored = latest = reports.get(tx, asked)
        if version:
            stored = _version(tx, asked, version)
        elif "now" in request.args or (latest and not view.is_whole(lab(), latest)):
            stored = None
        return page(
            "report",
            date=asked,
            neighbours=[date.fromordinal(asked.toordinal() + step) for step in (-1, 1)],
            today=daily.today(lab()),
            latest=latest,
            stored=stored,
            written=stored and view.body_of(tx, stored),
            day=None if stored else daily.gather(lab(), tx, asked, _links()),
            signed=reports.signed(tx, asked),
        )


@routes.get("/<day>/<id:version>/download")
def report_file(day: str, version: int) -> Response:
    with lab().database.read() as tx:
        stored = _version(tx, period.day(lab(), day), version)
        return download(reports.html(tx, stored.id), f"qc-report-{stored.day}-v{version}.html")


@routes.post("/<day>/write")
def write(day: str) -> ResponseReturnValue:
    asked = period.day(lab(), day)
    try:
        schedule.write(lab(), asked)
    except (UsageError, StoreError):
        raise
    except (QcdError, OSError) as error:
        flash(f"The report is in the database, but not in the folder of reports. {sentence(error)}")
    with lab().database.read() as tx:
        version = found(reports.get(tx, asked), "such report").version
    return redirect(url_for(".report", day=asked, version=version), 303)


@routes.post("/<day>")
def sign(day: str) -> ResponseReturnValue:
    asked, version = period.day(lab(), day), found(whole_number("version"), "version to sign")
    action = partial(sign_off, lab(), asked, comment=request.form.get("comment"), version=version)
    return act(
        lambda who: action(who=who), url_for(".report", day=asked, version=version), lambda: report(day)
    )


@routes.get("/review")
def period_review() -> Response:
    with lab().database.read() as tx:
        month = view.month_to_review(lab(), tx, request.args.get("month"))
        data = review_page.page_data(review.review(lab(), tx, month, instrument_asked(tx)))
        months = view.shelf(lab(), tx, None).months
    return page("review", 200, months=sorted({month, *months}, reverse=True), **data)


# A written report links to its sheets as they lie in the folder of reports.


@routes.get("/calibrations/<id:calibration_id>-<_digest>.html")
def calibration_sheet(calibration_id: int, _digest: str) -> ResponseReturnValue:
    return redirect(url_for("records.calibration", calibration_id=calibration_id), 303)


@routes.get("/studies/<id:study_id>.html")
def study_sheet(study_id: int) -> ResponseReturnValue:
    return redirect(url_for("records.study", study_id=study_id), 303)
