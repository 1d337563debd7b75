"""Lists for people to page through, newest first. `before` is the id of the last row already seen."""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from sqlalchemy import Column, ColumnElement, Connection, func, select

from qcd.store import bulk, incidents, instruments, notices
from qcd.store.charts import named_calibrations
from qcd.store.exports import Filter
from qcd.store.fetch import Query, all_rows, first_row
from qcd.store.rows import (
    AnalyteRow,
    AuditRow,
    CalibrationRow,
    DeliveryRow,
    FileRow,
    FindingRow,
    FindingWithSample,
    IncidentEventRow,
    IncidentRow,
    MessageRow,
    NoteRow,
    NoticeRow,
    ReadingRow,
    StudyRow,
)
from qcd.store.runs import RunRow
from qcd.store.tables import verdicts
from qcd.store.tables.lab import analytes, audit, notes, studies
from qcd.store.tables.messages import deliveries, message_incidents, messages
from qcd.store.tables.results import files, readings, runs
from qcd.store.tables.verdicts import calibrations, findings, incident_events

_incident = verdicts.incidents.c


class _Numbered(Protocol):
    @property
    def id(self) -> int: ...


Listed = TypeVar("Listed", bound=_Numbered)


class Page(NamedTuple, Generic[Listed]):
    rows: Sequence[Listed]
    older: int | None
    """The `before` of the next page, if there is one."""


class NoticeText(NamedTuple):
    """What a notice says, and of which instrument."""

    instrument: str | None
    message: str


def _page(
    tx: Connection, row_type: type[Listed], query: Query, order: Column[Any], before: int | None, size: int
) -> Page[Listed]:
    key = order.table.c.id
    if before and (last := tx.scalar(select(order).where(key == before))) is not None:
        query = query.where(order <= last, (order < last) | (key < before))
    query = query.order_by(None).order_by(order.desc(), key.desc())
    rows = all_rows(row_type, tx.execute(query.limit(size + 1)))
    return Page(rows[:size], rows[size - 1].id if len(rows) > size else None)


def closed_incidents(
    tx: Connection, instrument: str | None, before: int | None, size: int
) -> Page[IncidentRow]:
    query = incidents.named().where(~incidents.OPEN)
    query = query.where(analytes.c.instrument == instrument) if instrument else query
    return _page(tx, IncidentRow, query, _incident.opened, before, size)


def incidents_of(tx: Connection, analyte_id: int, size: int) -> Page[IncidentRow]:
    return _page(
        tx,
        IncidentRow,
        incidents.named().where(_incident.analyte_id == analyte_id),
        _incident.opened,
        None,
        size,
    )


def incidents_opened(
    tx: Connection, instrument: str, start: datetime, end: datetime
) -> Sequence[IncidentRow]:
    query = incidents.named().where(analytes.c.instrument == instrument, _incident.opened.between(start, end))
    return all_rows(IncidentRow, tx.execute(query))


def events_of(tx: Connection, incident_ids: Collection[int]) -> Sequence[IncidentEventRow]:
    columns = incident_events.c
    return all_rows(
        IncidentEventRow,
        tx.execute(select(incident_events).where(columns.incident_id.in_(incident_ids)).order_by(columns.id)),
    )


def messages_about(tx: Connection, incident_ids: Collection[int]) -> Sequence[MessageRow]:
    about = select(message_incidents.c.message_id).where(message_incidents.c.incident_id.in_(incident_ids))
    query = select(*(column for column in messages.c if column.name != "payload"))
    return all_rows(MessageRow, tx.execute(query.where(messages.c.id.in_(about)).order_by(messages.c.id)))


def deliveries_of(tx: Connection, message_ids: Sequence[int]) -> list[DeliveryRow]:
    query = select(deliveries).order_by(deliveries.c.id)
    return [
        row
        for batch in bulk.batches(message_ids)
        for row in all_rows(DeliveryRow, tx.execute(query.where(deliveries.c.message_id.in_(batch))))
    ]


def file_versions(
    tx: Connection, instrument: str | None, with_remark: bool, before: int | None, size: int
) -> Page[FileRow]:
    query = select(files).where(files.c.instrument == instrument) if instrument else select(files)
    query = query.where(files.c.message.is_not(None)) if with_remark else query
    return _page(tx, FileRow, query, files.c.taken_at if instrument else files.c.id, before, size)


def _runs_meeting(only: Filter) -> list[ColumnElement[bool]]:
    conditions: list[ColumnElement[bool]] = [runs.c.superseded_at.is_(None)]
    conditions += [runs.c.instrument == only.instrument] if only.instrument else []
    conditions += [runs.c.end >= only.since] if only.since else []
    return conditions + ([runs.c.time < only.until] if only.until else [])


def latest_runs(
    tx: Connection, only: Filter, with_reruns: bool, before: int | None, size: int
) -> Page[RunRow]:
    query = select(runs).where(*_runs_meeting(only))
    return _page(
        tx, RunRow, query.where(runs.c.to_rerun > 0) if with_reruns else query, runs.c.time, before, size
    )


def to_rerun(tx: Connection, only: Filter) -> int:
    """How many results of those runs are still to be rerun."""
    return int(tx.scalar(select(func.sum(runs.c.to_rerun)).where(*_runs_meeting(only))) or 0)


