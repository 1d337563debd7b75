"""Calibrations, studies and the audit trail."""

from flask import Blueprint, Response, request

from qcd import exports
from qcd.actions.common import parse_time
from qcd.store import Transaction, audit, browsing
from qcd.store.exports import Filter, columns
from qcd.studies import Study
from qcd.views.calibrations import calibration_sheet
from qcd.web.context import csv_download, found, instrument_asked, lab, page, whole_number

routes = Blueprint("records", __name__)


@routes.get("/calibrations")
def calibrations() -> Response:
    with lab().database.read() as tx:
        instrument = instrument_asked(tx)
        rows = [row for row in browsing.calibrations_in_force(tx) if instrument in (None, row.instrument)]
    return page("calibrations", rows=rows)


@routes.get("/analytes/<id:analyte_id>/calibrations")
def calibration_history(analyte_id: int) -> Response:
    with lab().database.read() as tx:
        analyte = found(browsing.analyte(tx, analyte_id), f"analyte {analyte_id}")
        shown = browsing.calibrations_of(tx, analyte_id, whole_number("before"), 50)
    return page("calibration_history", analyte=analyte, shown=shown)


@routes.get("/calibrations/<id:calibration_id>")
def calibration(calibration_id: int) -> Response:
    with lab().database.read() as tx:
        sheet = found(calibration_sheet(lab(), tx, calibration_id), f"calibration {calibration_id}")
    return page("calibration", sheet=sheet)


@routes.get("/studies")
def studies() -> Response:
    with lab().database.read() as tx:
        return page("studies", shown=browsing.saved_studies(tx, whole_number("before"), 50))


@routes.get("/studies/<id:study_id>")
def study(study_id: int) -> Response:
    with lab().database.read() as tx:
        saved = found(audit.study(tx, study_id), f"study {study_id}")
    return page("study", saved=saved, study=Study.from_json(saved.data))


def _audit_filter(tx: Transaction) -> Filter:
    zone, since, until = lab().settings.zone, request.args.get("since"), request.args.get("until")
    return Filter(
        instrument_asked(tx),
        since=parse_time(since, zone) if since else None,
        until=parse_time(until, zone, end_of_day=True) if until else None,
    )


@routes.get("/audit")
def audit_trail() -> Response:
    with lab().database.read() as tx:
        shown = browsing.audit_trail(tx, _audit_filter(tx), whole_number("before"), 100)
        return page("audit", shown=shown)


@routes.get("/audit.csv")
def audit_file() -> Response:
    with lab().database.read() as tx:
        return csv_download(
            "audit-trail.csv", columns("audit"), exports.objects(lab(), tx, "audit", _audit_filter(tx))
        )
