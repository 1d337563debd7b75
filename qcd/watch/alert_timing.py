"""When an instrument's alerts are sent: once for a backlog, but at once for a failure that cannot wait for it."""

import time
from collections.abc import Callable
from datetime import datetime, timedelta

from qcd.ingest import housekeeping
from qcd.lab import Lab
from qcd.store import files, outbox

SendAlerts = Callable[[str, bool], None]
"""Called with the instrument when its files are all judged, or with True for what is failing now."""

_LONGEST_HOLD = 30.0
"""Files that keep trickling in hold back the alerts on the earlier ones no longer than this."""
_RECENT = timedelta(hours=1)
_LOOK_EVERY = 1.0


class AlertTiming:
    """Holds back an instrument's alerts while files keep coming, so that a backlog makes one mail."""

    def __init__(self, lab: Lab, instrument: str, send_alerts: SendAlerts) -> None:
        self._lab, self._instrument, self._send_alerts = lab, instrument, send_alerts
        self.alerts_pending = False
        self._held_since = self._next_look = 0.0

    def before_file(self, backlog: bool) -> None:
        """Note that a file is about to be judged; `backlog` says that a queue waits behind it."""
        now = time.monotonic()
        if not self.alerts_pending:
            self._next_look = now + _LOOK_EVERY
        if backlog or not self.alerts_pending:
            self._held_since = now
        self.alerts_pending = True

    @property
    def may_hold(self) -> bool:
        return self.alerts_pending and time.monotonic() - self._held_since < _LONGEST_HOLD

    def after_priority_file(self, path: str) -> None:
        """Alert at once if a file that went before the backlog fails.

        A file that passes says nothing, or a failure halfway through the backlog would pass for today's.
        """
        with self._lab.database.read() as tx:
            file = files.latest(tx, self._instrument, path)
        if file and file.first_reading and file.last_reading:
            self._alert_on_failures(file.first_reading, file.last_reading)

    def while_held(self) -> None:
        """Alert on what is failing at this moment, though more files are to come."""
        if self.alerts_pending and time.monotonic() >= self._next_look:
            self._alert_on_failures(self._lab.now() - _RECENT, self._lab.now() + _RECENT)
            self._next_look = time.monotonic() + _LOOK_EVERY

    def _alert_on_failures(self, first: datetime, last: datetime) -> None:
        with self._lab.database.read() as tx:
            failed = outbox.any_failure(tx, self._instrument, first, last)
        if failed:
            self._send_alerts(self._instrument, True)

    def complete(self) -> None:
        if self.alerts_pending:
            housekeeping.run(self._lab, self._instrument)
            self._send_alerts(self._instrument, False)
        self.alerts_pending = False
