"""A database that cannot be used. It holds the outbox, so this alone is mailed past it."""

import logging
import threading
import time

from qcd.alerts import direct
from qcd.lab import Lab
from qcd.service import nodes
from qcd.store import StoreError

log = logging.getLogger(__name__)

_ALERT_AFTER = 120.0
_OVER_AFTER = 8.0
"""Whoever met the error tries again within this time, so no new error by then means that it is over."""


class DatabaseOutage:
    """Tracks whether the database is failing, and mails when that lasts and when it ends."""

    def __init__(self, lab: Lab) -> None:
        self._lab = lab
        self._lock = threading.Lock()
        self._first = self._last = float("-inf")
        self._message = ""
        self._logged: set[str] = set()
        self._written_since = True
        self._alerted = False

    def note(self, error: StoreError) -> None:
        with self._lock:
            now = time.monotonic()
            if not self._message:
                self._first, self._logged = now, set()
            if str(error) not in self._logged:
                self._logged.add(str(error))
                log.error("Nothing is lost, and qcd keeps trying, but %s", error)
            self._last, self._message, self._written_since = now, str(error), False

    @property
    def current(self) -> str | None:
        """The error, until a write has worked again: a wait for a locked database is silent."""
        over = self._written_since and time.monotonic() - self._last >= _OVER_AFTER
        return None if over else self._message

    def alert_if_lasting(self) -> None:
        if self.current and not self._alerted and self._last - self._first >= _ALERT_AFTER:
            text = f"{self._message}. Files are taken as soon as it works again."
            self._alerted = self._mail("No result is being judged", text)

    def see_if_over(self) -> None:
        if not self._written_since:
            nodes.show_alive(self._lab)
            self._written_since = True
        with self._lock:
            if self.current or not self._message:
                return
            self._message = ""
        log.info("The database works again")
        if self._alerted:
            self._mail("Results are judged again", "the database works again. There is nothing to do.")
            self._alerted = False

    def _mail(self, subject: str, text: str) -> bool:
        settings = self._lab.settings
        return direct.notice(settings, self._lab.now(), subject, f"On {settings.node}, {text}")
