"""Put an alert into words: the same for mail, chat and webhook."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from qcd.alerts import policy, subjects
from qcd.alerts.pending import AlertContent, EarlyWarning, IncidentUpdate
from qcd.clock import moment
from qcd.lab import Lab
from qcd.model import STATES
from qcd.rules.engine.incidents import PREPARE_AGAIN
from qcd.rules.records import Fault
from qcd.rules.wording import title as rule_title
from qcd.store import Transaction, incidents
from qcd.store.incidents import SuspectSample
from qcd.store.rows import IncidentRow, NoticeRow
from qcd.text import count, listing, plural, when
from qcd.views import advice, unchecked
from qcd.views.grouping import group_notices
from qcd.views.origins import doubt_of_resolution

_ACTIVE = ("opened", "worsened", "escalated", "reminder")
_RANK = (*_ACTIVE, "missed", "more_samples", "resolved", "withdrawn")
_MOST_NOTICES = 20
_CALLS = {"recalibrate": "recalibrate now", "check": "stop and check", "unverified": "measure a control"}
_NO_CONTROL = "Results are unchecked"
_BATCH_FAILED = "preparation batch failed"
_KEEP_MEASURING = "Keep measuring: no check has failed. Look into the cause when you can."
_NOTHING_MORE = "Nothing more is needed."
_UNCHECKED = "Do not release the unchecked results: rerun them between passing controls, or decide yourself."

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


class Failure(NamedTuple):
    """What an incident is told by."""

    time: datetime
    message: str
    further: Fault | None = None
    """Set if it is not the gravest failure that stands."""


@dataclass
class Alert:
    kind: str
    """recalibrate, check, rerun, resolved, early_warning or notice."""
    title: str
    headline: str
    analytes: list[str]
    message: str
    """What happened to the first of them."""
    action: str | None = None
    rerun: str | None = None
    unchecked: str | None = None
    hint: str | None = None
    time: datetime | None = None
    also_failed: list[Item] = field(default_factory=list)
    """Further failures that no message has told of."""
    still_standing: str | None = None
    items: list[Item] = field(default_factory=list)
    suspects: Sequence[SuspectSample] = ()
    """Those that are left to rerun."""
    notices: list[str] = field(default_factory=list)
    focus: Focus | None = None
    diagnose: bool = False
    incident: int | None = None
    caution: bool = False
    """Whatever its kind, it must not look like good news."""
    subject: str = ""

    @property
    def what(self) -> str:
        return f"{_analytes(self.analytes)}: {self.message}" if self.analytes else self.message

    def qualify(self, but: str, action: str) -> None:
        """Keep good news from reading as an all-clear. The headline names only the first reservation."""
        if not self.caution:
            self.headline = f"{self.headline.removesuffix(', not a stop')}, but {but}"
        self.caution = True
        self.action = f"{(self.action or '').removesuffix(_NOTHING_MORE).strip()} {action}".strip()


def word(lab: Lab, tx: Transaction, content: AlertContent) -> Alert:
    settings = lab.settings
    instrument = settings.instruments.get(content.instrument or "")
    title = (instrument and instrument.title) or content.instrument or settings.laboratory or "qcd"
    uncontrolled = [notice for notice in content.notices if notice.kind == "no_control"]
    notices = _notices([notice for notice in content.notices if notice.kind != "no_control"])
    lack = _of_no_control(lab, tx, title, uncontrolled) if uncontrolled else None
    if content.incidents:
        alert = _of_incidents(lab, tx, title, sorted(content.incidents, key=_gravity))
    elif lack:
        alert, lack = lack, None
    elif content.warnings:
        alert = _of_warnings(title, content.warnings)
    else:
        alert = Alert("notice", title, "Needs attention", [], notices.pop(0))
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
    _name_what_is_unchecked(lab, tx, alert, content, uncontrolled)
    alert.items += [
        Item(warning.analyte, "Early warning", warning.time, warning.message) for warning in content.warnings
    ]
    alert.notices = [lack.what, *notices] if lack else notices
    alert.subject = _subject(alert)
    return alert


def _of_warnings(title: str, warnings: Sequence[EarlyWarning]) -> Alert:
    first, analytes = warnings[0], [warning.analyte for warning in warnings]
    alert = Alert(
        "early_warning", title, "Early warning, not a stop", analytes, first.message, _KEEP_MEASURING
    )
    alert.time, alert.diagnose = first.time, True
    alert.focus = Focus(first.analyte_id, "early_drift", first.control, first.time)
    return alert


def _of_no_control(lab: Lab, tx: Transaction, title: str, notices: Sequence[NoticeRow]) -> Alert:
    """One line, however many analytes and series had no control."""
    analytes = [notice.analyte for notice in notices if notice.analyte]
    message = " ".join([notices[0].message, *unchecked.further_reasons(lab, tx, notices)])
    action = f"Measure a control before any more samples. {_UNCHECKED}"
    return Alert("notice", title, _NO_CONTROL, analytes, message, action, caution=True)


def _name_what_is_open(alert: Alert, still_open: Sequence[IncidentRow]) -> None:
    """Good news of one analyte must not read as an all-clear for the instrument."""
    if still_open:
        worst = min(still_open, key=lambda row: (advice.is_of_a_batch(row), STATES.index(row.state)))
        analytes = list(dict.fromkeys([worst.analyte, *(incident.analyte for incident in still_open)]))
        who = count(len(analytes), "analyte") if analytes[1:] else worst.analyte
        but = f"{who} {plural(len(analytes), 'is', 'are')} still stopped"
        if alert.kind == "early_warning":
            alert.action = "Look into the cause of the drift."
        alert.qualify(
            "a batch has failed" if advice.is_of_a_batch(worst) else but,
            f"For {_analytes(analytes)}, incident {worst.id} is still open. {advice.what_to_do(worst)}",
        )


def _name_what_is_unchecked(
    lab: Lab, tx: Transaction, alert: Alert, content: AlertContent, uncontrolled: Sequence[NoticeRow]
) -> None:
    """The end of an incident is no all-clear while nothing vouches for the analyte, or for results since."""
    ended = [update.incident for update in content.incidents if update.reason not in _ACTIVE]
    since = {notice.analyte_id: notice.time for notice in reversed(uncontrolled) if notice.analyte_id}
    samples = incidents.unchecked_samples(
        tx, [*since.items(), *((incident.analyte_id, incident.suspects_after) for incident in ended)]
    )
    alert.unchecked = _samples(lab, samples) if samples else None
    if alert.kind not in ("resolved", "rerun"):
        return
    if unverified := [incident for incident in ended if incident.state == "unverified"]:
        first = unverified[0]
        alert.qualify(
            f"{first.analyte} is unverified",
            f"{_analytes([incident.analyte for incident in unverified])} is unverified: {first.why} "
            "Release none of its results until a control has passed.",
        )
    if samples:
        alert.rerun = alert.rerun if alert.suspects else None
        alert.qualify("results are unchecked", _UNCHECKED)


def _gravity(update: IncidentUpdate) -> tuple[bool, bool, bool, int, datetime]:
    active = update.reason in _ACTIVE
    return (
        not active,
        not (active and update.incident.state == "recalibrate"),
        advice.is_of_a_batch(update.incident),
        _RANK.index(update.reason),
        update.incident.opened,
    )


def _analytes(names: Sequence[str]) -> str:
    first, *others = dict.fromkeys(names)
    return f"{first} (and {count(len(others), 'more analyte')})" if others else first


def _failure(update: IncidentUpdate) -> Failure:
    """An open incident is told by what is new in it, and one that has ended by what people last heard."""
    incident, unheard = update.incident, policy.unheard_faults(update.incident)
    if update.reason == "worsened" and unheard and not policy.state_is_news(incident):
        newest = unheard[-1]
        return Failure(moment(newest.time), newest.message, newest)
    if update.reason in _ACTIVE and incident.state != "unverified" and incident.since:
        times = (moment(fault.time) for fault in reversed(incident.faults) if fault.message == incident.why)
        return Failure(next(times, incident.since), incident.why)
    if update.reason not in _ACTIVE and unheard and incident.told_faults:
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
    is_lead = update.reason in _ACTIVE or not incident.told_faults
    return [fault for fault in others if not (is_lead and fault is lead)]


def _item(update: IncidentUpdate) -> Item:
    incident, (time, text, _) = update.incident, _failure(update)
    if update.reason in _ACTIVE:
        word = "Batch failed" if advice.is_of_a_batch(incident) else incident.state.capitalize()
    else:
        word, text = "Withdrawn" if incident.withdrawn_at else "Resolved", f"{text} {incident.outcome}"
    return Item(incident.analyte, word, time, text, incident.suspects, incident.id)


def _of_incidents(lab: Lab, tx: Transaction, title: str, updates: list[IncidentUpdate]) -> Alert:
    incident, reason = updates[0]
    failure, ids = _failure(updates[0]), [update.incident.id for update in updates]
    alike = [update for update in updates if (update.reason in _ACTIVE) == (reason in _ACTIVE)]
    alert = Alert("rerun", title, "", [update.incident.analyte for update in alike], failure.message)
    alert.time, alert.incident, alert.items = failure.time, incident.id, list(map(_item, updates))
    alert.suspects = incidents.suspect_samples(tx, ids, replaced_too=False)
    if reason in _ACTIVE:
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
        alert.rerun = f"{_samples(lab, alert.suspects)} These results are suspect.{more}"
    elif replaced:
        alert.rerun = f"Nothing is left. The suspect results of {count(replaced, 'sample')} are replaced."
    else:
        alert.rerun = "No sample so far." if reason in _ACTIVE else "No sample."
    return alert


def _further_failures(updates: Sequence[IncidentUpdate], action: str) -> list[Item]:
    """One line for a failure of many analytes. While it is open, with its own advice unless that was given."""
    alike: dict[tuple[int, str, str | None], list[tuple[IncidentUpdate, Fault]]] = {}
    for update in updates:
        for fault in _also_failed(update):
            alike.setdefault((fault.time, fault.rule, fault.control), []).append((update, fault))
    items = []
    for members in sorted(alike.values(), key=lambda members: members[0][1].time):
        (update, fault), text = members[0], members[0][1].message
        if update.reason in _ACTIVE and _adds_advice(fault, update.incident, action):
            text, action = f"{text} {fault.advice}", f"{action} {fault.advice}"
        analytes = _analytes([member.incident.analyte for member, _ in members])
        items.append(Item(analytes, "Failed", moment(fault.time), text))
    return items


def _adds_advice(fault: Fault, incident: IncidentRow, given: str) -> bool:
    """A call to recalibrate covers a first failure of the same rule, unless that is a preparation batch's."""
    covered = incident.state == "recalibrate" and fault.rule == incident.rule and fault.advice != PREPARE_AGAIN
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
    if hinted := [analyte for analyte, hint in hints.items() if hint]:
        only = "" if len(hinted) == len(updates) else f"For {listing(hinted, 4)} only: "
        alert.hint = f"{only}{hints[hinted[0]]}"


def _word_ended(lab: Lab, alert: Alert, updates: Sequence[IncidentUpdate]) -> None:
    incident, reason = updates[0]
    most = max((update.incident for update in updates), key=lambda row: (row.leaves_reruns, row.suspects))
    alert.action = advice.about_suspects(most) if most.suspects else _NOTHING_MORE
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


def _samples(lab: Lab, samples: Sequence[SuspectSample]) -> str:
    first, last = (when(sample.time, lab.settings.zone) for sample in (samples[0], samples[-1]))
    period = f", measured from {first} to {last}" if len(samples) > LISTED else ""
    names = (
        f"{name} ({n} times)" if n > 1 else name for name, n in Counter(row.sample for row in samples).items()
    )
    return f"{count(len(samples), 'sample')}{period}: {listing(names, LISTED)}."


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
    samples = [suspect.sample for suspect in alert.suspects]
    what = "" if alert.kind == "resolved" and samples else alert.message
    what = "no control was judged" if alert.headline == _NO_CONTROL else what
    analytes = list(dict.fromkeys(alert.analytes))
    rule = rule_title(alert.focus.rule) if alert.focus and alert.kind != "resolved" else ""
    return subjects.of_alert(f"{alert.title}: {alert.headline}", analytes, what, rule, samples)
