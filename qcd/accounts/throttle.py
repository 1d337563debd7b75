"""Slow down the guessing of passwords."""

import threading
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import NamedTuple

from qcd.clock import Clock
from qcd.names import fold

_WINDOW = timedelta(minutes=15)


class _Attempt(NamedTuple):
    time: datetime
    name: str
    address: str


# One address alone cannot use up a name's attempts, and so lock its owner out.
_LIMITS: tuple[tuple[int, Callable[[_Attempt], object]], ...] = (
    (5, lambda attempt: (attempt.name, attempt.address)),
    (20, lambda attempt: attempt.address),
    (30, lambda attempt: attempt.name),
)


class Throttle:
    def __init__(self, clock: Clock) -> None:
        self._clock, self._lock = clock, threading.Lock()
        self._attempts: list[_Attempt] = []

    def wait_before(self, name: str, address: str) -> timedelta | None:
        """None if this attempt may go ahead. It counts from now on, so that parallel ones gain nothing."""
        new = _Attempt(self._clock(), fold(name)[:100], address)
        with self._lock:
            self._attempts = [attempt for attempt in self._attempts if abs(new.time - attempt.time) < _WINDOW]
            for most, key in _LIMITS:
                alike = [attempt for attempt in self._attempts if key(attempt) == key(new)]
                if len(alike) >= most:
                    return alike[-most].time + _WINDOW - new.time
            self._attempts.append(new)
        return None

    def succeeded(self, name: str, address: str) -> None:
        with self._lock:
            self._attempts = [
                attempt for attempt in self._attempts if attempt[1:] != (fold(name)[:100], address)
            ]
