"""The record of one day. `ids` are those of one instrument's analytes, which keeps queries on their index."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, Table, null, select

from qcd.model import Kind, Verdict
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
    verdict: Verdict | None
    flags: str | None
    reason: str | None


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
    columns = analytes.c
    return all_rows(
        AnalyteName,
        tx.execute(
            select(columns.id, columns.name, columns.unit)
            .where(columns.instrument == instrument)
            .order_by(columns.key)
        ),
    )


def _in_force(tx: Connection, table: Table, ids: Ids, period: Period) -> ColumnElement[bool]:
    """Each analyte's last row before the period, and its rows within it."""
    columns = table.c
    current = columns.superseded_at.is_(None)
    last = select(columns.id).where(columns.analyte_id == analytes.c.id, columns.time < period.start, current)
    last = last.order_by(columns.time.desc(), columns.id.desc()).limit(1)
    before = tx.scalars(select(last.scalar_subquery()).where(analytes.c.id.in_(ids))).all()
    within = tx.scalars(
        select(columns.id).where(columns.analyte_id.in_(ids), period.holds(columns.time), current)
    ).all()
    return columns.id.in_([*filter(None, before), *within])


def states(tx: Connection, ids: Ids, period: Period) -> Sequence[TransitionRow]:
    query = select(transitions).where(_in_force(tx, transitions, ids, period))
    return all_rows(TransitionRow, tx.execute(query.order_by(transitions.c.time, transitions.c.id)))


def calibrations_in_force(tx: Connection, ids: Ids, period: Period) -> Sequence[CalibrationRow]:
    query = named_calibrations(_in_force(tx, calibrations, ids, period))
    return all_rows(CalibrationRow, tx.execute(query.order_by(calibrations.c.time, calibrations.c.id)))


def measured(tx: Connection, ids: Ids, period: Period) -> Sequence[DayReading]:
    """The current readings, excluded ones too."""
    columns = readings.c
    names = "id analyte_id time sample kind found qualifier range file_id excluded_at verdict flags reason"
    query = select(*(columns[name] for name in names.split())).where(
        columns.analyte_id.in_(ids), period.holds(columns.time)
    )
    return all_rows(
        DayReading,
        tx.execute(query.where(columns.superseded_at.is_(None)).order_by(columns.time, columns.id)),
    )


def last_readings(tx: Connection, ids: Ids, before: datetime) -> dict[int, datetime | None]:
    """By analyte, when it was last measured before that time."""
    columns = readings.c
    last = select(columns.time).where(columns.analyte_id == analytes.c.id, columns.time < before, COUNTED)
    last = last.order_by(columns.time.desc()).limit(1)
    rows = tx.execute(select(analytes.c.id, last.scalar_subquery()).where(analytes.c.id.in_(ids)))
    return {row[0]: row[1] for row in rows}


def incidents_during(tx: Connection, ids: Ids, period: Period) -> Sequence[IncidentRow]:
    columns = verdicts.incidents.c
    # With the analytes named on both sides, the index skips the incidents that were resolved long before.
    theirs = columns.analyte_id.in_(ids)
    lasting = (theirs & columns.resolved.is_(None)) | (theirs & (columns.resolved >= period.start))
    query = incidents.named().where(lasting, incidents.STANDING, columns.opened < period.end)
    return all_rows(IncidentRow, tx.execute(query))


def suspect(tx: Connection, ids: Ids, start: datetime | int, end: datetime) -> Sequence[SuspectReading]:
    """The readings of that time that are suspect and not replaced, each with its `incident_id`."""
    columns = readings.c
    query = select(
        columns.id, columns.analyte_id, columns.time, columns.sample, suspects.c.incident_id
    ).join_from(readings, suspects)
    query = query.where(columns.analyte_id.in_(ids), columns.time >= start, columns.time < end, COUNTED)
    query = query.where(suspects.c.superseded_at.is_(None), columns.replaced_by.is_(None))
    return all_rows(SuspectReading, tx.execute(query))


def notices_during(tx: Connection, period: Period) -> list[NoticeRow]:
    """Return the notices of the period, and older conditions that still stood in it."""
    columns = verdicts.notices.c
    stood = (columns.subject > "") & (columns.cleared_at.is_(None) | (columns.cleared_at >= period.start))
    older = [
        row
        for row in all_rows(NoticeRow, tx.execute(notices.named().where(stood)))
        if row.time < period.start
    ]
    return [*older, *all_rows(NoticeRow, tx.execute(notices.named().where(period.holds(columns.time))))]


def files_of(tx: Connection, instrument: str, period: Period, file_ids: Ids) -> list[FileRow]:
    """The versions taken in the period, and those named, oldest first."""
    taken = select(files).where(files.c.instrument == instrument, period.holds(files.c.taken_at))
    by_id = {row.id: row for row in all_rows(FileRow, tx.execute(taken))}
    for batch in bulk.batches([file_id for file_id in file_ids if file_id not in by_id]):
        by_id |= {
            row.id: row for row in all_rows(FileRow, tx.execute(select(files).where(files.c.id.in_(batch))))
        }
    return [by_id[file_id] for file_id in sorted(by_id)]


def actions(tx: Connection, period: Period) -> Sequence[AuditRow]:
    return all_rows(
        AuditRow,
        tx.execute(select(audit).where(period.holds(audit.c.time)).order_by(audit.c.time, audit.c.id)),
    )


def undelivered(tx: Connection, period: Period) -> list[Undelivered]:
    """Messages that still fail, and with a `recipient`, those given up in the period."""
    table_columns = messages.c
    columns = table_columns.created_at, table_columns.instrument, table_columns.subject, table_columns.waiting
    failing = select(*columns, table_columns.error, null().label("recipient")).where(
        table_columns.due_at > 0, table_columns.error.is_not(None)
    )
    given_up = select(*columns, deliveries.c.error, deliveries.c.recipient).join_from(deliveries, messages)
    return [
        *all_rows(Undelivered, tx.execute(failing.where(table_columns.created_at < period.end))),
        *all_rows(
            Undelivered,
            tx.execute(given_up.where(deliveries.c.error.is_not(None), period.holds(deliveries.c.time))),
        ),
    ]
