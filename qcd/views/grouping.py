"""One fault on thirty analytes reads as one."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta

from qcd.model import STATES, State
from qcd.store.rows import IncidentRow, NoticeRow
from qcd.text import count, listing
from qcd.views.advice import is_of_a_batch, what_to_do

TOGETHER = timedelta(hours=1)
"""Incidents of one instrument that open this close to the one before are taken as one fault."""


def some(analytes: Iterable[str]) -> str:
    """`Cd and Pb`, or `30 analytes (Ag, Al, As and 27 more)`."""
    names = list(analytes)
    return listing(names) if len(names) <= 4 else f"{count(len(names), 'analyte')} ({listing(names, 3)})"


@dataclass(frozen=True, slots=True)
class NoticeGroup:
    notices: list[NoticeRow]
    """In order of time. They have one instrument, kind and message."""

    @property
    def first(self) -> NoticeRow:
        return self.notices[0]

    @property
    def analytes(self) -> list[str]:
        return list(dict.fromkeys(notice.analyte for notice in self.notices if notice.analyte))

    @property
    def times(self) -> int:
        """How often it was given for one analyte."""
        return -(-len(self.notices) // max(len(self.analytes), 1))

    @property
    def text(self) -> str:
        message: str = self.first.message
        return f"{some(self.analytes)}: {message}" if self.analytes else message


def group_notices(notices: Iterable[NoticeRow]) -> list[NoticeGroup]:
    """`notices` are rows of `store.notices.named`."""
    groups = defaultdict(list)
    for notice in sorted(notices, key=lambda notice: (notice.time, notice.id)):
        groups[notice.instrument, notice.kind, notice.message].append(notice)
    return [NoticeGroup(group) for group in groups.values()]


@dataclass(frozen=True, slots=True)
class Fault:
    incidents: list[IncidentRow]
    """The gravest first. All are open, or all resolved, or all withdrawn."""

    @property
    def lead(self) -> IncidentRow:
        return self.incidents[0]

    @property
    def worst(self) -> State:
        worst: State = self.lead.worst
        return worst

    @property
    def opened(self) -> datetime:
        opened: datetime = min(incident.opened for incident in self.incidents)
        return opened

    @property
    def resolved(self) -> datetime | None:
        return max((incident.resolved for incident in self.incidents if incident.resolved), default=None)

    @property
    def analytes(self) -> list[str]:
        return [incident.analyte for incident in self.incidents]

    @property
    def is_of_a_batch(self) -> bool:
        return all(map(is_of_a_batch, self.incidents))

    @property
    def text(self) -> str:
        example = f"For {self.lead.analyte}: " if len(self.incidents) > 1 else ""
        return f"{some(self.analytes)}{'. ' if example else ': '}{example}{self.lead.cause}"

    @property
    def what_to_do(self) -> str:
        """For the gravest that is still failing; once resolved, for the one that leaves most to rerun."""
        if self.lead.resolved:
            return what_to_do(max(self.incidents, key=lambda row: (row.leaves_reruns, row.suspects)))
        return what_to_do(min(self.incidents, key=lambda incident: STATES.index(incident.state)))


def group_incidents(incidents: Iterable[IncidentRow]) -> list[Fault]:
    """`incidents` are rows of `store.incidents.named`. Open faults come first, and of those the gravest."""
    groups: dict[tuple[str, bool, bool], list[list[IncidentRow]]] = defaultdict(list)
    for incident in sorted(incidents, key=lambda incident: (incident.opened, incident.id)):
        alike = groups[incident.instrument, bool(incident.resolved), bool(incident.withdrawn_at)]
        last = alike[-1] if alike else []
        if (
            last
            and incident.opened - last[-1].opened <= TOGETHER
            and all(o.analyte != incident.analyte for o in last)
        ):
            last.append(incident)
        else:
            alike.append([incident])
    faults = [
        Fault(sorted(group, key=lambda incident: STATES.index(incident.worst)))
        for alike in groups.values()
        for group in alike
    ]
    return sorted(
        faults, key=lambda f: (bool(f.lead.withdrawn_at), bool(f.resolved), STATES.index(f.worst), f.opened)
    )
