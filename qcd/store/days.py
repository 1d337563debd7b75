"""The record of one day. `ids` are those of one instrument's analytes, which keeps queries on their index."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, Table, null, select

from qcd.model import Kind
from qcd.store import bulk, incidents, notices
from qcd.store.charts import named_calibrations
from qcd.store.fetch import all_rows
from qcd.store.readings import COUNTED
from qcd.store.rows import AuditRow, CalibrationRow, FileRow, IncidentRow, NoticeRow, TransitionRow
from qcd.store.tables import verdicts
from qcd.store.tables.lab import analytes, audit
from qcd.store.tables.messages import deliveries, messages
from qcd.store.tables.results import files, readings
from qcd.store.tables.verdicts import calibrations, suspects, transitions

Ids = Sequence[int]


class Period(NamedTuple):
    start: datetime
    end: datetime
    """Exclusive."""

    def holds(self, time: ColumnElement[datetime]) -> ColumnElement[bool]:
        return (time >= self.start) & (time < self.end)


class AnalyteName(NamedTuple):
    """What a report calls an analyte."""

    id: int
    name: str
    unit: str | None


class DayReading(NamedTuple):
    """What a report needs of a reading."""

    id: int
    analyte_id: int
    time: datetime
    sample: str
    kind: Kind
    found: float | None
    qualifier: str | None
    range: str | None
    file_id: int
    excluded_at: datetime | None


class SuspectReading(NamedTuple):
    """A reading, and the incident that makes it suspect."""

    id: int
    analyte_id: int
    time: datetime
    sample: str
    incident_id: int


class Undelivered(NamedTuple):
    """A message that still fails or, with a `recipient`, was given up."""

    created_at: datetime
    instrument: str | None
    subject: str
    waiting: list[str]
    error: str
    recipient: str | None


def analytes_of(tx: Connection, instrument: str) -> Sequence[AnalyteName]:
    own = analytes.c
    return all_rows(
        AnalyteName,
        tx.execute(select(own.id, own.name, own.unit).where(own.instrument == instrument).order_by(own.key)),
    )


def _in_force(tx: Connection, table: Table, ids: Ids, period: Period) -> ColumnElement[bool]:
    """Each analyte's last row before the period, and its rows within it."""
    own = table.c
    current = own.superseded_at.is_(None)
    last = select(own.id).where(own.analyte_id == analytes.c.id, own.time < period.start, current)
    last = last.order_by(own.time.desc(), own.id.desc()).limit(1)
    before = tx.scalars(select(last.scalar_subquery()).where(analytes.c.id.in_(ids))).all()
    within = tx.scalars(select(own.id).where(own.analyte_id.in_(ids), period.holds(own.time), current)).all()
    return own.id.in_([*filter(None, before), *within])


def states(tx: Connection, ids: Ids, period: Period) -> Sequence[TransitionRow]:
    query = select(transitions).where(_in_force(tx, transitions, ids, period))
    return all_rows(TransitionRow, tx.execute(query.order_by(transitions.c.time, transitions.c.id)))


def calibrations_in_force(tx: Connection, ids: Ids, period: Period) -> Sequence[CalibrationRow]:
    query = named_calibrations(_in_force(tx, calibrations, ids, period))
    return all_rows(CalibrationRow, tx.execute(query.order_by(calibrations.c.time, calibrations.c.id)))


def measured(tx: Connection, ids: Ids, period: Period) -> Sequence[DayReading]:
    """The current readings, excluded ones too."""
    own = readings.c
    names = "id analyte_id time sample kind found qualifier range file_id excluded_at"
    query = select(*(own[name] for name in names.split())).where(
        own.analyte_id.in_(ids), period.holds(own.time)
    )
    return all_rows(
        DayReading, tx.execute(query.where(own.superseded_at.is_(None)).order_by(own.time, own.id))
    )


def incidents_during(tx: Connection, ids: Ids, period: Period) -> Sequence[IncidentRow]:
    own = verdicts.incidents.c
    query = incidents.named().where(own.analyte_id.in_(ids), incidents.STANDING, own.opened < period.end)
    return all_rows(
        IncidentRow, tx.execute(query.where(own.resolved.is_(None) | (own.resolved >= period.start)))
    )


def suspect(tx: Connection, ids: Ids, start: datetime | int, end: datetime) -> Sequence[SuspectReading]:
    """The readings of that time that are suspect, each with its `incident_id`."""
    own = readings.c
    query = select(own.id, own.analyte_id, own.time, own.sample, suspects.c.incident_id).join_from(
        readings, suspects
    )
    query = query.where(own.analyte_id.in_(ids), own.time >= start, own.time < end, COUNTED)
    return all_rows(SuspectReading, tx.execute(query.where(suspects.c.superseded_at.is_(None))))


def notices_during(tx: Connection, period: Period) -> list[NoticeRow]:
    """Those of the period, and older conditions that still stood in it."""
    own = verdicts.notices.c
    stood = (own.subject > "") & (own.cleared_at.is_(None) | (own.cleared_at >= period.start))
    older = [
        row
        for row in all_rows(NoticeRow, tx.execute(notices.named().where(stood)))
        if row.time < period.start
    ]
    return [*older, *all_rows(NoticeRow, tx.execute(notices.named().where(period.holds(own.time))))]


def files_of(tx: Connection, instrument: str, period: Period, file_ids: Ids) -> list[FileRow]:
    """The versions taken in the period, and those named, oldest first."""
    taken = select(files).where(files.c.instrument == instrument, period.holds(files.c.taken_at))
    found = {row.id: row for row in all_rows(FileRow, tx.execute(taken))}
    for batch in bulk.batches([one for one in file_ids if one not in found]):
        found |= {
            row.id: row for row in all_rows(FileRow, tx.execute(select(files).where(files.c.id.in_(batch))))
        }
    return [found[one] for one in sorted(found)]


def actions(tx: Connection, period: Period) -> Sequence[AuditRow]:
    return all_rows(
        AuditRow,
        tx.execute(select(audit).where(period.holds(audit.c.time)).order_by(audit.c.time, audit.c.id)),
    )


def undelivered(tx: Connection, period: Period) -> list[Undelivered]:
    """Messages that still fail, and with a `recipient`, those given up in the period."""
    own = messages.c
    columns = own.created_at, own.instrument, own.subject, own.waiting
    failing = select(*columns, own.error, null().label("recipient")).where(
        own.due_at > 0, own.error.is_not(None)
    )
    given_up = select(*columns, deliveries.c.error, deliveries.c.recipient).join_from(deliveries, messages)
    return [
        *all_rows(Undelivered, tx.execute(failing.where(own.created_at < period.end))),
        *all_rows(
            Undelivered,
            tx.execute(given_up.where(deliveries.c.error.is_not(None), period.holds(deliveries.c.time))),
        ),
    ]
