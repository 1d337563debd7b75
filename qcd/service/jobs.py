"""What the clock drives, on APScheduler.

Every job is an interval that asks the database what is due. A job set for a time of day would be
dropped when late, and skipped or doubled at a clock change.
"""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import partial

from apscheduler.events import EVENT_JOB_MAX_INSTANCES, EVENT_JOB_SUBMITTED
from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.interval import IntervalTrigger

from qcd.alerts import composing, delivery
from qcd.ingest import housekeeping
from qcd.lab import Lab
from qcd.processes.pool import Pool
from qcd.service import monitoring, nodes, reporting
from qcd.service.outage import DatabaseOutage
from qcd.service.workers import Workers
from qcd.store import StoreError, outbox

log = logging.getLogger(__name__)

_LONGEST_REPORT_WAIT = 900.0
"""A report waits this long for files in hand that may belong in it."""
_SILENT_LOOKS = 30
_HANGS_AFTER = 3600.0


class _Every(IntervalTrigger):  # type: ignore[misc]
    """APScheduler's own lists every missed run: millions, once a PC's clock is put right by some years."""

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        following: datetime = now + self.interval
        return following


class Jobs:
    def __init__(self, lab: Lab, outage: DatabaseOutage, pool: Pool) -> None:
        self._lab, self._outage, self._pool = lab, outage, pool
        self._scheduler = BackgroundScheduler(
            timezone=UTC,
            executors={"default": ThreadPoolExecutor(6), "sending": ThreadPoolExecutor(8)},
            job_defaults={"misfire_grace_time": None, "coalesce": True},
        )
        self._composing: dict[str | None, threading.Lock] = defaultdict(threading.Lock)
        self._sending: dict[str, threading.Lock] = defaultdict(threading.Lock)
        self._pulse = nodes.Pulse(lab)
        self._stopping = False
        self._report_waits_since: float | None = None
        self._reports_held = True
        self._failing: dict[str, str] = {}
        self._begun: dict[str, float] = {}
        self._looks_since_tick = 0

    def start(self, workers: Workers, healthy: Callable[[], bool]) -> None:
        self._workers, self._healthy = workers, healthy
        self._scheduler.add_listener(self._tick, EVENT_JOB_SUBMITTED | EVENT_JOB_MAX_INSTANCES)
        self._scheduler.start()
        self.plan()

    def plan(self) -> None:
        """Also after the configuration changed, when waiting messages are tried at once."""
        settings = self._lab.settings
        timers = [settings.alerts.remind_every, settings.alerts.escalate_after, settings.series_gap]
        timers += [control.every for control in settings.controls.values()]
        sweep = min([timedelta(minutes=1), *(timer / 4 for timer in timers if timer)])
        intervals: dict[str, tuple[Callable[[], None], timedelta]] = {
            "outbox": (self._poll, timedelta(seconds=2)),
            "sweep": (self._sweep, sweep),
            "reports": (self._reports, timedelta(seconds=15)),
            "node": (
                self._pulse.beat,
                min(timedelta(seconds=30), settings.monitoring.node_silent_after / 4),
            ),
            "heartbeat": (self._heartbeat, settings.monitoring.heartbeat_every),
        }
        soon = datetime.now(UTC) + timedelta(seconds=1)
        for name, (job, interval) in intervals.items():
            every = _Every(seconds=max(0.5, interval.total_seconds()), timezone=UTC)
            self._scheduler.add_job(
                self._guarded, every, (name, job), id=name, next_run_time=soon, replace_existing=True
            )
        self._guarded("outbox", partial(self._send_due, waiting_too=True))

    def _tick(self, _event: object) -> None:
        self._looks_since_tick = 0

    def alive(self) -> bool:
        """Asked every second. It counts the asking, not the time, so that a PC may sleep."""
        self._looks_since_tick += 1
        return self._looks_since_tick < _SILENT_LOOKS

    def problems(self) -> list[str]:
        failing = [f"the {name} job fails: {cause}" for name, cause in dict(self._failing).items()]
        limit = time.monotonic() - _HANGS_AFTER
        return failing + [
            f"the {name} job hangs" for name, begun in dict(self._begun).items() if begun < limit
        ]

    def hold_reports(self, held: bool) -> None:
        """The report of a missed day is written once, so not before that day's files are taken."""
        released, self._reports_held = self._reports_held and not held, held
        if released:
            self._scheduler.modify_job("reports", next_run_time=datetime.now(UTC))

    def watch_clock(self) -> None:
        """APScheduler goes by the wall clock: set back an hour, it would wait that hour."""
        now = datetime.now(UTC)
        for job in self._scheduler.get_jobs():
            interval = getattr(job.trigger, "interval", None)
            if interval and job.next_run_time > now + interval + timedelta(seconds=5):
                job.modify(next_run_time=now)

    def stop(self, timeout: float) -> None:
        """Lets a mail that is on its way finish, so that it is not sent twice."""
        self._stopping = True
        if self._scheduler.running:
            self._scheduler.shutdown(wait=False)
        deadline = time.monotonic() + timeout
        for lock in list(self._sending.values()):
            lock.acquire(timeout=max(0.0, deadline - time.monotonic()))

    def send_alerts(self, instrument: str | None, urgent: bool = False) -> None:
        with self._composing[instrument]:
            queued = composing.queue_alerts(self._lab, instrument, urgent)
        if queued:
            self._send_due()

    def _guarded(self, name: str, job: Callable[[], None]) -> None:
        self._begun[name] = time.monotonic()
        try:
            job()
        except StoreError as error:
            self._outage.note(error)
        except Exception as error:
            if self._failing.get(name) != str(error) and not self._stopping:
                log.error(
                    "The %s job failed and will be tried again: %s",
                    name,
                    error,
                    exc_info=not isinstance(error, OSError),
                )
            self._failing[name] = str(error)
        else:
            self._failing.pop(name, None)
        finally:
            self._begun.pop(name, None)

    def _poll(self) -> None:
        self._outage.alert_if_lasting()
        self._send_due()
        self._outage.see_if_over()
        with self._lab.database.read() as tx:
            waiting = outbox.instruments_with_pending_alerts(tx, self._lab.now())
        for instrument in waiting & {None, *self._workers.idle()}:
            self.send_alerts(instrument)

    def _sweep(self) -> None:
        for instrument in self._workers.idle():
            housekeeping.run(self._lab, instrument)
            self.send_alerts(instrument)

    def _send_due(self, waiting_too: bool = False) -> None:
        for channel in delivery.due(self._lab, waiting_too):
            if not self._stopping and not self._sending[channel].locked():
                self._scheduler.add_job(
                    self._guarded, args=(channel, partial(self._send, channel)), executor="sending"
                )

    def _send(self, channel: str) -> None:
        if self._sending[channel].acquire(blocking=False):
            try:
                more = True
                while more:
                    emptied = delivery.deliver(self._lab, channel, lambda: self._stopping)
                    more = emptied and channel in delivery.due(self._lab)
            finally:
                self._sending[channel].release()

    def _reports(self) -> None:
        if self._reports_held:
            return
        if len(self._workers.idle()) < len(self._workers.running):
            self._report_waits_since = self._report_waits_since or time.monotonic()
            if time.monotonic() - self._report_waits_since < _LONGEST_REPORT_WAIT:
                return
        self._report_waits_since = None
        reporting.write_due(self._lab, self._pool)

    def _heartbeat(self) -> None:
        if (url := self._lab.settings.monitoring.heartbeat_url) and self._healthy():
            monitoring.ping(url)
