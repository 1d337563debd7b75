"""Notices. A condition is a notice with a subject: it stands, once, until it is cleared."""

import logging
from collections.abc import Collection, Sequence
from datetime import datetime, timedelta

from sqlalchemy import ColumnElement, Connection, select

from qcd.model import NoticeKind
from qcd.rules.records import Notice
from qcd.store import bulk
from qcd.store.fetch import Query, all_rows
from qcd.store.rows import NoticeRow
from qcd.store.tables.lab import analytes
from qcd.store.tables.verdicts import notices
from qcd.text import printable

log = logging.getLogger(__name__)

_notice = notices.c
CURRENT = _notice.superseded_at.is_(None)
STANDING = (_notice.subject > "") & _notice.cleared_at.is_(None)


def _about(instrument: str | None, kinds: Collection[NoticeKind], subject: str) -> ColumnElement[bool]:
    return (
        (_notice.subject == subject)
        & _notice.cleared_at.is_(None)
        & (_notice.instrument == instrument)
        & _notice.kind.in_(kinds)
    )


def node_subject(topic: str, node: str) -> str:
    """Of a `configuration` notice, which is about one node's own set-up."""
    return f"{topic} of {node}"


def is_of_other_node(notice: NoticeRow, node: str) -> bool:
    return notice.kind == "configuration" and (notice.subject or "").partition(" of ")[2] not in ("", node)


def raise_condition(
    tx: Connection,
    instrument: str | None,
    kind: NoticeKind,
    subject: str,
    message: str,
    now: datetime,
    alert_after: timedelta | None = timedelta(0),
) -> None:
    """Raise a condition. People hear of it after `alert_after` if it still stands; None alerts nobody.

    A new message for a standing condition replaces the old one, and is not told again.
    """
    message = printable(message)
    standing = tx.execute(select(notices).where(_about(instrument, [kind], subject))).first()
    if standing and standing.message == message:
        return
    values = {"instrument": instrument, "kind": kind, "subject": subject, "message": message}
    values |= {"time": now, "known_at": now, "tell_at": None if alert_after is None else now + alert_after}  # type: ignore[dict-item]
    if standing:
        bulk.update(tx, notices, [standing.id], cleared_at=now, superseded_at=now, tell_at=None)
        values |= {"time": standing.time, "told_at": standing.told_at}
        if standing.told_at or standing.tell_at:
            values["tell_at"] = standing.tell_at
    tx.execute(notices.insert(), values)
    log.warning("%s%s", f"{instrument}: " if instrument else "", message)


def clear_condition(
    tx: Connection, instrument: str | None, kinds: Collection[NoticeKind], subject: str, now: datetime
) -> None:
    tx.execute(
        notices.update().where(_about(instrument, kinds, subject)).values(cleared_at=now, tell_at=None)
    )


def add(
    tx: Connection, instrument: str | None, analyte_id: int | None, notice: Notice, tell_at: datetime | None
) -> None:
    tx.execute(
        notices.insert().values(
            instrument=instrument, analyte_id=analyte_id, tell_at=tell_at, **notice._asdict()
        )
    )


def has_said(tx: Connection, instrument: str, kind: NoticeKind, message: str) -> bool:
    query = select(_notice.id).where(_notice.instrument == instrument, _notice.kind == kind, CURRENT)
    return tx.execute(query.where(_notice.message == message).limit(1)).first() is not None


def given_since(tx: Connection, instrument: str, kinds: Collection[NoticeKind], time: datetime) -> bool:
    query = select(_notice.id).where(_notice.instrument == instrument, _notice.kind.in_(kinds))
    return tx.execute(query.where(_notice.time > time).limit(1)).first() is not None


def take_back(tx: Connection, instrument: str, kind: NoticeKind, beginning: str, now: datetime) -> None:
    """Supersede the notices that begin with these words and still wait to be told."""
    waiting = (_notice.instrument == instrument) & (_notice.kind == kind) & (_notice.tell_at > now)
    chosen = waiting & _notice.message.startswith(beginning, autoescape=True)
    tx.execute(notices.update().where(chosen).values(superseded_at=now, tell_at=None))


def named() -> Query:
    """Current notices, with `analyte` where they are about one."""
    query = select(notices, analytes.c.name.label("analyte"))
    return query.outerjoin_from(notices, analytes, analytes.c.id == _notice.analyte_id).where(CURRENT)


def standing(tx: Connection, instrument: str | None = None) -> Sequence[NoticeRow]:
    """Return the standing conditions. Without an instrument: those of all, and the lab's own."""
    query = named().where(STANDING)
    rows = all_rows(
        NoticeRow, tx.execute(query.where(_notice.instrument == instrument) if instrument else query)
    )
    return sorted(rows, key=lambda row: (row.time, row.id))


def due_by(time: datetime) -> ColumnElement[bool]:
    """No notice is held for an hour, so one due later than that shows that the clock was set back."""
    return (_notice.tell_at <= time) | (_notice.tell_at > time + timedelta(hours=1))


def undecided(tx: Connection, instrument: str | None, until: datetime) -> Sequence[NoticeRow]:
    rows = all_rows(NoticeRow, tx.execute(named().where(due_by(until), _notice.instrument == instrument)))
    return sorted(rows, key=lambda row: (row.time, row.id))


def kinds_told_since(tx: Connection, instrument: str | None, time: datetime) -> set[str]:
    return set(
        tx.scalars(
            select(_notice.kind).where(_notice.told_at > time, _notice.instrument == instrument).distinct()
        )
    )


def claim(tx: Connection, ids: Sequence[int]) -> bool:
    """Take these off the undecided. False if someone else has decided on one meanwhile."""
    taken = sum(
        tx.execute(
            notices.update().where(_notice.id.in_(batch), _notice.tell_at.is_not(None)).values(tell_at=None)
        ).rowcount
        for batch in bulk.batches(ids)
    )
    return taken == len(ids)


def mark_told(tx: Connection, ids: Sequence[int], now: datetime) -> None:
    bulk.update(tx, notices, ids, told_at=now)
