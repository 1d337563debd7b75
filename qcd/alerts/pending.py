"""Gather what people have not heard yet, and note that they have."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from qcd.alerts.policy import Reason, escalation_is_due, reason_to_alert
from qcd.clock import moment
from qcd.lab import Lab
from qcd.store import Transaction, incidents, instruments, notices, outbox, pauses
from qcd.store.rows import IncidentRow, NoticeRow

# The same kind of notice from every file would be switched off; a daily report lists them all.
_QUIET = timedelta(hours=24)
_UNCHECKED = "no_control"
"""Samples that no control vouches for are always mailed, once for each series."""
_EACH_TOLD = {"conflicting_files", "misdated_failure", "misspelt_control", "missing_qc", _UNCHECKED}
"""Kinds of which each notice may stand for another failure."""


class IncidentUpdate(NamedTuple):
    """An incident, and why people are to hear of it."""

    incident: IncidentRow
    reason: Reason


class EarlyWarning(NamedTuple):
    analyte_id: int
    analyte: str
    control: str
    time: datetime
    message: str


@dataclass
class AlertContent:
    """What one alert is to say."""

    instrument: str | None
    """None for the laboratory's own notices."""
    incidents: list[IncidentUpdate] = field(default_factory=list)
    warnings: list[EarlyWarning] = field(default_factory=list)
    notices: list[NoticeRow] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.incidents or self.warnings or self.notices)


@dataclass
class Decision:
    """What to send now, and all that was looked at in deciding so."""

    content: AlertContent
    escalation: AlertContent
    incidents: list[IncidentRow] = field(default_factory=list)
    """All that were looked at and had changed or are told."""
    warnings: list[EarlyWarning] = field(default_factory=list)
    notices: list[NoticeRow] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.incidents or self.warnings or self.notices)


def decide(lab: Lab, tx: Transaction, instrument: str | None, urgent: bool, respect_delays: bool) -> Decision:
    """Decide what people must hear now.

    `urgent` takes only what is failing now; the rest waits for the backlog that it belongs to.
    Unless `respect_delays`, notices that would wait for a slow writer are told at once.
    """
    decision = Decision(AlertContent(instrument), AlertContent(instrument))
    if instrument and pauses.lasting(tx, instrument):
        return decision
    if instrument:
        _incidents(lab, tx, instrument, urgent, decision)
    if urgent:
        return decision
    if instrument:
        _warnings(tx, instrument, decision)
    now = lab.now()
    decision.notices = list(
        notices.undecided(tx, instrument, now if respect_delays else now + timedelta(days=1))
    )
    if not lab.database.path:
        # The node with the fault tells of it, so that the link leads to its own pages.
        decision.notices = [
            row for row in decision.notices if not notices.is_of_other_node(row, lab.settings.node)
        ]
    wanted = [
        notice for notice in decision.notices if notice.kind in (*lab.settings.alerts.notices, _UNCHECKED)
    ]
    if wanted and not decision.content:
        lately = notices.kinds_told_since(tx, instrument, now - _QUIET)
        wanted = [notice for notice in wanted if notice.subject or notice.kind not in lately - _EACH_TOLD]
    decision.content.notices = wanted
    return decision


def _in_latest_series(lab: Lab, tx: Transaction, instrument: str) -> set[int]:
    """Return the ids of the analytes measured in the latest series.

    Other analytes stand somewhere in the backlog, and its later files may well resolve their incidents.
    """
    times = {
        analyte.id: analyte.last_reading
        for analyte in instruments.states(tx, instrument)
        if analyte.last_reading
    }
    return {key for key, time in times.items() if max(times.values()) - time <= lab.settings.series_gap}


def _incidents(lab: Lab, tx: Transaction, instrument: str, urgent: bool, decision: Decision) -> None:
    looked_at = incidents.needing_a_decision(tx, instrument)
    if urgent:
        present = _in_latest_series(lab, tx, instrument)
        looked_at = [incident for incident in looked_at if incident.analyte_id in present]
    reasons = {
        incident.id: reason_to_alert(incident, lab.settings.alerts, lab.now()) for incident in looked_at
    }
    reminding = "reminder" in reasons.values()
    for incident in looked_at:
        reason = reasons[incident.id]
        if urgent and reason not in ("opened", "worsened"):
            continue
        # One reminder covers the instrument, or each of its incidents would keep a timer of its own.
        if reminding and not (
            reason or incident.resolved or incident.withdrawn_at or incident.acknowledged_at
        ):
            reason = "reminder"
        if reason:
            (decision.escalation if reason == "escalated" else decision.content).incidents.append(
                IncidentUpdate(incident, reason)
            )
        if reason == "worsened" and escalation_is_due(incident, lab.settings.alerts, lab.now()):
            decision.escalation.incidents.append(IncidentUpdate(incident, "escalated"))
        if reason or incident.pending:
            decision.incidents.append(incident)


def _warnings(tx: Transaction, instrument: str, decision: Decision) -> None:
    standing = [
        (analyte, episode)
        for analyte in instruments.states(tx, instrument)
        for episode in analyte.summary.episodes
    ]
    told = outbox.early_warnings_told(tx, [analyte.id for analyte, _ in standing]) if standing else {}
    for analyte, episode in standing:
        last = told.get((analyte.id, episode.control))
        if last is None or last < moment(episode.began):
            warning = EarlyWarning(
                analyte.id, analyte.name, episode.control, moment(episode.time), episode.message
            )
            decision.warnings.append(warning)
            decision.content.warnings.append(warning)


def commit(tx: Transaction, decision: Decision, now: datetime) -> bool:
    """Record the decision as carried out.

    False if someone else has told some of it meanwhile; the transaction must then not go on.
    """
    if decision.content.instrument:
        instruments.lock(tx, decision.content.instrument)
    told = {incident.id: (incident.told_at, incident.escalated_at) for incident in decision.incidents}
    if incidents.when_told(tx, list(told)) != told:
        return False
    if not notices.claim(tx, [notice.id for notice in decision.notices]):
        return False
    notices.mark_told(tx, [notice.id for notice in decision.content.notices], now)
    for warning in decision.warnings:
        outbox.add_early_warning(tx, warning.analyte_id, warning.control, warning.time)
    for incident, reason in decision.content.incidents + decision.escalation.incidents:
        incidents.change(tx, incident.id, **_alerted_columns(incident, reason, now))
    for incident in decision.incidents:
        incidents.mark_decided(tx, incident.id, incident.revision)
    return True


def _alerted_columns(incident: IncidentRow, reason: Reason, now: datetime) -> dict[str, Any]:
    if reason == "escalated":
        return {"escalated_at": now}
    if reason == "reminder":
        return {"told_at": now}
    values = {"told": "resolved", "told_at": now, "told_suspects": incident.suspects}
    values |= {"told_faults": incident.faults}
    if reason in ("opened", "worsened"):
        state = incident.worst if incident.state == "unverified" else incident.state
        values |= {"told": state, "told_since": incident.since}
        # Escalation counts from the first alert that nobody has answered.
        if reason == "opened" or incident.acknowledged_at:
            values |= {"alerted_at": now}
        if incident.told:
            values |= {"acknowledged_at": None, "acknowledged_by": None}
    return values
