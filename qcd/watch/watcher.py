"""Watch one instrument's folder, and take its files as they settle."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial

from qcd.ingest.arrival import Arrival
from qcd.ingest.configuration import fingerprint
from qcd.ingest.transaction import FILE_NOTICES
from qcd.lab import Lab
from qcd.processes.pool import Pool
from qcd.store import files, instruments, notices
from qcd.store.files import Seen
from qcd.watch import fetching, last_line, offloading
from qcd.watch.alert_timing import AlertTiming, SendAlerts
from qcd.watch.backlog import Backlog
from qcd.watch.events import Events
from qcd.watch.folder import Folder, Listing, Stamp
from qcd.watch.health import FolderHealth
from qcd.watch.offloading import Group, Offloaded, Taken
from qcd.watch.settling import FEW, Candidate, Settling, Wave

Progress = Callable[[str, int, int], None]

_MOUNT_GRACE = 60.0
"""At boot a share may come later than qcd, and the reports of missed days wait for it."""
GROUP_FILES = 25
_GROUP_BYTES = 150_000
"""A backlog's files share a transaction, which must stay short enough not to hold up a fresh file."""
_GROUP_BYTES_ONCE = 1_000_000
"""A single run has no fresh file to hold up."""
_LOCKED_GRACE = 60.0
_SCAN_SHARE = 0.005
"""Of one core, for all instruments' scans together: large folders are scanned less often."""


