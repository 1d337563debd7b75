"""Put an alert into words: the same for mail, chat and webhook."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from qcd.alerts.pending import AlertContent, IncidentUpdate
from qcd.lab import Lab
from qcd.model import STATES
from qcd.store import Transaction, incidents
from qcd.store.incidents import SuspectSample
from qcd.store.rows import IncidentRow, NoticeRow
from qcd.text import count, listing, plural, when
from qcd.views import advice
from qcd.views.grouping import group_notices
from qcd.views.origins import doubt_of_resolution

_ACTIVE = ("opened", "worsened", "escalated", "reminder")
_RANK = (*_ACTIVE, "missed", "more_samples", "resolved", "withdrawn")
_MOST_NOTICES = 20

LISTED = 20
"""Suspect samples named in the first lines; more come as an attachment."""


class Item(NamedTuple):
    """One analyte's line."""

    analyte: str
    word: str
    time: datetime
    text: str
    suspects: int = 0
    incident: int | None = None


class Focus(NamedTuple):
    """What the chart and the diagnosis are about."""

    analyte_id: int
    rule: str
    control: str | None
    time: datetime


@dataclass
class Alert:
    kind: str
    """recalibrate, check, rerun, resolved, early_warning or notice."""
    title: str
    headline: str
    what: str
    action: str | None = None
    rerun: str | None = None
    hint: str | None = None
    time: datetime | None = None
    items: list[Item] = field(default_factory=list)
    suspects: Sequence[SuspectSample] = ()
    notices: list[str] = field(default_factory=list)
    focus: Focus | None = None
    incident: int | None = None
    subject: str = ""


def word(lab: Lab, tx: Transaction, content: AlertContent) -> Alert:
    settings = lab.settings
    instrument = settings.instruments.get(content.instrument or "")
    title = (instrument and instrument.title) or content.instrument or settings.laboratory or "qcd"
    notices = _notices(content.notices)
    if content.incidents:
        alert = _of_incidents(lab, tx, title, sorted(content.incidents, key=_gravity))
    elif content.warnings:
        first = content.warnings[0]
        what = f"{_analytes([warning.analyte for warning in content.warnings])}: {first.message}"
        alert = Alert("early_warning", title, "Early warning, not a stop", what, time=first.time)
        alert.action = "Keep measuring: no check has failed. Look into the cause when you can."
        alert.focus = Focus(first.analyte_id, "early_drift", first.control, first.time)
    else:
        alert = Alert("notice", title, "Needs attention", notices.pop(0))
    if alert.kind == "resolved" and any(notice.kind == "conflicting_files" for notice in content.notices):
        rerun = f" {alert.action}" if alert.suspects else ""
        alert.action = f"Two exports disagree: make sure that the right one counts (see the notice).{rerun}"
    doubts = (doubt_of_resolution(tx, update.incident) for update in content.incidents)
    if doubt := next(filter(None, doubts), None):
        alert.action = f"{doubt} {alert.action}".removesuffix(" Nothing more is needed.")
        if alert.kind == "resolved":
            alert.headline = "May still be out of control"
    if content.instrument and alert.kind in ("resolved", "rerun", "early_warning"):
        _name_what_is_open(alert, incidents.open_now(tx, content.instrument))
    alert.items += [
        Item(warning.analyte, "Early warning", warning.time, warning.message) for warning in content.warnings
    ]
    alert.notices = notices
    alert.subject = _subject(alert)
    return alert


def _name_what_is_open(alert: Alert, still_open: Sequence[IncidentRow]) -> None:
    """Good news of one analyte must not read as an all-clear for the instrument."""
    if still_open:
        worst = min(still_open, key=lambda incident: STATES.index(incident.state))
        names = _analytes([worst.analyte, *(incident.analyte for incident in still_open)])
        rerun = f"{alert.action} " if alert.suspects else ""
        alert.headline = f"{alert.headline.removesuffix(', not a stop')}, but {names} is still stopped"
        alert.action = f"{rerun}For {names}, incident {worst.id} is still open. {advice.what_to_do(worst)}"


def _gravity(update: IncidentUpdate) -> tuple[bool, bool, int, datetime]:
    active = update.reason in _ACTIVE
    return (
        not active,
        not (active and update.incident.state == "recalibrate"),
        _RANK.index(update.reason),
        update.incident.opened,
    )


def _analytes(names: Sequence[str]) -> str:
    first, *others = dict.fromkeys(names)
    return f"{first} (and {count(len(others), 'more analyte')})" if others else first


