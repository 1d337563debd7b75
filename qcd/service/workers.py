"""One thread for each instrument, so that a folder that hangs holds up no other."""

import logging
import threading
import time
from collections import defaultdict, deque
from collections.abc import Collection
from concurrent.futures import CancelledError
from functools import partial

from qcd.errors import QcdError
from qcd.lab import Lab
from qcd.processes.pool import Pool
from qcd.service.outage import DatabaseOutage
from qcd.store import StoreError
from qcd.watch.alert_timing import SendAlerts
from qcd.watch.watcher import Progress, Watcher

log = logging.getLogger(__name__)

_MOST_DEATHS = 5
_WITHIN = 600.0


class Worker(threading.Thread):
    def __init__(
        self,
        lab: Lab,
        instrument: str,
        send_alerts: SendAlerts,
        progress: Progress | None,
        outage: DatabaseOutage,
        pool: Pool,
    ) -> None:
        # A thread that hangs on a dead share must not keep the process from ending.
        super().__init__(name=f"watch {instrument}", daemon=True)
        self._make = partial(Watcher, lab, instrument, send_alerts, progress, pool)
        self._outage = outage
        self._stopping = threading.Event()
        self.watcher: Watcher | None = None

    def run(self) -> None:
        while not self._stopping.is_set():
            try:
                # A new watcher starts from the ledger, so whatever a failed transaction held is taken again.
                self.watcher = self._make()
                self.watcher.run(self._stopping.is_set)
            except StoreError as error:
                self.watcher = None
                self._outage.note(error)
                self._stopping.wait(2)
            except CancelledError:
                return
            except Exception:
                log.exception("The thread %r failed", self.name)
                return

    def stop(self) -> None:
        self._stopping.set()
        if watcher := self.watcher:
            watcher.wake("")

    @property
    def stalled(self) -> bool:
        watcher = self.watcher
        return watcher is not None and watcher.stalled

    @property
    def catching_up(self) -> bool:
        watcher = self.watcher
        return watcher is None or (watcher.catching_up and not watcher.stalled)

    @property
    def busy(self) -> bool:
        """It has files in hand whose alerts are not sent yet."""
        watcher = self.watcher
        return (watcher is None or watcher.busy) and not self.stalled


class Workers:
    def __init__(
        self, lab: Lab, send_alerts: SendAlerts, progress: Progress | None, outage: DatabaseOutage, pool: Pool
    ) -> None:
        self._new = partial(Worker, lab, send_alerts=send_alerts, progress=progress, outage=outage, pool=pool)
        self.running: dict[str, Worker] = {}
        """Replaced, never changed, since other threads read it."""
        self._deaths: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=_MOST_DEATHS))
        self.restarts = 0

    def keep(self, instruments: Collection[str]) -> None:
        """Have exactly these watched. Raises when threads keep dying, since a restart does not help."""
        running = {}
        for name, worker in self.running.items():
            if name not in instruments:
                worker.stop()
            elif worker.is_alive():
                running[name] = worker
            else:
                self._died(name)
        for name in instruments:
            if name not in running:
                running[name] = self._new(name)
                running[name].start()
        self.running = running

    def _died(self, name: str) -> None:
        self.restarts += 1
        deaths = self._deaths[name]
        deaths.append(time.monotonic())
        if len(deaths) == _MOST_DEATHS and deaths[-1] - deaths[0] < _WITHIN:
            raise QcdError(
                f"the watcher of {name} keeps failing, so the service ends. The log above has the cause."
            )
        log.error("Starting the watcher of %s again", name)

    def report_stalls(self) -> None:
        for worker in self.running.values():
            if worker.stalled and (watcher := worker.watcher):
                watcher.health.stalled(watcher.folder.root)

    def idle(self) -> list[str]:
        return [name for name, worker in self.running.items() if not worker.busy]

    def catching_up(self) -> bool:
        return any(worker.catching_up for worker in self.running.values())

    def stop(self, timeout: float) -> None:
        """Each finishes the file that it has in hand."""
        workers, self.running = self.running.values(), {}
        for worker in workers:
            worker.stop()
        deadline = time.monotonic() + timeout
        for worker in workers:
            if not worker.stalled:
                worker.join(max(0.0, deadline - time.monotonic()))
