"""Record what became of an attempt to send: who has the message, when it is tried again, and what to tell people."""

import logging
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

from qcd.alerts.channels.base import NotSent, Refusals, Rejected, Unreachable
from qcd.clock import ticks
from qcd.rules.records import Notice
from qcd.store import Transaction, notices, outbox
from qcd.store.outbox import Queued
from qcd.store.rows import MessageRow
from qcd.text import listing, printable

log = logging.getLogger(__name__)

LONGEST_PAUSE = timedelta(minutes=5)
LONGEST_ASKED_PAUSE = timedelta(days=1)
_GIVE_UP = timedelta(days=7)
"""On a message or a recipient that a working server keeps refusing. A server that is down is tried for ever."""
_TELL_AFTER = timedelta(minutes=15)


def _next_try(message: MessageRow, now: datetime) -> datetime:
    return now + min(timedelta(seconds=2 ** min(message.attempts + 1, 10)), LONGEST_PAUSE)


def _keep_waiting(tx: Transaction, message: MessageRow, why: str | None, now: datetime) -> None:
    outbox.change_waiting(
        tx, message.id, attempts=message.attempts + 1, due_at=_next_try(message, now), error=why
    )


def _waits_for(ahead: Sequence[Queued]) -> str | None:
    return f"it must not overtake message {ahead[0].id}" if ahead else None


def _give_up(tx: Transaction, message: MessageRow, to: Sequence[str], why: str, now: datetime) -> None:
    outbox.settle(tx, message.id, dict.fromkeys(to, why), now)
    text = f"“{message.subject}” did not reach {listing(to)} and is given up: {why}."
    log.warning("%s", text)
    # Word of a lost notice could be lost in turn, without end.
    tell_at = None if message.kind == "notice" else now
    notices.add(
        tx, message.instrument, None, Notice(ticks(now), ticks(now), "undelivered", None, text), tell_at
    )


def held(tx: Transaction, message: MessageRow, ahead: Sequence[Queued], now: datetime) -> None:
    _keep_waiting(tx, message, _waits_for(ahead), now)


def not_sent(tx: Transaction, message: MessageRow, error: NotSent, passed_over: bool, now: datetime) -> None:
    """Record a failure. `passed_over` says that a later message got through, so the channel itself works."""
    why = printable(str(error))
    _keep_waiting(tx, message, why, now)
    if isinstance(error, Unreachable):
        pause = min(error.retry_after or timedelta(0), LONGEST_ASKED_PAUSE)
        until = now + pause if pause > timedelta(0) else _next_try(message, now)
        outbox.postpone(tx, message.channel, until, error=why)
        outbox.change_waiting(tx, message.id, not_before=now + pause if pause else None)
    elif isinstance(error, Rejected):
        if error.permanent or (passed_over and now - message.created_at > _GIVE_UP):
            _give_up(tx, message, message.waiting, why, now)
            return
        if passed_over:
            text = (
                f"“{message.subject}” is not getting out by {message.channel}, though later messages are: "
                f"{why}. It is tried again; see `qcd messages list`."
            )
            alert_after = None if message.kind == "notice" else _TELL_AFTER
            subject = outbox.notice_subject(message.id)
            notices.raise_condition(tx, None, "undelivered", subject, text, now, alert_after)
            return
    text = f"Messages by {message.channel} are not getting out: {why}. They are kept and tried again."
    # A mail about mail that cannot go would arrive only when it is no longer true.
    alert_after = None if message.channel in ("mail", "folder") else _TELL_AFTER
    notices.raise_condition(tx, None, "undelivered", message.channel, text, now, alert_after)


def sent(
    tx: Transaction,
    message: MessageRow,
    offered: Sequence[str],
    refusals: Refusals,
    ahead: Sequence[Queued],
    now: datetime,
) -> None:
    """Record the server's answer for each recipient who was `offered` the message."""
    notices.clear_condition(tx, None, ["undelivered"], message.channel, now)
    settled: dict[str, str | None] = {}
    for to in offered:
        subject = f"{message.channel} {to}"
        if (refusal := refusals.get(to)) is None:
            settled[to] = None
            notices.clear_condition(tx, None, ["undelivered"], subject, now)
            log.info("Sent to %s: %s", to, message.subject)
            continue
        why, final = printable(refusal.why), refusal.permanent or now - message.created_at > _GIVE_UP
        if final:
            settled[to] = why
        text = f"A message to {to} was refused ({why}). {'Check that address.' if final else 'It is tried again.'}"
        notices.raise_condition(tx, None, "undelivered", subject, text, now, timedelta(0) if final else None)
    errors = printable("; ".join(f"{to}: {refusal.why}" for to, refusal in refusals.items()))
    _keep_waiting(
        tx, message, errors or (_waits_for(ahead) if len(offered) < len(message.waiting) else None), now
    )
    outbox.settle(tx, message.id, settled, now)
    _give_up_overtaken(tx, message, settled, ahead, now)


def _give_up_overtaken(
    tx: Transaction,
    message: MessageRow,
    settled: Mapping[str, str | None],
    ahead: Sequence[Queued],
    now: datetime,
) -> None:
    """An alert after its all-clear, or an all-clear after the next stop, would mislead."""
    reached = [to for to, error in settled.items() if error is None]
    for queued in ahead:
        older = outbox.waiting_message(tx, queued.id, wait=False) if {*reached} & {*queued.waiting} else None
        if older and (to := [to for to in older.waiting if to in reached]):
            _give_up(tx, older, to, f"{older.error}, and the newer message {message.id} could not wait", now)
