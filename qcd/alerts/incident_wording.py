"""Put news of incidents into words."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from qcd.alerts import policy
from qcd.alerts.alert import NOTHING_MORE, Alert, Focus, Item, analytes_in_words, samples_in_words
from qcd.alerts.pending import IncidentUpdate
from qcd.clock import moment
from qcd.lab import Lab
from qcd.rules.records import Fault
from qcd.store import Transaction, incidents, samples
from qcd.store.rows import IncidentRow
from qcd.text import count, listing, when
from qcd.views import advice

ACTIVE = ("opened", "worsened", "escalated", "reminder")
_RANK = (*ACTIVE, "missed", "more_samples", "resolved", "withdrawn")
_CALLS = {"recalibrate": "recalibrate now", "check": "stop and check", "unverified": "measure a control"}
_BATCH_FAILED = "preparation batch failed"
_MOST_EARLIER_CAUSES = 2


class Failure(NamedTuple):
    """What an incident is told by."""

    time: datetime
    message: str
    further: Fault | None = None
    """Set if it is not the gravest failure that stands."""


def _gravity(update: IncidentUpdate) -> tuple[bool, bool, bool, int, datetime]:
    active = update.reason in ACTIVE
    return (
        not active,
        not (active and update.incident.state == "recalibrate"),
        advice.is_of_a_batch(update.incident),
        _RANK.index(update.reason),
        update.incident.opened,
    )


def _failure(update: IncidentUpdate) -> Failure:
    """An open incident is told by what is new in it, and one that has ended by what people last heard."""
    incident, unheard = update.incident, policy.unheard_faults(update.incident)
    if update.reason == "worsened" and unheard and not policy.state_is_news(incident):
        newest = unheard[-1]
        return Failure(moment(newest.time), newest.message, newest)
    if update.reason in ACTIVE and incident.state != "unverified" and incident.since:
        times = (moment(fault.time) for fault in reversed(incident.faults) if fault.message == incident.why)
        return Failure(next(times, incident.since), incident.why)
    if update.reason not in ACTIVE and unheard and incident.told_faults:
        return Failure(moment(incident.told_faults[-1].time), incident.told_faults[-1].message)
    return Failure(incident.opened, incident.cause)


def _also_failed(update: IncidentUpdate) -> list[Fault]:
    """The failures that are news, other than the one that the incident is told by."""
    incident, failure = update.incident, _failure(update)
    if update.reason in ("reminder", "escalated", "withdrawn"):
        return []
    # A rule that fails again has a later message than its fault, and is still that fault.
    of_its_rule = [fault for fault in incident.faults if fault.rule == incident.rule]
    itself = of_its_rule if len(of_its_rule) == 1 and failure.message == incident.cause else []
    others = [fault for fault in policy.unheard_faults(incident) if fault not in itself]
    lead = next((fault for fault in reversed(others) if fault.message == failure.message), None)
    is_lead = update.reason in ACTIVE or not incident.told_faults
    return [fault for fault in others if not (is_lead and fault is lead)]


def _item(update: IncidentUpdate) -> Item:
    incident, (time, text, _) = update.incident, _failure(update)
    if update.reason in ACTIVE:
        word = "Batch failed" if advice.is_of_a_batch(incident) else incident.state.capitalize()
    else:
        word, text = "Withdrawn" if incident.withdrawn_at else "Resolved", f"{text} {incident.outcome}"
    return Item(incident.analyte, word, time, text, incident.suspects, incident.id)


def of_incidents(lab: Lab, tx: Transaction, title: str, updates: list[IncidentUpdate]) -> Alert:
    """The gravest leads, and the others are listed."""
    updates = sorted(updates, key=_gravity)
    incident, reason = updates[0]
    failure, ids = _failure(updates[0]), [update.incident.id for update in updates]
    alike = [update for update in updates if (update.reason in ACTIVE) == (reason in ACTIVE)]
    alert = Alert("rerun", title, "", [update.incident.analyte for update in alike], failure.message)
    alert.time, alert.incident, alert.items = failure.time, incident.id, list(map(_item, updates))
    alert.suspects = incidents.suspect_samples(tx, ids, replaced_too=False)
    if reason in ACTIVE:
        _word_open(lab, alert, updates)
    else:
        _word_ended(lab, alert, updates)
    if reason != "withdrawn":
        rule, control = failure.further[1:3] if failure.further else (incident.rule, None)
        alert.focus = Focus(incident.analyte_id, rule, control, failure.time)
    # What the controls show is about the instrument, and about the failure that stands.
    alert.diagnose = not (alert.kind == "resolved" or advice.is_of_a_batch(incident) or failure.further)
    alert.also_failed = _further_failures(updates, alert.action or "")
    replaced = len(incidents.suspect_samples(tx, ids)) - len(alert.suspects)
    if alert.suspects:
        more = f" Those of {count(replaced, 'other sample')} are already replaced." if replaced else ""
        alert.rerun = f"{samples_in_words(lab, alert.suspects)} These results are suspect.{more}"
        if reason in ACTIVE:
            alert.rerun += _earlier_causes(tx, alert, updates[0])
    elif replaced:
        alert.rerun = f"Nothing is left. The suspect results of {count(replaced, 'sample')} are replaced."
    else:
        alert.rerun = "No sample so far." if reason in ACTIVE else "No sample."
    return alert


def _earlier_causes(tx: Transaction, alert: Alert, update: IncidentUpdate) -> str:
    """Tell a stop's samples from a failed batch's, by their `reason`: only the batch's must be prepared again."""
    faults = update.incident.faults
    further = _failure(update).further
    lead = further or next((fault for fault in reversed(faults) if fault.rule == update.incident.rule), None)
    said = " ".join([alert.message, alert.still_standing or "", *(item.text for item in alert.also_failed)])
    names: dict[str, list[str]] = {
        fault.message: []
        for fault in faults
        if lead and fault.of_batch != lead.of_batch and fault.message not in said
    }
    for result in samples.by_ids(tx, [suspect.id for suspect in alert.suspects]) if names else ():
        if result.cause in names:
            names[result.cause].append(result.sample)
    causes = [
        f" An earlier failure reaches {listing(dict.fromkeys(reached), 4)}: {cause}"
        for cause, reached in names.items()
        if reached
    ]
    return "".join(causes[:_MOST_EARLIER_CAUSES])


