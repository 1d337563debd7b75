"""Try again, or drop, messages that wait to be sent."""

from collections.abc import Sequence

from qcd.actions.common import sign
from qcd.errors import UsageError
from qcd.lab import Lab
from qcd.store import audit, notices, outbox
from qcd.text import count


def retry(lab: Lab) -> str:
    """Make all that wait due now, also against a receiver's Retry-After."""
    with lab.database.write() as tx:
        waiting = outbox.unsent_counts(tx)
        for channel in waiting:
            outbox.postpone(tx, channel, lab.now())
    if not waiting:
        return "No message is waiting."
    return (
        f"The service tries {count(sum(waiting.values()), 'message')} again within seconds, if it is running."
    )


def drop(lab: Lab, message_ids: Sequence[int], *, who: str, reason: str) -> str:
    """Give messages up for the recipients who do not have them yet. They stay on the record."""
    signature, chosen = sign(lab, who, reason), sorted(set(message_ids))
    if not chosen:
        raise UsageError("choose the messages to drop")
    with lab.database.write() as tx:
        # All are locked first, since a sender that holds one may want a notice that is cleared here.
        messages = []
        for message_id in chosen:
            if not (message := outbox.waiting_message(tx, message_id)):
                raise UsageError(f"message {message_id} is not waiting; it may have been sent meanwhile")
            messages.append(message)
        for message in messages:
            why = f"dropped by {signature.who}: {signature.reason}"
            outbox.settle(tx, message.id, dict.fromkeys(message.waiting, why), signature.time)
            about = f"message {message.id}: {message.subject}"
            audit.record(tx, signature, "drop message", about, instrument=message.instrument)
        still_waiting = outbox.unsent_counts(tx)
        for message in messages:
            if message.channel not in still_waiting:
                for subject in (message.channel, *(f"{message.channel} {to}" for to in message.waiting)):
                    notices.clear_condition(tx, None, ["undelivered"], subject, signature.time)
    return f"Dropped {count(len(chosen), 'message')}."
