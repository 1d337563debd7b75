"""Start worker processes when there is work for them, and let them go when there is none."""

import atexit
import logging
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import TypeVar

from qcd.lab import Lab
from qcd.processes.worker import LANES, Limits, Line, Worker, WorkerLost

T = TypeVar("T")

log = logging.getLogger(__name__)

_LINGER = 20.0
_ALONE = Line()


class Pool:
    def __init__(self, lab: Lab, started: Sequence[Worker] = ()) -> None:
        self._lab = lab
        self._lock = threading.Lock()
        self._idle: list[Worker] = list(started)
        self._workers: set[Worker] = set(started)
        self._closed = False
        self.backlogs = ThreadPoolExecutor(LANES, "backlog")
        """Threads from which to `call`. All instruments share them, which bounds the number of processes."""
        self.large_files = ThreadPoolExecutor(LANES, "large file")
        """Likewise, for what must not queue behind a backlog."""
        atexit.register(self.close)

    def call(
        self,
        function: Callable[[Lab], T],
        limits: Limits | None = None,
        line: Line = _ALONE,
    ) -> T:
        """Run `function` in a worker process and wait for it. It, and what it returns, are pickled.

        Raises `WorkerLost` if the process ends meanwhile, and `CancelledError` once the pool is closed.
        """
        try:
            worker = self._take()
        except (OSError, WorkerLost) as error:
            self._check_open()
            log.warning("A worker process did not start (%s), so the service does that work itself", error)
            line.before_writing()
            return function(self._lab)
        try:
            return worker.call(self._lab, function, limits, line)
        except WorkerLost:
            self._check_open()
            raise
        finally:
            with self._lock:
                self._idle.append(worker)

    def _check_open(self) -> None:
        if self._closed:
            raise CancelledError

    def _take(self) -> Worker:
        self.let_go()
        with self._lock:
            self._check_open()
            worker = self._idle.pop() if self._idle else Worker()
            self._workers.add(worker)
        worker.await_start()
        return worker

    def let_go(self) -> None:
        """End the processes that have had nothing to do for a while."""
        with self._lock:
            for worker in self._idle:
                if time.monotonic() - worker.last_used > _LINGER:
                    worker.end()
            self._workers = {worker for worker in self._workers if worker.alive}
            self._idle = [worker for worker in self._idle if worker in self._workers]

    def close(self) -> None:
        """End all processes. What they have in hand is done again at the next start."""
        atexit.unregister(self.close)
        with self._lock:
            self._closed = True
            for worker in self._workers:
                worker.end()
        for threads in (self.backlogs, self.large_files):
            threads.shutdown(wait=False, cancel_futures=True)