def audit_trail(tx: Connection, only: Filter, before: int | None, size: int) -> Page[AuditRow]:
    query = select(audit)
    if only.instrument:
        query = query.where(audit.c.instrument.in_(instruments.names_of(tx, only.instrument)))
    query = query.where(audit.c.time >= only.since) if only.since else query
    query = query.where(audit.c.time < only.until) if only.until else query
    return _page(tx, AuditRow, query, audit.c.time, before, size)


def saved_studies(tx: Connection, before: int | None, size: int) -> Page[StudyRow]:
    return _page(tx, StudyRow, select(studies), studies.c.time, before, size)


def calibrations_of(tx: Connection, analyte_id: int, before: int | None, size: int) -> Page[CalibrationRow]:
    columns = calibrations.c
    query = named_calibrations(columns.analyte_id == analyte_id, columns.superseded_at.is_(None))
    return _page(tx, CalibrationRow, query, columns.time, before, size)


def calibrations_in_force(tx: Connection) -> Sequence[CalibrationRow]:
    columns = calibrations.c
    last = select(columns.id).where(columns.analyte_id == analytes.c.id, columns.superseded_at.is_(None))
    last = last.order_by(columns.time.desc(), columns.id.desc()).limit(1)
    ids = [
        calibration_id
        for calibration_id in tx.scalars(select(last.scalar_subquery()).select_from(analytes))
        if calibration_id
    ]
    in_force = (
        row
        for batch in bulk.batches(ids)
        for row in all_rows(CalibrationRow, tx.execute(named_calibrations(columns.id.in_(batch))))
    )
    return sorted(in_force, key=lambda row: (row.instrument, row.analyte.casefold()))


def calibration_by_digest(tx: Connection, analyte_id: int, digest: int) -> CalibrationRow | None:
    query = named_calibrations(calibrations.c.digest == digest)
    rows = all_rows(CalibrationRow, tx.execute(query.order_by(calibrations.c.id.desc())))
    return next((row for row in rows if row.analyte_id == analyte_id), None)


def latest_findings(
    tx: Connection, analyte_id: int, start: datetime, end: datetime, size: int
) -> Page[FindingWithSample]:
    columns = findings.c
    query = select(findings, readings.c.sample).outerjoin_from(findings, readings)
    query = query.where(columns.analyte_id == analyte_id, columns.time >= start, columns.time < end)
    return _page(
        tx, FindingWithSample, query.where(columns.superseded_at.is_(None)), columns.time, None, size
    )


def findings_on(tx: Connection, reading: ReadingRow) -> Sequence[FindingRow]:
    """Return a reading's findings, superseded ones too."""
    columns = findings.c
    query = select(findings).where(columns.analyte_id == reading.analyte_id, columns.time == reading.time)
    return all_rows(
        FindingRow, tx.execute(query.where(columns.reading_id == reading.id).order_by(columns.id))
    )


def amendment_of(tx: Connection, reading: ReadingRow) -> int | None:
    columns = readings.c
    query = select(columns.id).where(columns.analyte_id == reading.analyte_id, columns.time == reading.time)
    amendment_id: int | None = tx.scalar(query.where(columns.amends == reading.id))
    return amendment_id


def latest_notes(tx: Connection, instrument: str, analyte_id: int | None, size: int) -> Page[NoteRow]:
    """Return the notes on the whole instrument, and on that analyte."""
    columns = notes.c
    about = columns.analyte_id.is_(None) | (columns.analyte_id == analyte_id)
    return _page(
        tx, NoteRow, select(notes).where(columns.instrument == instrument, about), columns.time, None, size
    )


def passing_notices(tx: Connection, instrument: str, since: datetime, size: int) -> Page[NoticeRow]:
    """Return the notices that are not conditions, which stand until they are cleared."""
    columns = verdicts.notices.c
    query = notices.named().where(columns.instrument == instrument, columns.time >= since, _is_passing())
    return _page(tx, NoticeRow, query, columns.time, None, size)


def _is_passing() -> Any:
    # Not `IS NULL`, for which SQLite would take the index of subjects and read years of notices.
    return func.coalesce(verdicts.notices.c.subject, "") == ""


def notice_digest(tx: Connection, since: datetime) -> Sequence[NoticeText]:
    """Each `instrument` and `message` of the passing notices once, the latest first."""
    columns = verdicts.notices.c
    query = select(columns.instrument, columns.message).where(
        columns.time >= since, _is_passing(), notices.CURRENT
    )
    return all_rows(
        NoticeText,
        tx.execute(
            query.group_by(columns.instrument, columns.message).order_by(func.max(columns.time).desc())
        ),
    )


def analyte(tx: Connection, analyte_id: int) -> AnalyteRow | None:
    columns = (column for column in analytes.c if not column.name.startswith("head"))
    return first_row(AnalyteRow, tx.execute(select(*columns).where(analytes.c.id == analyte_id)))


def time_range(tx: Connection, kind: str, since: datetime | None) -> tuple[datetime, datetime] | None:
    """The first and last time of the `readings` or `findings` from `since` on, by one look at each analyte."""
    columns = {"readings": readings, "findings": findings}[kind].c
    times = select(columns.time).where(columns.analyte_id == analytes.c.id).limit(1)
    times = times.where(columns.time >= since) if since else times
    ends = (times.order_by(way).scalar_subquery() for way in (columns.time, columns.time.desc()))
    rows = [row for row in tx.execute(select(*ends).select_from(analytes)) if row[0]]
    return (min(row[0] for row in rows), max(row[1] for row in rows)) if rows else None
