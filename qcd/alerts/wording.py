"""Put an alert into words, and keep its good news from promising too much."""

from collections.abc import Sequence

from qcd.alerts import subjects
from qcd.alerts.alert import Alert, Focus, Item, analytes_in_words, samples_in_words
from qcd.alerts.incident_wording import ACTIVE, of_incidents
from qcd.alerts.pending import AlertContent, EarlyWarning
from qcd.lab import Lab
from qcd.model import STATES
from qcd.rules.wording import title as rule_title
from qcd.store import Transaction, incidents
from qcd.store.rows import IncidentRow, NoticeRow
from qcd.text import count, listing, plural
from qcd.views import advice, unchecked
from qcd.views.grouping import group_notices
from qcd.views.origins import doubt_of_resolution

_MOST_NOTICES = 20
_NO_CONTROL = "Results are unchecked"
_KEEP_MEASURING = "Keep measuring: no check has failed. Look into the cause when you can."
_UNCHECKED = "Do not release the unchecked results: rerun them between passing controls, or decide yourself."


def word(lab: Lab, tx: Transaction, content: AlertContent) -> Alert:
    settings = lab.settings
    instrument = settings.instruments.get(content.instrument or "")
    title = (instrument and instrument.title) or content.instrument or settings.laboratory or "qcd"
    uncontrolled = [notice for notice in content.notices if notice.kind == "no_control"]
    notices = _notices([notice for notice in content.notices if notice.kind != "no_control"])
    lack = _of_no_control(lab, tx, title, uncontrolled) if uncontrolled else None
    if content.incidents:
        alert = of_incidents(lab, tx, title, content.incidents)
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
            f"For {analytes_in_words(analytes)}, incident {worst.id} is still open. {advice.what_to_do(worst)}",
        )


def _name_what_is_unchecked(
    lab: Lab, tx: Transaction, alert: Alert, content: AlertContent, uncontrolled: Sequence[NoticeRow]
) -> None:
    """The end of an incident is no all-clear while nothing vouches for the analyte, or for results since."""
    ended = [update.incident for update in content.incidents if update.reason not in ACTIVE]
    since = {notice.analyte_id: notice.time for notice in reversed(uncontrolled) if notice.analyte_id}
    samples = incidents.unchecked_samples(
        tx, [*since.items(), *((incident.analyte_id, incident.suspects_after) for incident in ended)]
    )
    alert.unchecked = samples_in_words(lab, samples) if samples else None
    if alert.kind not in ("resolved", "rerun"):
        return
    if unverified := [incident for incident in ended if incident.state == "unverified"]:
        first = unverified[0]
        alert.qualify(
            f"{first.analyte} is unverified",
            f"{analytes_in_words([incident.analyte for incident in unverified])} is unverified: {first.why} "
            "Release none of its results until a control has passed.",
        )
    if samples:
        alert.rerun = alert.rerun if alert.suspects else None
        alert.qualify("results are unchecked", _UNCHECKED)


def _notices(rows: Sequence[NoticeRow]) -> list[str]:
    lines = [
        f"{listing(group.analytes, 4)}: {group.first.message}" if group.analytes else group.first.message
        for group in sorted(group_notices(rows), key=lambda group: group.first.kind != "missing_analyte")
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