def _failure(update: IncidentUpdate) -> tuple[datetime, str]:
    """An incident that failed again after a recalibration is told by its newest failure."""
    incident = update.incident
    if update.reason in _ACTIVE and incident.state != "unverified" and incident.since:
        return incident.since, incident.why
    return incident.opened, incident.cause


def _item(update: IncidentUpdate) -> Item:
    incident, (time, text) = update.incident, _failure(update)
    if update.reason in _ACTIVE:
        word = {"recalibrate": "Recalibrate", "check": "Check", "unverified": "Unverified"}[incident.state]
    else:
        word, text = "Withdrawn" if incident.withdrawn_at else "Resolved", f"{text} {incident.outcome}"
    return Item(incident.analyte, word, time, text, incident.suspects, incident.id)


def _of_incidents(lab: Lab, tx: Transaction, title: str, updates: list[IncidentUpdate]) -> Alert:
    incident, reason = updates[0]
    time, failure = _failure(updates[0])
    alike = _analytes(
        [update.incident.analyte for update in updates if (update.reason in _ACTIVE) == (reason in _ACTIVE)]
    )
    suspects = incidents.suspect_samples(tx, [update.incident.id for update in updates])
    if reason in _ACTIVE:
        kind = incident.worst if incident.state == "unverified" else incident.state
        headline = {
            "recalibrate": "recalibrate now",
            "check": "stop and check",
            "unverified": "measure a control",
        }[incident.state]
        headline = {"reminder": "still open, ", "escalated": "not acknowledged, "}.get(reason, "") + headline
        alert = Alert(kind, title, headline.capitalize(), f"{alike}: {failure}", time=time)
        alert.action = advice.what_to_do(incident)
        hints = {
            update.incident.analyte: advice.repeat_hint(update.incident, lab.settings.zone)
            for update in updates
        }
        if hinted := [analyte for analyte, hint in hints.items() if hint]:
            only = "" if len(hinted) == len(updates) else f"For {listing(hinted, 4)} only: "
            alert.hint = f"{only}{hints[hinted[0]]}"
    elif reason in ("missed", "more_samples"):
        alert = Alert("rerun", title, "Was out of control", f"{alike}: {failure}", time=time)
        alert.action = (
            f"Rerun the suspect samples. The fault ended at {when(incident.resolved, lab.settings.zone)}."
        )
    else:
        headline = "Resolved" if reason == "resolved" else "Alert withdrawn"
        alert = Alert("resolved", title, headline, f"{alike}: {incident.outcome}", time=incident.resolved)
        alert.action = (
            "Rerun the suspect samples, if that is not done yet." if suspects else "Nothing more is needed."
        )
    if reason != "withdrawn":
        alert.focus = Focus(incident.analyte_id, incident.rule, None, time)
    alert.items, alert.suspects, alert.incident = [_item(update) for update in updates], suspects, incident.id
    names = [suspect.sample for suspect in suspects]
    if names:
        first, last = (when(suspect.time, lab.settings.zone) for suspect in (suspects[0], suspects[-1]))
        period = f", measured from {first} to {last}" if len(names) > LISTED else ""
        alert.rerun = f"{count(len(names), 'sample')}{period}: {listing(names, LISTED)}."
    else:
        alert.rerun = "No sample so far." if reason in _ACTIVE else "No sample."
    return alert


def _notices(rows: Sequence[NoticeRow]) -> list[str]:
    lines = [
        f"{listing(group.analytes, 4)}: {group.first.message}" if group.analytes else group.first.message
        for group in group_notices(rows)
    ]
    if (more := len(lines) - _MOST_NOTICES) > 0:
        lines[_MOST_NOTICES:] = [
            f"{count(more, 'more notice')} {plural(more, 'is', 'are')} in `qcd export notices`."
        ]
    return lines


def _subject(alert: Alert) -> str:
    what = re.sub(r" \(limits? [^()]*\)|: outside the belt.*", "", alert.what).rstrip(".")
    if len(what) > 130:
        what = what[:129].rpartition(" ")[0] + "…"
    subject = f"{alert.title}: {alert.headline} – {what}"
    if names := [suspect.sample for suspect in alert.suspects]:
        which = listing(names) if len(names) <= 2 else f"{len(names)} samples, {names[0]} to {names[-1]}"
        subject += f" – rerun {which}"
    elif alert.kind == "notice" and alert.notices:
        subject += f" (and {len(alert.notices)} more)"
    return subject
