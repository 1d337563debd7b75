"""Empty the outbox. Send, then record: after a crash a message may repeat, but none is lost.

A message that fails is passed over. Only an all-clear keeps its place among the messages about its analyte,
for each recipient.
"""

import logging
from collections.abc import Callable, Collection, Sequence
from datetime import datetime, timedelta

from qcd.alerts import channels, outcomes
from qcd.alerts.channels import Channel
from qcd.alerts.channels.base import Letter, NotSent, Refusals, Rejected, Unreachable
from qcd.lab import Lab
from qcd.store import outbox
from qcd.store.outbox import Claim, Queue, Queued

log = logging.getLogger(__name__)

_LONGEST_HOLD = timedelta(minutes=1)
"""So long a new stop waits for an older message that it should follow."""

_unrecorded: dict[str, tuple[Letter, Refusals]] = {}
"""By uid, what went out while the database took no record of it. On a full disk it would else go every few seconds."""


def due(lab: Lab, waiting_too: bool = False) -> list[str]:
    """Return the channels with something to send.

    `waiting_too` adds those that pause after a failure, but never one whose receiver asked for the pause.
    """
    now = lab.now()
    with lab.database.read() as tx:
        names = outbox.channels_due(tx, None if waiting_too else now, now + 2 * outcomes.LONGEST_PAUSE)
        paused = outbox.channels_paused(tx, now, now + outcomes.LONGEST_ASKED_PAUSE) if names else []
    return [name for name in names if name not in paused]


def _no_longer_configured(_: Letter) -> Refusals:
    raise Rejected("its channel is no longer configured", permanent=True)


def _channel(lab: Lab, name: str) -> Channel | None:
    """On a shared database, another node may have the channel that this one lacks."""
    channel = channels.named(lab.settings, name)
    if channel or not lab.database.path:
        return channel
    return channels.named(lab.settings, "folder") if name == "mail" else _no_longer_configured


def _ahead_of(message: Queued, queue: Queue) -> list[Queued]:
    """Return the older messages that one of its recipients must get first."""
    return [
        older
        for older in queue.messages
        if older.id < message.id
        and (older.analytes & message.cleared or older.cleared & message.analytes)
        and {*older.waiting} & {*message.waiting}
    ]


def _next(queue: Queue, tried: Collection[int], after_failure: bool) -> Queued | None:
    """Pick the oldest message. A failure can take as long as a time-out, so those likely to fail go last."""
    message = min(
        (message for message in queue.messages if message.id not in tried),
        key=lambda message: (queue.passed_over(message), after_failure and message.attempts > 0, message.id),
        default=None,
    )
    while message and (ahead := [older for older in _ahead_of(message, queue) if older.id not in tried]):
        message = ahead[0]
    return message


def _free_recipients(message: Queued, ahead: Sequence[Queued], now: datetime) -> list[str]:
    if message.is_new_stop and abs(now - message.created_at) >= _LONGEST_HOLD:
        return message.waiting
    return [to for to in message.waiting if not any(to in older.waiting for older in ahead)]


def _send(channel: Channel, letter: Letter) -> Refusals:
    try:
        return channel(letter)
    except NotSent:
        raise
    except Exception as error:
        log.exception("“%s” could not be sent", letter.subject)
        raise Rejected(f"qcd failed on it ({type(error).__name__}); the log has the details") from None


def _attempt(lab: Lab, channel: Channel, claim: Claim, queued: Queued, queue: Queue) -> NotSent | None:
    """Send a claimed message to those who may have it, and record what came of it."""
    message, ahead = claim.message, _ahead_of(queued, queue)
    to = [to for to in _free_recipients(queued, ahead, lab.now()) if to in message.waiting]
    if message.waiting and not to:
        with claim.recording() as tx:
            outcomes.held(tx, message, ahead, lab.now())
        return None
    letter = Letter(message.uid, message.created_at, message.kind, message.subject, message.payload, to)
    try:
        if letter.uid not in _unrecorded:
            _unrecorded[letter.uid] = letter, _send(channel, letter)
    except NotSent as error:
        with claim.recording() as tx:
            outcomes.not_sent(tx, message, error, queue.passed_over(queued), lab.now())
        return error
    letter, refusals = _unrecorded[letter.uid]
    with claim.recording() as tx:
        outcomes.sent(tx, message, letter.waiting, refusals, ahead, lab.now())
    return None


def deliver(lab: Lab, name: str, stopped: Callable[[], bool] = lambda: False) -> bool:
    """Try each of a channel's messages once. Returns whether it got to the end of them."""
    channel = _channel(lab, name)
    if not channel:
        return False
    tried: set[int] = set()
    after_failure = False
    while True:
        with lab.database.read() as tx:
            queue = outbox.queue(tx, name)
        if not (queued := _next(queue, tried, after_failure)):
            return True
        tried.add(queued.id)
        with outbox.claim(lab.database, queued.id) as claim:
            if not claim or stopped():
                return False
            error = _attempt(lab, channel, claim, queued, queue)
        _unrecorded.pop(claim.message.uid, None)
        if isinstance(error, Unreachable):
            return False
        after_failure |= error is not None
