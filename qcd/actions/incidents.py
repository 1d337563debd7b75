"""Acknowledge an incident, and note what was done."""

from datetime import datetime

from qcd.actions.common import analyte_named, past, sign, take_instrument
from qcd.errors import UsageError
from qcd.lab import Lab
from qcd.store import Transaction, audit, incidents, instruments
from qcd.store.rows import IncidentRow


def _incident(tx: Transaction, incident_id: int) -> IncidentRow:
    incident = incidents.get(tx, incident_id) if 0 < incident_id < 2**62 else None
    if incident is None:
        raise UsageError(f"there is no incident {incident_id}; `qcd status` lists the open ones")
    instruments.lock(tx, incident.instrument)
    return incidents.get(tx, incident_id) or incident


def acknowledge(lab: Lab, incident_id: int, *, who: str, reason: str | None = None) -> str:
    """Stops reminders and escalation until the incident worsens. It changes no state and sends nothing."""
    signature = sign(lab, who, reason, needs_reason=False)
    with lab.database.write() as tx:
        incident = _incident(tx, incident_id)
        if incident.acknowledged_at:
            return f"Incident {incident_id} was already acknowledged by {incident.acknowledged_by}."
        now = signature.time
        incidents.change(tx, incident_id, acknowledged_at=now, acknowledged_by=signature.who)
        incidents.add_event(tx, incident_id, now, now, "acknowledged", signature.reason or "", signature.who)
        subject = f"incident {incident_id}"
        audit.record(
            tx, signature, "acknowledge", subject, instrument=incident.instrument, analyte=incident.analyte
        )
    return f"Acknowledged incident {incident_id}. No reminder follows unless it worsens."


def note(lab: Lab, incident_id: int, text: str, *, who: str) -> str:
    """The corrective action, or anything else worth knowing of an incident."""
    signature = sign(lab, who, text)
    with lab.database.write() as tx:
        incident, now, text = _incident(tx, incident_id), signature.time, signature.reason or ""
        incidents.add_event(tx, incident_id, now, now, "note", text, signature.who)
        audit.add_note(tx, incident.instrument, incident.analyte_id, now, signature.who, text)
        subject = f"incident {incident_id}"
        audit.record(tx, signature, "note", subject, instrument=incident.instrument, analyte=incident.analyte)
    return f"Noted on incident {incident_id}."


def note_instrument(
    lab: Lab, instrument: str, analyte: str | None, text: str, *, who: str, time: datetime | None = None
) -> str:
    """A new lamp, a new column: what should be marked on the charts."""
    signature, time = sign(lab, who, text), past(lab, time)
    with lab.database.write() as tx:
        instrument = take_instrument(lab, tx, instrument)
        analyte_row = analyte_named(tx, instrument, analyte) if analyte else None
        audit.add_note(
            tx,
            instrument,
            analyte_row.id if analyte_row else None,
            time,
            signature.who,
            signature.reason or "",
        )
        new = {"time": time.astimezone(lab.settings.zone).isoformat()}
        audit.record(
            tx,
            signature,
            "note",
            instrument,
            instrument=instrument,
            analyte=analyte_row.name if analyte_row else None,
            new=new,
        )
    return f"Noted on {instrument}."
