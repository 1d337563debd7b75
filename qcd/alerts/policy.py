"""Whether to tell anyone of an incident: pure functions that name their reason."""

from collections import Counter
from datetime import datetime
from typing import Literal

from qcd.config.service import Alerts
from qcd.rules.records import Fault
from qcd.store.rows import IncidentRow

Reason = Literal[
    "opened", "worsened", "missed", "more_samples", "reminder", "escalated", "resolved", "withdrawn"
]
"""`worsened` is also any further failure in an open incident.

`missed` is an incident that opened and closed before anyone heard of it, and made samples suspect.
"""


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
    if state_is_news(incident) or unheard_faults(incident):
        return "worsened"
    if incident.acknowledged_at:
        return None
    if escalation_is_due(incident, alerts, now):
        return "escalated"
    # A time of telling far ahead is that of a clock that has since been put right.
    if alerts.remind_every and incident.told_at and abs(now - incident.told_at) >= alerts.remind_every:
        return "reminder"
    return None


def state_is_news(incident: IncidentRow) -> bool:
    """Whether the analyte has become worse than people were told, or has failed again after a recalibration."""
    if (incident.told, incident.state) == ("check", "recalibrate"):
        return True
    since, told_since = incident.since, incident.told_since
    return incident.state != "unverified" and since is not None and (not told_since or since > told_since)


def unheard_faults(incident: IncidentRow) -> list[Fault]:
    """Return the failures that no message has told of. One that a late file has only moved in time was told."""
    present, told = (
        {fault[:3]: fault for fault in faults} for faults in (incident.faults, incident.told_faults)
    )
    moved = Counter((fault.rule, fault.control) for key, fault in told.items() if key not in present)
    unheard = []
    for fault in (fault for key, fault in present.items() if key not in told):
        if moved[fault.rule, fault.control]:
            moved[fault.rule, fault.control] -= 1
        else:
            unheard.append(fault)
    return unheard


def escalation_is_due(incident: IncidentRow, alerts: Alerts, now: datetime) -> bool:
    """Whether an open incident has gone unacknowledged for too long, however it has worsened meanwhile."""
    if (
        incident.acknowledged_at
        or incident.escalated_at
        or not (alerts.escalate_after and incident.alerted_at)
    ):
        return False
    return abs(now - incident.alerted_at) >= alerts.escalate_after
