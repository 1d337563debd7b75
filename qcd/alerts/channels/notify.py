"""Teams, Slack and other services, through Apprise."""

from typing import Any

from qcd.alerts.channels import shortening
from qcd.alerts.channels.base import Letter, Refusals, Rejected, Unreachable, secret
from qcd.config.service import Notify

_SEPARATOR = 12
"""Characters that Apprise may put around a title that it joins to the body."""


def _fitted(service: Any, title: str, body: str) -> tuple[str, str]:
    """Cut both to the service's limits, which Apprise knows but by default leaves to the service to enforce."""
    if service.overflow_mode == "split" or service.body_maxlen <= 0:
        return title, body
    room = service.body_maxlen
    if service.title_maxlen > 0:
        title = shortening.text(title, service.title_maxlen)
    if service.title_maxlen <= 0 or service.overflow_amalgamate_title:
        title = shortening.text(title, room // 2)
        room -= len(title) + _SEPARATOR
    return title, shortening.text(body, room)


def send(service: Notify, letter: Letter) -> Refusals:
    try:
        import apprise
    except ImportError:
        raise Unreachable("Apprise is missing; install qcd again with the notify extra") from None
    target = apprise.Apprise()
    if not target.add(secret(service.url_env, "an Apprise address")):
        raise Unreachable(f"{service.url_env} does not hold an address that Apprise knows")
    tones = {
        "recalibrate": apprise.NotifyType.FAILURE,
        "check": apprise.NotifyType.FAILURE,
        "resolved": apprise.NotifyType.SUCCESS,
    }
    tone = tones.get(letter.kind, apprise.NotifyType.WARNING)
    title, body = letter.subject, letter.payload.decode()
    for receiver in target:
        title, body = _fitted(receiver, title, body)
    if not target.notify(body, title, tone, body_format=apprise.NotifyFormat.TEXT):
        raise Rejected(f"the service in {service.url_env} did not take the message")
    return {}
