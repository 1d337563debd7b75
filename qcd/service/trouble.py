"""A database that cannot be used. It holds the outbox, so this alone is mailed past it."""

import logging
import threading
import time

from qcd.alerts import direct
from qcd.lab import Lab
from qcd.store import StoreError

log = logging.getLogger(__name__)

_TELL_AFTER = 120.0
_OVER_AFTER = 8.0
"""Whoever met the trouble tries again within this time, so no new error by then means that it is over."""


class DatabaseTrouble:
    def __init__(self, lab: Lab) -> None:
        self._lab = lab
        self._lock = threading.Lock()
        self._first = self._last = float("-inf")
        self._message = ""
        self._told = False

    def note(self, error: StoreError) -> None:
        with self._lock:
            now = time.monotonic()
            # A wait for a locked database can itself take half a minute.
            if now - self._last > _TELL_AFTER:
                self._first, self._told, self._message = now, False, ""
            if str(error) != self._message:
                log.error("Nothing is lost, and qcd keeps trying, but %s", error)
            self._last, self._message = now, str(error)

    @property
    def current(self) -> str | None:
        return self._message if time.monotonic() - self._last < _OVER_AFTER else None

    def tell_if_lasting(self) -> None:
        if self.current and not self._told and self._last - self._first >= _TELL_AFTER:
            settings = self._lab.settings
            text = f"On {settings.node}, {self._message}. Files are taken as soon as it works again."
            self._told = direct.notice(settings, self._lab.now(), "No result is being judged", text)
