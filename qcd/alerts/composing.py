"""Turn pending alerts into messages in the outbox: one for each channel, however many analytes failed."""

import csv
import io
import json
import logging
import uuid
from collections.abc import Sequence
from datetime import datetime
from functools import cache
from typing import Any, NamedTuple

from qcd import exports, plots, results
from qcd.alerts import mail, pending, subjects, wording
from qcd.alerts.alert import LISTED, Alert
from qcd.alerts.pending import AlertContent
from qcd.clock import moment
from qcd.lab import Lab
from qcd.names import matches
from qcd.reports.daily import Report
from qcd.store import Transaction, incidents, outbox, runs
from qcd.store.exports import Filter
from qcd.store.runs import RunRow
from qcd.templating import render
from qcd.text import spreadsheet_safe
from qcd.views import charts, diagnosis

log = logging.getLogger(__name__)

_MOST_ITEMS = 60
_MOST_FAULTS = 10


class Draft(NamedTuple):
    uid: str
    channel: str
    kind: str
    subject: str
    payload: bytes
    waiting: Sequence[str]


class _Overtaken(Exception):
    pass


def queue_alerts(lab: Lab, instrument: str | None, urgent: bool = False, respect_delays: bool = True) -> bool:
    """Put the alerts that are due into the outbox, and return whether there were any.

    Nobody waits for the database while a message is drawn.
    """
    with lab.database.read() as tx:
        decision = pending.decide(lab, tx, instrument, urgent, respect_delays)
        drafts = [
            (content, _drafts(lab, tx, content))
            for content in (decision.content, decision.escalation)
            if content
        ]
    if not decision:
        return False
    try:
        with lab.database.write() as tx:
            if not pending.commit(tx, decision, lab.now()):
                raise _Overtaken
            for content, its_drafts in drafts:
                for draft in its_drafts:
                    _queue(
                        tx,
                        draft,
                        instrument,
                        lab.now(),
                        {update.incident.id: update.reason for update in content.incidents},
                    )
    except _Overtaken:
        return False
    for _, its_drafts in drafts:
        log.warning("Alert: %s", its_drafts[0].subject)
    return bool(drafts)


def queue_report(lab: Lab, tx: Transaction, report: Report) -> None:
    settings = lab.settings
    if settings.reports.to:
        link = settings.web_url and f"{settings.web_url}/reports/{report.day}"
        attachment = mail.Attachment(f"qc-report-{report.day}.html", "html", report.html)
        subject = subjects.fitted(f"QC report {report.day}", [report.headline], ": ")
        data = {"report": report, "link": link}
        built = mail.build(
            settings, lab.now(), "report", subject, settings.reports.to, data, attachment=attachment
        )
        _queue(tx, _mail_draft(lab, "report", built), None, lab.now(), {})


def _queue(
    tx: Transaction, draft: Draft, instrument: str | None, now: datetime, about: dict[int, str]
) -> None:
    outbox.add(tx, {**draft._asdict(), "instrument": instrument, "created_at": now}, about)


def _mail_draft(lab: Lab, kind: str, built: mail.Mail) -> Draft:
    if lab.settings.email:
        return Draft(built.uid, "mail", kind, built.subject, built.data, built.to)
    return Draft(built.uid, "folder", kind, built.subject, built.data, ["the outbox folder"])


def _recipients(lab: Lab, content: AlertContent) -> list[str]:
    """Return who gets the alert. Those to whom an incident was escalated also hear how it goes on."""
    settings = lab.settings
    first = settings.recipients(content.instrument)
    escalating = any(update.reason == "escalated" for update in content.incidents)
    escalated = any(
        update.incident.escalated_at and update.reason != "reminder" for update in content.incidents
    )
    second = settings.alerts.escalate_to if escalating or escalated else ()
    return list(dict.fromkeys(second if escalating else first + second))


def _evidence(lab: Lab, tx: Transaction, alert: Alert) -> dict[str, Any]:
    """Return the chart and the diagnosis, or neither if that fails: the alert must go out all the same."""
    if focus := alert.focus:
        try:
            plot = charts.evidence(lab, tx, *focus)
            explanation = diagnosis.explain(lab, tx, focus.analyte_id, focus.time) if alert.diagnose else []
            return {"png": plot and plots.png(plot), "caption": plot and plot.title, "diagnosis": explanation}
        except Exception:
            log.exception("The chart for an alert on %s could not be drawn", alert.title)
    return {"png": None, "caption": None, "diagnosis": []}


