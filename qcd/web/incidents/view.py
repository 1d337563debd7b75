"""An incident, shown with the others of the same fault."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from qcd import exports
from qcd.lab import Lab
from qcd.plots import Plot
from qcd.store import Transaction, browsing, incidents, runs
from qcd.store.exports import Filter
from qcd.store.incidents import SuspectSample
from qcd.store.rows import IncidentEventRow, IncidentRow, MessageRow
from qcd.store.runs import RunRow
from qcd.views import advice, charts, diagnosis
from qcd.views.grouping import Fault, group_incidents, some
from qcd.views.history import Link
from qcd.views.origins import doubt_of_resolution

_AROUND = timedelta(days=2)


class Event(NamedTuple):
    """One entry of the history, however many analytes it holds for."""

    time: datetime
    kind: str
    who: str | None
    text: str
    analytes: str


class AlertTiming(NamedTuple):
    message: MessageRow
    outcome: Literal["delivered", "waiting", "given up"]
    time: datetime | None
    recipients: list[str]
    error: str | None


@dataclass(frozen=True, slots=True)
class IncidentPage:
    incident: IncidentRow
    fault: Fault
    others: list[Fault]
    """Open on the same instrument."""
    repeat_hint: str | None
    doubt: str | None
    """Why its resolution may not hold."""
    diagnosis: list[str]
    plot: Plot | None
    suspects: Sequence[SuspectSample]
    """Still to be rerun."""
    replaced: int
    """Suspect samples that have been rerun."""
    runs: list[RunRow]
    """The run in which it failed, then the others that hold its suspects."""
    history: list[Event]
    told: list[AlertTiming]

    @property
    def unacknowledged(self) -> list[IncidentRow]:
        return [
            member
            for member in self.fault.incidents
            if not (member.acknowledged_at or member.resolved or member.withdrawn_at)
        ]


def fault_of(tx: Transaction, incident: IncidentRow) -> Fault:
    if incident.resolved or incident.withdrawn_at:
        near = browsing.incidents_opened(
            tx, incident.instrument, incident.opened - _AROUND, incident.opened + _AROUND
        )
    else:
        near = incidents.open_now(tx, incident.instrument)
    return next(
        fault
        for fault in group_incidents(near)
        if any(member.id == incident.id for member in fault.incidents)
    )


def suspect_results(lab: Lab, tx: Transaction, fault: Fault) -> list[exports.Object]:
    """Those that no rerun has replaced."""
    suspects = (
        item
        for member in fault.incidents
        for item in exports.objects(lab, tx, "suspects", Filter(incident=member.id))
        if not item["replaced_by"]
    )
    return sorted(suspects, key=lambda item: (item["time"].timestamp(), item["id"]))


def _history(tx: Transaction, incident: IncidentRow, fault: Fault) -> list[Event]:
    """What a person did to the whole fault is stored for each incident, moments apart."""
    names = {member.id: member.analyte for member in fault.incidents}
    groups: dict[tuple[str, str | None, str], list[list[IncidentEventRow]]] = defaultdict(list)
    for event in browsing.events_of(tx, list(names)):
        if not event.who and event.incident_id != incident.id:
            continue
        alike = groups[event.kind, event.who, event.text]
        if alike and all(step.incident_id != event.incident_id for step in alike[-1]):
            alike[-1].append(event)
        else:
            alike.append([event])
    ordered = sorted(
        (group for alike in groups.values() for group in alike), key=lambda g: (g[0].time, g[0].id)
    )
    return [
        Event(
            first.time,
            first.kind,
            first.who,
            first.text,
            some(names[step.incident_id] for step in (first, *rest)),
        )
        for first, *rest in ordered
    ]


def _told(tx: Transaction, fault: Fault) -> list[AlertTiming]:
    messages = browsing.messages_about(tx, [member.id for member in fault.incidents])
    outcomes: dict[int, dict[tuple[datetime, str | None], list[str]]] = defaultdict(lambda: defaultdict(list))
    for delivery in browsing.deliveries_of(tx, [message.id for message in messages]):
        outcomes[delivery.message_id][delivery.time, delivery.error].append(delivery.recipient)
    told = []
    for message in messages:
        for (time, error), recipients in outcomes[message.id].items():
            told.append(AlertTiming(message, "given up" if error else "delivered", time, recipients, error))
        if message.due_at:
            told.append(AlertTiming(message, "waiting", None, message.waiting, message.error))
    return told


def incident_page(lab: Lab, tx: Transaction, incident: IncidentRow, link: Link) -> IncidentPage:
    fault, history = fault_of(tx, incident), incidents.history(tx, incident.id)
    failed = [event.time for event in history if event.kind == "worsened" and incident.worst == "recalibrate"]
    time = failed[-1] if failed else incident.opened
    ids = [member.id for member in fault.incidents]
    hints = [advice.repeat_hint(member, lab.settings.zone) for member in fault.incidents]
    suspects = incidents.suspect_samples(tx, ids, replaced_too=False)
    times = [time, *(suspect.time for suspect in suspects)]
    reached = runs.overlapping(tx, incident.instrument, min(times), max(times))
    return IncidentPage(
        incident=incident,
        fault=fault,
        others=group_incidents(
            other for other in incidents.open_now(tx, incident.instrument) if other.id not in ids
        ),
        repeat_hint=hints[0] if all(hints) else None,
        doubt=doubt_of_resolution(tx, incident),
        diagnosis=[] if incident.withdrawn_at else diagnosis.explain(lab, tx, incident.analyte_id, time),
        plot=charts.evidence(lab, tx, incident.analyte_id, incident.rule, None, time, link),
        suspects=suspects,
        replaced=len(incidents.suspect_samples(tx, ids)) - len(suspects),
        runs=sorted(
            (run for run in reached if run.suspect or run.time <= time <= run.end),
            key=lambda run: not run.time <= time <= run.end,
        ),
        history=_history(tx, incident, fault),
        told=_told(tx, fault),
    )
