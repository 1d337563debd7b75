"""The audit trail, and what people add to the record: notes and studies."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, select

from qcd.store.fetch import all_rows, first_row
from qcd.store.rows import NoteRow, StudyRow
from qcd.store.tables.lab import audit, notes, studies


class Signature(NamedTuple):
    who: str
    reason: str | None
    time: datetime


def record(
    tx: Connection,
    signature: Signature,
    action: str,
    subject: str,
    *,
    instrument: str | None = None,
    analyte: str | None = None,
    old: object = None,
    new: object = None,
) -> None:
    values = {"action": action, "subject": subject, "instrument": instrument, "analyte": analyte}
    tx.execute(audit.insert(), {**signature._asdict(), **values, "old": old, "new": new})


def add_note(
    tx: Connection, instrument: str, analyte_id: int | None, time: datetime, who: str, text: str
) -> None:
    tx.execute(
        notes.insert().values(instrument=instrument, analyte_id=analyte_id, time=time, who=who, text=text)
    )


def notes_between(tx: Connection, instrument: str, start: datetime, end: datetime) -> Sequence[NoteRow]:
    query = select(notes).where(notes.c.instrument == instrument, notes.c.time >= start, notes.c.time < end)
    return all_rows(NoteRow, tx.execute(query.order_by(notes.c.time, notes.c.id)))


def add_study(tx: Connection, instrument: str, time: datetime, who: str, data: dict[str, Any]) -> int:
    values = {"instrument": instrument, "time": time, "who": who, "data": data}
    study_id: int = tx.execute(studies.insert().returning(studies.c.id), values).scalar_one()
    return study_id


def studies_between(tx: Connection, start: datetime, end: datetime) -> Sequence[StudyRow]:
    return all_rows(
        StudyRow,
        tx.execute(
            select(studies).where(studies.c.time >= start, studies.c.time < end).order_by(studies.c.id)
        ),
    )


def study(tx: Connection, study_id: int) -> StudyRow | None:
    return first_row(StudyRow, tx.execute(select(studies).where(studies.c.id == study_id)))
