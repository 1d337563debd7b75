"""What all channels share."""

import os
from collections.abc import Sequence
from datetime import datetime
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


class Unreachable(QcdError):
    """No message can be sent this way just now. Its text says why, and holds no secret."""


def secret(variable: str, purpose: str) -> str:
    if not (value := os.environ.get(variable)):
        raise Unreachable(f"the environment variable {variable} is not set; it must hold {purpose}")
    return value