def _further_failures(updates: Sequence[IncidentUpdate], action: str) -> list[Item]:
    """One line for a failure of many analytes. While it is open, with its own advice unless that was given."""
    alike: dict[tuple[int, str, str | None], list[tuple[IncidentUpdate, Fault]]] = {}
    for update in updates:
        for fault in _also_failed(update):
            alike.setdefault((fault.time, fault.rule, fault.control), []).append((update, fault))
    items = []
    for members in sorted(alike.values(), key=lambda members: members[0][1].time):
        (update, fault), text = members[0], members[0][1].message
        if update.reason in ACTIVE and _adds_advice(fault, update.incident, action):
            text, action = f"{text} {fault.advice}", f"{action} {fault.advice}"
        analytes = analytes_in_words([member.incident.analyte for member, _ in members])
        items.append(Item(analytes, "Failed", moment(fault.time), text))
    return items


def _adds_advice(fault: Fault, incident: IncidentRow, given: str) -> bool:
    """A call to recalibrate covers a first failure of the same rule, unless that is a preparation batch's."""
    covered = incident.state == "recalibrate" and fault.rule == incident.rule and not fault.of_batch
    return not covered and fault.advice not in given


def _word_open(lab: Lab, alert: Alert, updates: Sequence[IncidentUpdate]) -> None:
    incident, reason = updates[0]
    alert.kind = incident.worst if incident.state == "unverified" else incident.state
    call = _BATCH_FAILED if advice.is_of_a_batch(incident) else _CALLS[incident.state]
    opening = {"reminder": "still open, ", "escalated": "not acknowledged, "}.get(reason, "")
    alert.headline, alert.action = (opening + call).capitalize(), advice.what_to_do(incident)
    if (further := _failure(updates[0]).further) and further.message != incident.cause:
        if incident.state != "unverified":
            alert.still_standing = incident.cause
        if _adds_advice(further, incident, alert.action):
            alert.action = f"{alert.action} For this further failure: {further.advice}"
    hints = {
        update.incident.analyte: advice.repeat_hint(update.incident, lab.settings.zone) for update in updates
    }
    # By the time of a reminder, the chance of a repeat has long gone.
    if reason != "reminder" and (hinted := [analyte for analyte, hint in hints.items() if hint]):
        only = "" if len(hinted) == len(updates) else f"For {listing(hinted, 4)} only: "
        alert.hint = f"{only}{hints[hinted[0]]}"


def _word_ended(lab: Lab, alert: Alert, updates: Sequence[IncidentUpdate]) -> None:
    incident, reason = updates[0]
    most = max((update.incident for update in updates), key=lambda row: (row.leaves_reruns, row.suspects))
    alert.action = advice.about_suspects(most) if most.suspects else NOTHING_MORE
    of_a_batch = reason != "withdrawn" and advice.is_of_a_batch(incident)
    if reason in ("missed", "more_samples"):
        alert.headline = _BATCH_FAILED.capitalize() if of_a_batch else "Was out of control"
        if not of_a_batch:
            alert.action += f" The fault ended at {when(incident.resolved, lab.settings.zone)}."
        return
    alert.kind, alert.message, alert.time = "resolved", incident.outcome or "", incident.resolved
    alert.headline = "Resolved" if reason == "resolved" else "Alert withdrawn"
    if of_a_batch and alert.suspects:
        alert.headline, alert.caution = "Failed batch has ended", True
