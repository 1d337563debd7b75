"""Keep stored incidents and their suspect samples in step with what the rules now give."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from qcd.ingest import amendments, suspects
from qcd.rules.records import Incident
from qcd.store import Transaction, incidents
from qcd.store.readings import Listed
from qcd.store.rows import IncidentInTicks


class Judged(NamedTuple):
    analyte_id: int
    start: int
    incidents: list[Incident]
    appended: Sequence[Listed] | None
    """The readings judged, if all of them came after everything stored."""
    old_until: int
    """What happened by this time was judged before by other rules, and is not mailed again."""


def record(tx: Transaction, judged: Judged, now: datetime, historic: bool) -> set[int]:
    """Returns the readings that have become suspect, or ceased to be."""
    touched: set[int] = set()
    stored = list(incidents.unsettled_after(tx, judged.analyte_id, judged.start))
    pairs: dict[int, IncidentInTicks] = {}
    for test in (_same_opening, _overlap):
        for index, incident in enumerate(judged.incidents):
            if index not in pairs and (row := next((row for row in stored if test(incident, row)), None)):
                pairs[index] = row
                stored.remove(row)
    ids = [
        _save(tx, judged, incident, pairs.get(i), now, historic, touched)
        for i, incident in enumerate(judged.incidents)
    ]
    for row in stored:
        heir = next(
            (
                incident_id
                for incident_id, incident in zip(ids, judged.incidents, strict=True)
                if _overlap(incident, row)
            ),
            None,
        )
        touched |= _withdraw(tx, row, heir, now, quietly=_is_old(judged, row.resolved))
    return touched


def _is_old(judged: Judged, resolved: int | None) -> bool:
    return resolved is not None and resolved <= judged.old_until


def _same_opening(incident: Incident, row: IncidentInTicks) -> bool:
    return (incident.opened.time, incident.opened.reading) == (row.opened, row.opened_reading)


def _overlap(incident: Incident, row: IncidentInTicks) -> bool:
    end = incident.resolved.time if incident.resolved else math.inf
    return bool(row.opened <= end and (row.resolved is None or incident.opened.time <= row.resolved))


def _columns(incident: Incident) -> dict[str, Any]:
    resolved = incident.resolved
    return {
        "opened": incident.opened.time,
        "opened_reading": incident.opened.reading,
        "resolved": resolved and resolved.time,
        "resolved_reading": resolved and resolved.reading,
        "suspects_after": incident.suspects_after.time,
        "suspects_after_reading": incident.suspects_after.reading,
        **{
            name: getattr(incident, name)
            for name in ("worst", "rule", "cause", "advice", "outcome", "firm", "failures", "faults")
        },
    }


def _save(
    tx: Transaction,
    judged: Judged,
    incident: Incident,
    row: IncidentInTicks | None,
    now: datetime,
    historic: bool,
    touched: set[int],
) -> int:
    is_old = _is_old(judged, incident.resolved and incident.resolved.time)
    historic |= is_old
    values = _columns(incident)
    values["outcome"] = amendments.kept_outcome(row.outcome if row else None, incident.outcome)
    if row is None:
        row = incidents.withdrawn_at_opening(
            tx, judged.analyte_id, incident.opened.time, incident.opened.reading
        )
        if row:
            judged = judged._replace(appended=None)
            values |= {"withdrawn_at": None, "merged_into": None}
            incidents.add_event(tx, row.id, now, now, "reopened", "Judged again, it applies after all.")
    if row is None:
        incident_id = incidents.add(tx, {**values, "analyte_id": judged.analyte_id, "historic": historic})
        changed = {}
    else:
        incident_id = row.id
        changed = {name: value for name, value in values.items() if getattr(row, name) != value}
    for time, kind, text in _events(incident, row):
        incidents.add_event(tx, incident_id, now, time, kind, text)
    new = None
    if (
        row
        and judged.appended is not None
        and not changed.keys() & {"suspects_after", "suspects_after_reading"}
    ):
        new = suspects.added(incident, judged.start, judged.appended)
    if row and new is not None:
        incidents.add_suspects(tx, incident_id, new)
        touched.update(new)
        if new:
            changed["suspects"] = row.suspects + len(new)
    else:
        reached = suspects.of(tx, judged.analyte_id, incident)
        closed = row is not None and row.told == "resolved"
        heard = _named(tx, incident_id) if closed else set()
        if different := incidents.set_suspects(tx, incident_id, reached, now):
            touched |= different
            changed["suspects"] = len(reached)
            if row and closed and is_old:
                changed["told_suspects"] = len(reached)
            elif row and closed and (unheard := _named(tx, incident_id) - heard):
                changed["told_suspects"] = min(row.told_suspects or 0, len(reached) - len(unheard))
    if row and row.told and (old := [fault for fault in incident.faults if fault.time <= judged.old_until]):
        changed["told_faults"] = old
    if row and changed:
        still_historic = row.historic and historic
        changed |= {"revision": row.revision + 1, "pending": True, "historic": still_historic or is_old}
    if changed:
        incidents.change(tx, incident_id, **changed)
    return incident_id


def _named(tx: Transaction, incident_id: int) -> set[tuple[datetime, str]]:
    return {(suspect.time, suspect.sample) for suspect in incidents.suspect_samples(tx, [incident_id])}


def _events(incident: Incident, row: IncidentInTicks | None) -> list[tuple[int, str, str]]:
    events = []
    if row is None:
        events.append((incident.opened.time, "opened", incident.first_cause))
    elif not _same_opening(incident, row) or (row.worst, incident.worst) == ("recalibrate", "check"):
        events.append(
            (incident.opened.time, "revised", f"Judged again, it now begins with: {incident.first_cause}")
        )
    known = {fault[:3] for fault in row.faults} if row else set()
    events += [
        (fault.time, "failed", fault.message)
        for fault in incident.faults[1:]
        if fault[:3] not in known and fault.time != incident.worsened
    ]
    if incident.worsened is not None and (row is None or row.worst != incident.worst):
        events.append((incident.worsened, "worsened", incident.worsened_by))
    events.sort(key=lambda event: event[0])
    if incident.resolved and (row is None or row.resolved != incident.resolved.time):
        events.append((incident.resolved.time, "resolved", incident.outcome or ""))
    elif row and row.resolved is not None and not incident.resolved:
        events.append((row.resolved, "reopened", "Judged again, it is not resolved."))
    return events


def _withdraw(
    tx: Transaction, row: IncidentInTicks, heir: int | None, now: datetime, quietly: bool
) -> set[int]:
    text = f"It is now part of incident {heir}." if heir else "Judged again, no check failed here."
    cleared = incidents.set_suspects(tx, row.id, {}, now)
    incidents.add_event(tx, row.id, now, now, "withdrawn", text)
    changes = {"withdrawn_at": now, "merged_into": heir, "outcome": text, "suspects": 0}
    incidents.change(tx, row.id, **changes, pending=not quietly, revision=row.revision + 1)
    return cleared
