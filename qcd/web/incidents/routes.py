"""Incidents, and what is done about one."""

from flask import Blueprint, Response, request, url_for
from flask.typing import ResponseReturnValue

from qcd.actions import incidents as actions
from qcd.store import Transaction, browsing, incidents
from qcd.store.exports import columns
from qcd.store.rows import IncidentRow
from qcd.text import count
from qcd.views.grouping import group_incidents
from qcd.web.context import act, csv_download, found, instrument_asked, lab, page, reading_link, whole_number
from qcd.web.incidents import view

routes = Blueprint("incidents", __name__, url_prefix="/incidents")


def _incident(tx: Transaction, incident_id: int) -> IncidentRow:
    return found(incidents.get(tx, incident_id), f"incident {incident_id}")


@routes.get("")
def listing() -> Response:
    with lab().database.read() as tx:
        instrument, before = instrument_asked(tx), whole_number("before")
        closed = browsing.closed_incidents(tx, instrument, before, 300)
        return page(
            "incidents",
            open=[] if before else group_incidents(incidents.open_now(tx, instrument)),
            closed=sorted(group_incidents(closed.rows), key=lambda fault: fault.opened, reverse=True),
            older=closed.older,
        )


@routes.get("/<id:incident_id>")
def incident(incident_id: int) -> Response:
    with lab().database.read() as tx:
        shown = view.incident_page(lab(), tx, _incident(tx, incident_id), reading_link())
        return page("incident", shown=shown)


@routes.get("/<id:incident_id>/suspects.csv")
def suspects(incident_id: int) -> Response:
    with lab().database.read() as tx:
        items = view.suspect_results(lab(), tx, view.fault_of(tx, _incident(tx, incident_id)))
    return csv_download(f"suspect-samples-{incident_id}.csv", columns("suspects"), items)


def _meant(incident_id: int) -> list[int]:
    """Those that the form listed: an incident that opened after it was shown has not been seen."""
    with lab().database.read() as tx:
        _incident(tx, incident_id)
        listed = (
            int(listed_id)
            for listed_id in request.form.get("incidents", "").split()
            if listed_id.isdecimal() and len(listed_id) < 19
        )
        return [listed_id for listed_id in dict.fromkeys(listed) if incidents.get(tx, listed_id)] or [
            incident_id
        ]


@routes.post("/<id:incident_id>/acknowledge")
def acknowledge(incident_id: int) -> ResponseReturnValue:
    meant = _meant(incident_id)

    def action(who: str) -> str:
        said = [
            actions.acknowledge(lab(), incident_id, who=who, reason=request.form.get("reason"))
            for incident_id in meant
        ]
        if len(said) == 1:
            return said[0]
        return f"Acknowledged for {count(len(said), 'analyte')}. No reminder follows unless it worsens."

    return act(action, url_for(".incident", incident_id=incident_id), lambda: incident(incident_id))


@routes.post("/<id:incident_id>/note")
def note(incident_id: int) -> ResponseReturnValue:
    meant = _meant(incident_id)

    def action(who: str) -> str:
        said = [
            actions.note(lab(), incident_id, request.form.get("text", ""), who=who) for incident_id in meant
        ]
        return said[0] if len(said) == 1 else f"Noted for {count(len(said), 'analyte')}."

    return act(action, url_for(".incident", incident_id=incident_id), lambda: incident(incident_id))
