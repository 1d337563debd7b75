"""Take an instrument out of service, and return it."""

from datetime import datetime

from qcd.actions.common import intervene, past, sign, take_instrument
from qcd.clock import ticks
from qcd.errors import UsageError
from qcd.lab import Lab
from qcd.rules.records import Intervention
from qcd.store import audit, incidents, notices, pauses
from qcd.text import count, when


def pause(lab: Lab, instrument: str, *, who: str, reason: str, time: datetime | None = None) -> str:
    """Until it is resumed, no alert is sent for the instrument and none of its results counts as good."""
    signature, time, zone = sign(lab, who, reason), past(lab, time), lab.settings.zone
    with lab.database.write() as tx:
        instrument = take_instrument(lab, tx, instrument)
        last = pauses.latest(tx, instrument)
        if last and last.until is None:
            raise UsageError(f"{instrument} has been out of service since {when(last.since, zone)}")
        if last and last.until and time < last.until:
            raise UsageError(
                f"{instrument} was last returned to service at {when(last.until, zone)}; give a later time"
            )
        event = Intervention(ticks(time), "paused", {"by": signature.who, "reason": signature.reason})
        intervene(lab, tx, instrument, None, event, signature)
        for notice in notices.standing(tx, instrument):
            if notice.kind == "overdue" and notice.subject:
                notices.clear_condition(tx, instrument, ["overdue"], notice.subject, signature.time)
        suspects = incidents.suspect_samples(tx, [row.id for row in incidents.open_now(tx, instrument)])
        new = {"time": time.astimezone(zone).isoformat()}
        audit.record(tx, signature, "pause", instrument, instrument=instrument, new=new)
    still = (
        f" Its open incidents stay, with {count(len(suspects), 'suspect sample')} to rerun."
        if suspects
        else ""
    )
    return (
        f"{instrument} is out of service from {when(time, zone)}. It sends no alerts, and none of its results "
        f"counts as good, until it is returned to service.{still}"
    )


def resume(lab: Lab, instrument: str, *, who: str, reason: str, time: datetime | None = None) -> str:
    """An incident that is still open is told anew, whoever had acknowledged it."""
    signature, time, zone = sign(lab, who, reason), past(lab, time), lab.settings.zone
    with lab.database.write() as tx:
        instrument = take_instrument(lab, tx, instrument)
        lasting = pauses.lasting(tx, instrument).get(instrument)
        if lasting is None:
            raise UsageError(f"{instrument} is not out of service")
        if time < lasting.since:
            raise UsageError(
                f"{instrument} went out of service at {when(lasting.since, zone)}; give a later time"
            )
        event = Intervention(ticks(time), "resumed", {"by": signature.who, "reason": signature.reason})
        intervene(lab, tx, instrument, None, event, signature)
        pauses.silence_notices(tx, instrument, lasting.since, time)
        for incident in incidents.open_now(tx, instrument):
            unheard = dict.fromkeys(
                ("told", "alerted_at", "acknowledged_at", "acknowledged_by", "escalated_at")
            )
            incidents.change(tx, incident.id, **unheard, pending=True, revision=incident.revision + 1)
        new = {"time": time.astimezone(zone).isoformat()}
        audit.record(tx, signature, "resume", instrument, instrument=instrument, new=new)
    return f"{instrument} is back in service from {when(time, zone)}. Its results count once a control has passed."
