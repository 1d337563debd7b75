"""Messages that go past the outbox: tests, whose failure must show at once, and word that the database is down."""

import json
import uuid
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from qcd.alerts import channels, mail
from qcd.alerts.channels import folder
from qcd.alerts.channels.base import Letter, NotSent
from qcd.config import Settings

_SUBJECT = "Test: alerts will reach you"


class Trial(NamedTuple):
    worked: bool
    text: str


def _letters(settings: Settings, now: datetime, to: Sequence[str]) -> Iterator[tuple[str, Letter]]:
    everyone = [*settings.recipients(None), *settings.reports.to, *settings.alerts.escalate_to]
    everyone += [address for instrument in settings.instruments.values() for address in instrument.to]
    text = f"This is a test from qcd on {settings.node}. Its mail settings work; there is nothing to do."
    built = mail.build(settings, now, "plain", _SUBJECT, list(dict.fromkeys(to or everyone)), {"text": text})
    yield (
        "mail" if settings.email else "folder",
        Letter(built.uid, now, "test", _SUBJECT, built.data, built.to),
    )
    for name in () if to else settings.webhooks:
        uid = uuid.uuid4().hex
        body = json.dumps({"id": uid, "time": now.isoformat(), "event": "test", "subject": _SUBJECT}).encode()
        yield f"webhook:{name}", Letter(uid, now, "test", _SUBJECT, body, [f"webhook {name}"])
    for name in () if to else settings.notify:
        yield (
            f"notify:{name}",
            Letter(uuid.uuid4().hex, now, "test", _SUBJECT, b"This is a test from qcd.", [name]),
        )


def try_channels(settings: Settings, now: datetime, to: Sequence[str] = ()) -> Iterator[Trial]:
    """With `to`, only mail is tried, and only to those."""
    for name, letter in _letters(settings, now, to):
        channel = channels.named(settings, name)
        assert channel
        try:
            refusals = channel(letter)
        except NotSent as error:
            yield Trial(False, f"Not sent by {name}: {error}.")
            continue
        if name == "folder":
            path = folder.path_of(settings.alerts.outbox, letter)
            yield Trial(True, f"There is no [email] section, so the test mail was written to {path}")
            continue
        for recipient in letter.waiting:
            refusal = refusals.get(recipient)
            yield Trial(
                not refusal, f"Refused for {recipient}: {refusal.why}" if refusal else f"Sent to {recipient}."
            )


def notice(settings: Settings, now: datetime, subject: str, text: str) -> bool:
    """Returns whether the mail went out."""
    built = mail.build(settings, now, "plain", subject, settings.recipients(None), {"text": text})
    channel = channels.named(settings, "mail" if settings.email else "folder")
    assert channel
    try:
        channel(Letter(built.uid, now, "notice", built.subject, built.data, built.to))
    except NotSent:
        return False
    return True
