"""Whether to tell anyone of an incident: one pure function that names its reason."""

from datetime import datetime
from typing import Literal

from qcd.config.service import Alerts
from qcd.store.rows import IncidentRow

Reason = Literal[
    "opened", "worsened", "missed", "more_samples", "reminder", "escalated", "resolved", "withdrawn"
]
"""`missed` is an incident that opened and closed before anyone heard of it, and left samples to rerun."""


def reason_to_alert(incident: IncidentRow, alerts: Alerts, now: datetime) -> Reason | None:
    """Return why people must hear of this incident now, or None if they need not."""
    heard_open = incident.told in ("check", "recalibrate")
    if incident.withdrawn_at:
        return "withdrawn" if (heard_open or incident.told_suspects) and not incident.merged_into else None
    if incident.resolved:
        if heard_open:
            return "resolved"
        if incident.told is None:
            return "missed" if incident.suspects and not incident.historic else None
        return "more_samples" if incident.suspects > (incident.told_suspects or 0) else None
    if not heard_open:
        return "opened"
    graver = (incident.told, incident.state) == ("check", "recalibrate")
    since, told_since = incident.since, incident.told_since
    failed_anew = incident.state != "unverified" and since and (not told_since or since > told_since)
    if graver or failed_anew:
        return "worsened"
    if incident.acknowledged_at:
        return None
    if (
        alerts.escalate_after
        and not incident.escalated_at
        and incident.alerted_at
        and abs(now - incident.alerted_at) >= alerts.escalate_after
    ):
        return "escalated"
    # A time of telling far ahead is that of a clock that has since been put right.
    if alerts.remind_every and incident.told_at and abs(now - incident.told_at) >= alerts.remind_every:
        return "reminder"
    return None
