"""The ways out. A channel is one function, which returns whom a message missed, or raises `NotSent`."""

from collections.abc import Callable
from functools import partial

from qcd.alerts.channels import folder, notify, smtp, webhook
from qcd.alerts.channels.base import Letter, Refusals
from qcd.config import Settings

Channel = Callable[[Letter], Refusals]


def named(settings: Settings, name: str) -> Channel | None:
    """None if this configuration has no such channel."""
    kind, _, key = name.partition(":")
    if kind == "mail" and settings.email:
        return partial(smtp.send, settings.email)
    if kind == "folder":
        return partial(folder.send, settings.alerts.outbox)
    if kind == "webhook" and key in settings.webhooks:
        return partial(webhook.send, settings.webhooks[key])
    if kind == "notify" and key in settings.notify:
        return partial(notify.send, settings.notify[key])
    return None
