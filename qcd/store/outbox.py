"""Messages that wait to be sent, and who got which."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, func, select, union

from qcd.store.database import Database
from qcd.store.fetch import first_row
from qcd.store.notices import due_by
from qcd.store.rows import MessageWithPayload
from qcd.store.tables.lab import analytes
from qcd.store.tables.messages import deliveries, early_warnings, message_incidents, messages
from qcd.store.tables.verdicts import findings, incidents, notices

_message = messages.c
UNSENT = _message.due_at > 0


def add(tx: Connection, values: Mapping[str, Any], about: Mapping[int, str]) -> None:
    """Queue a message. `about` gives, by incident id, why the message tells of it."""
    start = {"attempts": 0, "due_at": values["created_at"]}
    message_id = tx.execute(messages.insert().returning(_message.id), {**start, **values}).scalar_one()
    if about:
        links = [
            {"message_id": message_id, "incident_id": incident_id, "reason": reason}
            for incident_id, reason in about.items()
        ]
        tx.execute(message_incidents.insert(), links)


def channels_due(tx: Connection, now: datetime | None, latest: datetime | None = None) -> list[str]:
    """Without `now`, all that have a message waiting. One due after `latest` shows the clock was set back."""
    query = select(_message.channel).where(UNSENT).distinct()
    if now:
        query = query.where((_message.due_at <= now) | (_message.due_at > (latest or _message.due_at)))
    return list(tx.scalars(query))


def unsent_ids(tx: Connection, channel: str) -> list[int]:
    return sorted(tx.scalars(select(_message.id).where(UNSENT, _message.channel == channel)))


def unsent_counts(tx: Connection) -> dict[str, int]:
    return {
        row[0]: row[1]
        for row in tx.execute(select(_message.channel, func.count()).where(UNSENT).group_by(_message.channel))
    }


def oldest_untried(tx: Connection, channels: Sequence[str]) -> datetime | None:
    """When the oldest message was made that nobody has got yet."""
    query = select(_message.created_at).where(
        UNSENT, _message.sent_at.is_(None), _message.channel.in_(channels)
    )
    return min(tx.scalars(query), default=None)


class Claim:
    """A message that is this sender's alone until the claim ends."""

    def __init__(self, database: Database, message: MessageWithPayload, held: Connection | None) -> None:
        self._database, self.message, self._held = database, message, held

    @contextmanager
    def recording(self) -> Iterator[Connection]:
        if self._held:
            yield self._held
        else:
            with self._database.write() as tx:
                yield tx


@contextmanager
def claim(database: Database, message_id: int) -> Iterator[Claim | None]:
    """Claim a message for sending. None if it has been sent, or another node is sending it.

    PostgreSQL holds the row until the outcome is recorded. An SQLite file has one service, and there
    a transaction held open for a slow mail server would stop all judging.
    """
    query = select(messages).where(_message.id == message_id, UNSENT)
    if database.path:
        with database.read() as tx:
            message = first_row(MessageWithPayload, tx.execute(query))
        yield Claim(database, message, None) if message else None
    else:
        with database.write() as tx:
            message = first_row(
                MessageWithPayload, tx.execute(query.with_for_update(skip_locked=True, key_share=True))
            )
            yield Claim(database, message, tx) if message else None


def change(tx: Connection, message_id: int, **values: Any) -> None:
    tx.execute(messages.update().where(_message.id == message_id), values)


def postpone(tx: Connection, channel: str, until: datetime) -> None:
    free = (
        select(_message.id)
        .where(UNSENT, _message.channel == channel)
        .with_for_update(skip_locked=True, key_share=True)
    )
    tx.execute(messages.update().where(_message.id.in_(free)).values(due_at=until))


def add_deliveries(
    tx: Connection, message_id: int, now: datetime, outcomes: Mapping[str, str | None]
) -> None:
    rows = [
        {"message_id": message_id, "time": now, "recipient": to, "error": error}
        for to, error in outcomes.items()
    ]
    if rows:
        tx.execute(deliveries.insert(), rows)


def instruments_with_pending_alerts(tx: Connection, now: datetime) -> set[str | None]:
    changed = select(analytes.c.instrument).join_from(incidents, analytes).where(incidents.c.pending)
    return set(tx.scalars(union(changed, select(notices.c.instrument).where(due_by(now)))))


def any_failure(tx: Connection, instrument: str, first: datetime, last: datetime) -> bool:
    columns = findings.c
    query = select(columns.id).where(
        columns.analyte_id.in_(select(analytes.c.id).where(analytes.c.instrument == instrument)),
        columns.time.between(first, last),
        columns.status == "fail",
        columns.superseded_at.is_(None),
    )
    return tx.scalar(query.limit(1)) is not None


def early_warnings_told(tx: Connection, analyte_ids: Sequence[int]) -> dict[tuple[int, str], datetime]:
    columns = early_warnings.c
    query = select(columns.analyte_id, columns.control, func.max(columns.time)).where(
        columns.analyte_id.in_(analyte_ids)
    )
    return {
        (row[0], row[1]): row[2] for row in tx.execute(query.group_by(columns.analyte_id, columns.control))
    }


def add_early_warning(tx: Connection, analyte_id: int, control: str, time: datetime) -> None:
    tx.execute(early_warnings.insert().values(analyte_id=analyte_id, control=control, time=time))
