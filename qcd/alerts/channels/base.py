"""What all channels share."""

import os
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from qcd.errors import QcdError


class Letter(NamedTuple):
    uid: str
    created_at: datetime
    kind: str
    subject: str
    payload: bytes
    waiting: Sequence[str]


class Refusal(NamedTuple):
    why: str
    permanent: bool


Refusals = dict[str, Refusal]
"""By recipient. Those not named have the message."""


class NotSent(QcdError):
    """Nobody got the message. Its text says why, and holds no secret."""


class Unreachable(NotSent):
    """No message can be sent this way just now."""

    def __init__(self, why: str, retry_after: timedelta | None = None) -> None:
        super().__init__(why)
        self.retry_after = retry_after


class Rejected(NotSent):
    """The message was offered and not taken. The cause may lie in it, so the next one is worth a try."""

    def __init__(self, why: str, permanent: bool = False) -> None:
        super().__init__(why)
        self.permanent = permanent


def secret(variable: str, purpose: str) -> str:
    if not (value := os.environ.get(variable)):
        raise Unreachable(f"the environment variable {variable} is not set; it must hold {purpose}")
    return value