class Watcher:
    """Finds one instrument's new and changed files, and has them judged in a good order."""

    def __init__(
        self,
        lab: Lab,
        instrument: str,
        send_alerts: SendAlerts,
        progress: Progress | None = None,
        pool: Pool | None = None,
    ) -> None:
        """Without a `pool`, all files are taken in this process."""
        self.lab, self.instrument, self._progress = lab, instrument, progress
        self._alert_timing = AlertTiming(lab, instrument, send_alerts)
        self.settings = lab.settings
        self.folder = Folder(self.settings, instrument)
        self.blocked_since: float | None = None
        """Set while waiting for the file system, which on a dead share can be for ever."""
        self.backlog = Backlog(partial(fetching.first_reading, lab, instrument, self.folder))
        self._offloaded = Offloaded(lab, instrument, pool)
        self._done = 0
        self._settling = Settling(self.settings.watch.settle.total_seconds())
        self._wake = threading.Event()
        self._touched: deque[str | None] = deque()
        self._events: Events | None = None
        self._next_scan = 0.0
        self._made = time.monotonic()
        self._unannounced = False
        """A scan found files of which no event had told, as on a share."""
        self._locked: dict[str, float] = {}
        self._once = False
        self._fingerprint = fingerprint(self.settings)
        with lab.database.read() as tx:
            self._ledger = files.seen(tx, instrument)
            stored = next(row for row in instruments.listed(tx, retired=True) if row.name == instrument)
            standing = notices.standing(tx, instrument)
        self.health = FolderHealth(lab, instrument, standing)
        self._files_with_notices = {
            row.subject for row in standing if row.subject and row.kind in FILE_NOTICES
        }
        # A file with a notice that was taken away is reported again if it comes back.
        for path in [path for path, seen in self._ledger.items() if seen.retry_unless]:
            if path not in self._files_with_notices:
                del self._ledger[path]
        self._startup_files: set[str] = set()
        """What the first scan found and is not taken yet. At the very first start, this is history."""
        self._first_start = not stored.history_taken
        self._scanned = self._looked = False

    def once(self, stopped: Callable[[], bool] = lambda: False) -> None:
        """Take what is in the folder now."""
        self._once = True
        self.health.single_look()
        self._scan()
        self._next_scan = float("inf")
        with closing(self._offloaded):
            while not stopped() and (wait := self.step()) is not None:
                time.sleep(min(wait, 1.0))

    def wake(self, path: str | None = None) -> None:
        self._touched.append(path)
        self._wake.set()

    def run(self, stopped: Callable[[], bool]) -> None:
        self._events = Events(self.wake)
        try:
            while not stopped():
                self._wake.clear()
                wait = self.step()
                until_scan = max(0.0, self._next_scan - time.monotonic())
                if self._wake.wait(until_scan if wait is None else min(wait, until_scan)) and wait != 0:
                    time.sleep(0.02)  # A file being copied raises an event for every block.
        finally:
            self._events.close()
            self._offloaded.close()

    def step(self) -> float | None:
        """Do one piece of work. Returns the seconds until the next, or None if there is none."""
        self._look()
        in_backlog = bool(self._offloaded) or (bool(self.backlog) and self._done + len(self.backlog) > FEW)
        for path, candidate in self._settled().items():
            if not in_backlog or (candidate.wave and candidate.wave.large):
                self.backlog.add(path, candidate)
            else:
                self._ingest({path: candidate}, fresh=True)
        if self._files_left:
            self._ingest_next()
            return 0.0
        if self._startup_files or (self._alert_timing.may_hold and self._more_coming()):
            self._alert_timing.while_held()
            return min(self._until_due() or 0.0, 0.25)
        self._finish()
        return self._until_due()

    def _more_coming(self) -> bool:
        if self._unannounced and self._done > 1 and not self._settling.more_coming(time.monotonic()):
            self._unannounced = False
            self._scan()
        return self._settling.more_coming(time.monotonic())

    def _until_due(self) -> float | None:
        due = self._settling.next_due()
        return None if due is None else max(0.0, due - time.monotonic())

    @property
    def _files_left(self) -> int:
        return len(self.backlog) + len(self._offloaded)

    def _ingest_next(self) -> None:
        if not self._offloaded.full and (candidates := self._next_group()):
            self._ingest(candidates)
        waiting = self._offloaded.full or not self.backlog
        for group, taken in self._offloaded.finished(timeout=0.05 if waiting else 0):
            self._note(group, taken)
        if self._files_left:
            self._alert_timing.while_held()

    def _next_group(self) -> dict[str, Candidate]:
        group: dict[str, Candidate] = {}
        room = _GROUP_BYTES
        if self._once:
            # The first and the last group have a core to themselves, so they are small.
            handed_out = self._done + len(self._offloaded)
            room = max(room, min(_GROUP_BYTES_ONCE, self.backlog.effort // 2, handed_out * _GROUP_BYTES))
        with self._on_disk():
            while self.backlog and len(group) < GROUP_FILES and room > 0 and (first := self.backlog.pop()):
                path, group[path] = first
                room -= group[path].stamp.size
        return group

    @property
    def busy(self) -> bool:
        """Files are in hand whose alerts are not sent yet."""
        return (
            not self._looked
            or bool(self._files_left or self._startup_files)
            or self._alert_timing.alerts_pending
        )

    @property
    def catching_up(self) -> bool:
        """What came while qcd was off is not all taken."""
        if self._scanned:
            return bool(self._startup_files)
        return not self._looked or time.monotonic() - self._made < _MOUNT_GRACE

    @property
    def stalled(self) -> bool:
        since = self.blocked_since
        return (
            since is not None and time.monotonic() - since > self.settings.watch.stalled_after.total_seconds()
        )

    def _finish(self) -> None:
        if self._first_start and self._scanned:
            with self.lab.database.write() as tx:
                instruments.change(tx, self.instrument, history_taken=True)
            self._first_start = False
        self._alert_timing.complete()
        self._looked, self._done = True, 0
        self._unannounced &= bool(self._settling.waiting)

    def _alive(self) -> None:
        self.blocked_since = time.monotonic()

    @contextmanager
    def _on_disk(self) -> Iterator[None]:
        self._alive()
        try:
            yield
        finally:
            self.blocked_since = None

    def _look(self) -> None:
        touched = {self._touched.popleft() for _ in range(len(self._touched))}
        if None in touched or time.monotonic() >= self._next_scan:
            self._scan()
        with self._on_disk():
            for full in touched:
                self._alive()
                path = full and self.folder.below(full)
                if path and self.folder.wants(path) and (stamp := self.folder.stamp(path)):
                    self._observe(path, stamp)

    def _is_current(self, path: str, stamp: Stamp) -> bool:
        seen = self._ledger.get(path)
        if seen is None or seen[:2] != stamp:
            return False
        return not seen.unfinished and seen.retry_unless in (None, self._fingerprint)

    def _observe(self, path: str, stamp: Stamp) -> None:
        in_hand = self._offloaded.arrival(path)
        if in_hand and (in_hand.size, in_hand.mtime_ns) == stamp:
            return
        if path not in self.backlog and not self._is_current(path, stamp):
            self._settling.observe(path, stamp, time.monotonic())

    def _scan(self) -> None:
        began, interval = time.thread_time(), self.settings.watch.scan_every.total_seconds()
        self._next_scan = time.monotonic() + interval
        try:
            with self._on_disk():
                if self._events:
                    self._events.follow(self.folder.root, self.folder.identity())
                listing = self.folder.scan(self._alive)
        except OSError as error:
            if self._events:
                self._events.close()
            self.health.lost(self.folder.root, error)
            return
        self._compare(listing)
        cost = (time.thread_time() - began) * len(self.settings.instruments)
        self._next_scan = time.monotonic() + max(interval, min(cost / _SCAN_SHARE, 600.0))

    def _compare(self, listing: Listing) -> None:
        self.health.listed(self.folder.root, listing, len(self._ledger))
        if not self._scanned:
            self._startup_files = {
                path for path, stamp in listing.files.items() if not self._is_current(path, stamp)
            }
        now, wall, before = time.monotonic(), time.time(), len(self._settling.waiting)
        old = Wave()
        for path, stamp in listing.files.items():
            if self._is_current(path, stamp):
                continue
            age = wall - stamp.mtime_ns / 1e9
            if not self._scanned and age > self._settling.settle:
                # A share's clock may be behind, so a file that looks old is seen to rest all the same.
                old.paths.add(path)
                rest = 0.0 if self._once else self._settling.settle
                self._settling.look_again(path, stamp, now, rest, now - age, old)
            else:
                self._observe(path, stamp)
        self._scanned = True
        self._unannounced |= not self._once and len(self._settling.waiting) > before
        if not listing.errors and (gone := self._files_with_notices - listing.files.keys()):
            self.health.removed(gone)
            self._files_with_notices -= gone
            for path in gone:
                self._ledger.pop(path, None)

    def _settled(self) -> dict[str, Candidate]:
        ready = {}
        with self._on_disk():
            for path in self._settling.due(time.monotonic()):
                self._alive()
                if self._offloaded.arrival(path):
                    continue  # Its earlier version must be stored first.
                if stamp := self.folder.stamp(path):
                    self._settling.observe(path, stamp, time.monotonic())
                    if self._settling.waiting[path].due <= time.monotonic():
                        ready[path] = self._settling.waiting.pop(path)
                else:
                    del self._settling.waiting[path]
                    self._forget(path)
        return ready

    def _forget(self, path: str) -> None:
        self._locked.pop(path, None)
        self._startup_files.discard(path)

    def _ingest(self, candidates: dict[str, Candidate], fresh: bool = False) -> None:
        """Take these files, or hand them to a worker process. `fresh` ones go before the backlog."""
        arrivals = [
            arrival for path, candidate in candidates.items() if (arrival := self._fetch(path, candidate))
        ]
        unended = {
            arrival.path for arrival in arrivals if self._may_be_cut(arrival, candidates[arrival.path])
        }
        group = Group(arrivals, candidates, unended, fresh)
        long = self._files_left + len(candidates) - 1 > FEW
        if arrivals:
            self._alert_timing.before_file(backlog=long)
        if arrivals and self._offloaded.is_worthwhile(group, 0 if fresh else self.backlog.effort):
            self._offloaded.add(group, backlog=long and not fresh)
        else:
            self._note(group, offloading.take(self.instrument, group, self.lab))

    def _note(self, group: Group, taken: Taken) -> None:
        for arrival in group.arrivals:
            candidate = group.candidates[arrival.path]
            if seen := taken[arrival.path]:
                self._taken(arrival, seen, candidate)
            else:
                self._await_line_end(arrival, candidate, last_line.PATIENCE)
            if group.fresh:
                self._alert_timing.after_priority_file(arrival.path)
        if not group.fresh:
            self._done += len(group.candidates)
            if self._progress:
                self._progress(self.instrument, self._done, self._done + self._files_left)

    def _taken(self, arrival: Arrival, seen: Seen, candidate: Candidate) -> None:
        path = arrival.path
        self._ledger[path] = seen
        self._forget(path)
        (self._files_with_notices.add if seen.retry_unless else self._files_with_notices.discard)(path)
        if seen.unfinished:
            self._await_line_end(arrival, candidate)

    def _await_line_end(self, arrival: Arrival, candidate: Candidate, patience: int = 1) -> None:
        stamp, wait = Stamp(arrival.size, arrival.mtime_ns), self._last_line_wait(candidate, patience)
        self._settling.look_again(arrival.path, stamp, time.monotonic(), wait, changed=candidate.changed)

    def _last_line_wait(self, candidate: Candidate, patience: int = 1) -> float:
        """Return the seconds that a last line without a line end has yet to wait."""
        whole = 0.0 if self._once else patience * self.settings.watch.last_line_wait.total_seconds()
        return whole - (time.monotonic() - candidate.changed)

    def _holds_last_line(self, arrival: Arrival) -> bool:
        """Whether all of the file but its last line is taken."""
        seen = self._ledger.get(arrival.path)
        return seen is not None and seen.unfinished and seen[:2] == (arrival.size, arrival.mtime_ns)

    def _may_be_cut(self, arrival: Arrival, candidate: Candidate) -> bool:
        return not arrival.growing and self._last_line_wait(candidate, last_line.PATIENCE) > 0

    def _fetch(self, path: str, candidate: Candidate) -> Arrival | None:
        now = time.monotonic()
        try:
            with self._on_disk():
                arrival = fetching.fetch(self.folder, path)
        except FileNotFoundError:
            self._forget(path)
            return None
        except OSError as error:
            self._cannot_open(path, candidate, error)
            return None
        stamp = Stamp(arrival.size, arrival.mtime_ns)
        if stamp != candidate.stamp and now - candidate.changed > self._settling.settle:
            self._settling.observe(path, stamp, now)
            return None
        # A recent file's last line is judged by itself, so that an alarm is known to come from it.
        patience = 1 if self._holds_last_line(arrival) else last_line.PATIENCE
        growing = self._last_line_wait(candidate, patience) > 0
        return replace(arrival, growing=growing, historic=self._first_start and path in self._startup_files)

    def _cannot_open(self, path: str, candidate: Candidate, error: OSError) -> None:
        now = time.monotonic()
        waited = now - self._locked.setdefault(path, now)
        self._startup_files.discard(path)
        if self._once or waited >= _LOCKED_GRACE:
            self.health.locked(path, error)
            self._files_with_notices.add(path)
        if not self._once:
            self._settling.look_again(
                path, candidate.stamp, now, min(1 + waited / 4, 30.0), candidate.changed
            )
