"""When an instrument's news is told: once for a backlog, but at once for a failure that cannot wait for it."""

import time
from collections.abc import Callable
from datetime import datetime, timedelta

from qcd.ingest import housekeeping
from qcd.lab import Lab
from qcd.store import files, outbox

Tell = Callable[[str, bool], None]
"""Called with the instrument when its news is complete, or with True for what is failing now."""

_LONGEST_HOLD = 30.0
"""Files that keep trickling in hold back the news of the earlier ones no longer than this."""
_RECENT = timedelta(hours=1)
_LOOK_EVERY = 1.0


class Telling:
    def __init__(self, lab: Lab, instrument: str, tell: Tell) -> None:
        self._lab, self._instrument, self._tell = lab, instrument, tell
        self.untold = False
        self._held_since = self._next_look = 0.0

    def gather(self, backlog: bool) -> None:
        """A file is about to be taken; `backlog` says that a queue waits behind it."""
        now = time.monotonic()
        if not self.untold:
            self._next_look = now + _LOOK_EVERY
        if backlog or not self.untold:
            self._held_since = now
        self.untold = True

    @property
    def may_hold(self) -> bool:
        return self.untold and time.monotonic() - self._held_since < _LONGEST_HOLD

    def jumped(self, path: str) -> None:
        """A file that passes says nothing, or a failure halfway through the backlog would pass for today's."""
        with self._lab.database.read() as tx:
            file = files.latest(tx, self._instrument, path)
        if file and file.first_reading and file.last_reading:
            self._tell_failures(file.first_reading, file.last_reading)

    def held(self) -> None:
        """The news is not complete, but the instrument may be failing at this moment."""
        if self.untold and time.monotonic() >= self._next_look:
            self._tell_failures(self._lab.now() - _RECENT, self._lab.now() + _RECENT)
            self._next_look = time.monotonic() + _LOOK_EVERY

    def _tell_failures(self, first: datetime, last: datetime) -> None:
        with self._lab.database.read() as tx:
            failed = outbox.any_failure(tx, self._instrument, first, last)
        if failed:
            self._tell(self._instrument, True)

    def complete(self) -> None:
        if self.untold:
            housekeeping.run(self._lab, self._instrument)
            self._tell(self._instrument, False)
        self.untold = False