def _run_of(tx: Transaction, content: AlertContent, alert: Alert) -> RunRow | None:
    """The run that holds the failure, or else the reading that the first notice is about."""
    times = (
        [alert.focus.time]
        if alert.focus
        else [notice.time for notice in content.notices if notice.reading_id]
    )
    return runs.at(tx, content.instrument, times[0]) if content.instrument and times else None


def _drafts(lab: Lab, tx: Transaction, content: AlertContent) -> list[Draft]:
    settings = lab.settings
    alert = wording.word(lab, tx, content)
    base = settings.web_url
    run = _run_of(tx, content, alert)
    run_link = f"{base}/runs/{run.id}" if base and run else None
    link = base and (f"{base}/incidents/{alert.incident}" if alert.incident else run_link or f"{base}/")
    data = {"alert": alert, "link": link, "most": _MOST_ITEMS, **_evidence(lab, tx, alert)}
    data |= {"most_faults": _MOST_FAULTS, "run_link": run_link}
    attachment = _suspects_file(lab, tx, content) if len(alert.suspects) > LISTED else None
    data["attached"] = attachment and attachment.name
    built = mail.build(
        settings, lab.now(), "alert", alert.subject, _recipients(lab, content), data, data["png"], attachment
    )
    drafts = [_mail_draft(lab, alert.kind, built)]
    for name, webhook in settings.webhooks.items():
        if content.instrument is None or matches(content.instrument, webhook.instruments):
            uid = uuid.uuid4().hex
            body = json.dumps(_event(lab, tx, uid, content, alert, link), default=datetime.isoformat).encode()
            drafts.append(Draft(uid, f"webhook:{name}", alert.kind, built.subject, body, [f"webhook {name}"]))
    for name, service in settings.notify.items():
        if content.instrument is None or matches(content.instrument, service.instruments):
            body = render("mail/chat.txt", **data, zone=settings.zone).encode()
            drafts.append(Draft(uuid.uuid4().hex, f"notify:{name}", alert.kind, built.subject, body, [name]))
    return drafts


def _suspects(lab: Lab, tx: Transaction, content: AlertContent) -> list[exports.Object]:
    filters = (Filter(incident=update.incident.id) for update in content.incidents)
    by_id = {item["id"]: item for only in filters for item in exports.objects(lab, tx, "suspects", only)}
    return sorted(by_id.values(), key=lambda item: (item["time"].timestamp(), item["id"]))


def _suspects_file(lab: Lab, tx: Transaction, content: AlertContent) -> mail.Attachment:
    """There can be tens of thousands of rows, and most of their cells recur."""
    out, safe = io.StringIO(), cache(spreadsheet_safe)
    local = cache(lambda time: moment(time).astimezone(lab.settings.zone).isoformat())
    writer = csv.writer(out)
    writer.writerow(["time", "sample", "analyte", "found", "unit", "file", "line", "reason"])
    for row in incidents.results_to_rerun(tx, [update.incident.id for update in content.incidents]):
        names = safe(row.sample), safe(row.analyte)
        why = results.suspect_reason(row.cause, row.assessment, row.reason)
        writer.writerow((local(row.time), *names, row.found, safe(row.unit), safe(row.file), row.line, why))
    return mail.Attachment("suspect-samples.csv", "csv", "\ufeff" + out.getvalue())


def _event(
    lab: Lab, tx: Transaction, uid: str, content: AlertContent, alert: Alert, link: str | None
) -> exports.Object:
    zone = lab.settings.zone
    return {
        "id": uid,
        "time": lab.now().astimezone(zone),
        "event": alert.kind,
        "instrument": content.instrument,
        "subject": alert.subject,
        "action": alert.action,
        "url": link,
        "incidents": [
            {
                "id": incident.id,
                "reason": reason,
                **{key: getattr(incident, key) for key in ("analyte", "state", "cause")},
            }
            for incident, reason in content.incidents
        ],
        "suspects": _suspects(lab, tx, content),
        "warnings": [
            {"analyte": w.analyte, "control": w.control, "message": w.message} for w in content.warnings
        ],
        "notices": [{"kind": n.kind, "analyte": n.analyte, "message": n.message} for n in content.notices],
    }
