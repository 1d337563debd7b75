"""Messages that wait to be sent, and who got which."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, func, select, union

from qcd.store.database import Database
from qcd.store.fetch import all_rows, first_row
from qcd.store.notices import clear_condition, due_by
from qcd.store.rows import MessageRow, MessageWithPayload
from qcd.store.tables.lab import analytes
from qcd.store.tables.messages import deliveries, early_warnings, message_incidents, messages
from qcd.store.tables.verdicts import findings, incidents, notices

_message = messages.c
UNSENT = _message.due_at > 0
_WAITING = select(*(column for column in messages.c if column.name != "payload")).where(UNSENT)


class Alarm(NamedTuple):
    """A finding that warns or fails."""

    rule: str
    value: float | None
    high: float | None


class Queued(NamedTuple):
    """What decides a waiting message's turn."""

    id: int
    created_at: datetime
    waiting: list[str]
    attempts: int
    analytes: set[int]
    """Of the incidents that it tells of."""
    cleared: set[int]
    """Those of them for which it is the all-clear."""
    is_new_stop: bool


class Queue(NamedTuple):
    """One channel's waiting messages, oldest first."""

    messages: list[Queued]
    newest_sent: int

    def passed_over(self, message: Queued) -> bool:
        return message.id < self.newest_sent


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


def channels_paused(tx: Connection, now: datetime, latest: datetime) -> list[str]:
    """Those whose receiver asked for a pause. One that ends after `latest` shows the clock was set back."""
    query = select(_message.channel).where(UNSENT, _message.not_before > now, _message.not_before <= latest)
    return list(tx.scalars(query))


def _newest_sent(tx: Connection, channel: str) -> int:
    query = select(_message.id).where(_message.channel == channel, _message.sent_at.is_not(None))
    return tx.scalar(query.order_by(_message.id.desc()).limit(1)) or 0


def queue(tx: Connection, channel: str) -> Queue:
    its_own = UNSENT & (_message.channel == channel)
    if not (rows := sorted(tx.execute(_WAITING.where(its_own)), key=lambda row: row.id)):
        return Queue([], 0)
    about = select(_message.id, incidents.c.analyte_id, message_incidents.c.reason).where(its_own)
    reasons: dict[int, list[tuple[int, str]]] = defaultdict(list)
    for link in tx.execute(about.join_from(messages, message_incidents).join(incidents)):
        reasons[link.id].append((link.analyte_id, link.reason))
    queued = [
        Queued(
            row.id,
            row.created_at,
            row.waiting,
            row.attempts,
            {analyte for analyte, _ in reasons[row.id]},
            {analyte for analyte, reason in reasons[row.id] if reason in ("resolved", "withdrawn")},
            any(reason in ("opened", "worsened") for _, reason in reasons[row.id]),
        )
        for row in rows
    ]
    return Queue(queued, _newest_sent(tx, channel))


def waiting_messages(tx: Connection) -> list[MessageRow]:
    return sorted(all_rows(MessageRow, tx.execute(_WAITING)), key=lambda message: message.id)


def waiting_message(tx: Connection, message_id: int, wait: bool = True) -> MessageRow | None:
    """Lock a message and return it, if it waits. Unless `wait`, one that another node is sending is None too."""
    query = _WAITING.where(_message.id == message_id).with_for_update(skip_locked=not wait, key_share=True)
    return first_row(MessageRow, tx.execute(query))


def unsent_counts(tx: Connection) -> dict[str, int]:
    return {
        row[0]: row[1]
        for row in tx.execute(select(_message.channel, func.count()).where(UNSENT).group_by(_message.channel))
    }


def stuck_since(tx: Connection, channel: str) -> datetime | None:
    """When the oldest message was made that nobody has got, and after which no other got out."""
    query = select(_message.id, _message.created_at).where(
        UNSENT, _message.sent_at.is_(None), _message.channel == channel
    )
    unsent = tx.execute(query).all()
    newest_sent = _newest_sent(tx, channel) if unsent else 0
    return min((row.created_at for row in unsent if row.id > newest_sent), default=None)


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


def change_waiting(tx: Connection, message_id: int, **values: Any) -> None:
    """Change a message, unless someone has dropped it meanwhile."""
    tx.execute(messages.update().where(_message.id == message_id, UNSENT), values)


def postpone(tx: Connection, channel: str, until: datetime, **values: Any) -> None:
    free = (
        select(_message.id)
        .where(UNSENT, _message.channel == channel)
        .with_for_update(skip_locked=True, key_share=True)
    )
    tx.execute(messages.update().where(_message.id.in_(free)).values(due_at=until, not_before=None, **values))


def notice_subject(message_id: int) -> str:
    """Of the notice that stands while this one message is refused."""
    return f"message {message_id}"


def settle(tx: Connection, message_id: int, outcomes: Mapping[str, str | None], now: datetime) -> None:
    """Take recipients off a message's list, each as reached (None) or with why it was given up."""
    this = _message.id == message_id
    waiting, sent_at = tx.execute(select(_message.waiting, _message.sent_at).where(this)).one()
    for to, error in outcomes.items():
        tx.execute(deliveries.insert().values(message_id=message_id, time=now, recipient=to, error=error))
    values: dict[str, Any] = {"waiting": [to for to in waiting if to not in outcomes]}
    if None in outcomes.values():
        values["sent_at"] = sent_at or now
    if not values["waiting"]:
        values["due_at"] = None
        clear_condition(tx, None, ["undelivered"], notice_subject(message_id), now)
    tx.execute(messages.update().where(this), values)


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


def newest_finding(tx: Connection) -> int:
    return tx.scalar(select(func.max(findings.c.id))) or 0


def alarms_after(tx: Connection, instrument: str, finding_id: int) -> list[Alarm]:
    columns = findings.c
    query = select(columns.rule, columns.value, columns.high).join_from(findings, analytes)
    new = (columns.id > finding_id) & (analytes.c.instrument == instrument)
    return all_rows(Alarm, tx.execute(query.where(new, columns.status.in_(("warn", "fail")))))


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
