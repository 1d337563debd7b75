"""Empty the outbox. Send, then record: after a crash a message may repeat, but none is lost."""

import logging
from collections.abc import Callable
from datetime import datetime, timedelta

from qcd.alerts import channels
from qcd.alerts.channels import Channel
from qcd.alerts.channels.base import Letter, Refusal, Refusals, Unreachable
from qcd.lab import Lab
from qcd.store import Transaction, notices, outbox
from qcd.store.rows import MessageRow

log = logging.getLogger(__name__)

_LONGEST_PAUSE = timedelta(minutes=5)
_GIVE_UP = timedelta(days=7)
"""On a recipient whom a working server keeps refusing. A server that is down is tried for ever."""

_unrecorded: dict[str, Refusals] = {}
"""By uid, what went out while the database took no record of it. On a full disk it would else go every few seconds."""


def _next_try(message: MessageRow, now: datetime) -> datetime:
    return now + min(timedelta(seconds=2 ** min(message.attempts + 1, 10)), _LONGEST_PAUSE)


def due(lab: Lab, waiting_too: bool = False) -> list[str]:
    """The channels with something to send; `waiting_too` also tries those that are pausing after a failure."""
    with lab.database.read() as tx:
        return outbox.channels_due(tx, None if waiting_too else lab.now(), lab.now() + 2 * _LONGEST_PAUSE)


def _channel(lab: Lab, name: str) -> Channel | None:
    """On a shared database, another node may have the channel that this one lacks."""
    channel = channels.named(lab.settings, name)
    if channel or not lab.database.path:
        return channel
    if name == "mail":
        return channels.named(lab.settings, "folder")
    return lambda letter: dict.fromkeys(letter.waiting, Refusal("it is no longer configured", permanent=True))


def deliver(lab: Lab, name: str, stopped: Callable[[], bool] = lambda: False) -> bool:
    """Send one channel's messages, oldest first, so that no all-clear overtakes its alert.

    Returns whether it got to the end of them.
    """
    channel = _channel(lab, name)
    if not channel:
        return False
    with lab.database.read() as tx:
        waiting = outbox.unsent_ids(tx, name)
    for message_id in waiting:
        with outbox.claim(lab.database, message_id) as claim:
            if not claim or stopped():
                return False
            message = claim.message
            letter = Letter(*(getattr(message, field) for field in Letter._fields))
            try:
                if letter.uid not in _unrecorded:
                    _unrecorded[letter.uid] = channel(letter)
            except Unreachable as error:
                with claim.recording() as tx:
                    _unreachable(tx, message, str(error), lab.now())
                return False
            with claim.recording() as tx:
                _record(tx, message, _unrecorded[letter.uid], lab.now())
        del _unrecorded[letter.uid]
    return True


def _unreachable(tx: Transaction, message: MessageRow, why: str, now: datetime) -> None:
    outbox.change(tx, message.id, attempts=message.attempts + 1, error=why)
    outbox.postpone(tx, message.channel, _next_try(message, now))
    text = f"Messages by {message.channel} are not getting out: {why}. They are kept and tried again."
    # A mail about mail that cannot go would arrive only when it is no longer true.
    alert_after = None if message.channel in ("mail", "folder") else timedelta(minutes=15)
    notices.raise_condition(tx, None, "undelivered", message.channel, text, now, alert_after)


def _record(tx: Transaction, message: MessageRow, refusals: Refusals, now: datetime) -> None:
    notices.clear_condition(tx, None, ["undelivered"], message.channel, now)
    outcomes: dict[str, str | None] = {}
    for to in message.waiting:
        subject = f"{message.channel} {to}"
        if (refusal := refusals.get(to)) is None:
            outcomes[to] = None
            notices.clear_condition(tx, None, ["undelivered"], subject, now)
            log.info("Sent to %s: %s", to, message.subject)
            continue
        final = refusal.permanent or now - message.created_at > _GIVE_UP
        if final:
            outcomes[to] = refusal.why
        text = f"A message to {to} was refused ({refusal.why}). {'Check that address.' if final else 'It is tried again.'}"
        notices.raise_condition(tx, None, "undelivered", subject, text, now, timedelta(0) if final else None)
    outbox.add_deliveries(tx, message.id, now, outcomes)
    waiting = [to for to in message.waiting if to not in outcomes]
    outbox.change(
        tx,
        message.id,
        waiting=waiting,
        attempts=message.attempts + 1,
        due_at=_next_try(message, now) if waiting else None,
        sent_at=message.sent_at or (now if None in outcomes.values() else None),
        error="; ".join(f"{to}: {refusal.why}" for to, refusal in refusals.items()) or None,
    )
