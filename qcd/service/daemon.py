"""The service: watchers, scheduler and web server, and the main thread that supervises them."""

import logging
import threading
import time
from datetime import timedelta
from typing import Self

from qcd.config import Settings
from qcd.errors import ConfigError, QcdError
from qcd.ingest import configuration
from qcd.lab import Lab
from qcd.processes.pool import Pool
from qcd.service import monitoring, nodes, threads
from qcd.service.jobs import Jobs
from qcd.service.outage import DatabaseOutage
from qcd.service.reloading import Reloader
from qcd.service.workers import Workers
from qcd.store import StoreError, locks, schema
from qcd.watch.watcher import Progress
from qcd.web.server import WebServer

log = logging.getLogger(__name__)

_STOP_TIMEOUT = 10.0
"""On stopping, for a file or a mail in hand. What is cut off after that is done again at the next start."""
_A_MOMENT = timedelta(seconds=10)
"""For whoever saved a broken configuration to see the log and mend it, before others are mailed."""
_HANGS_AFTER = 900.0


class Service:
    def __init__(
        self, lab: Lab, progress: Progress | None = None, stopping: threading.Event | None = None
    ) -> None:
        self.lab = lab
        self.stopping = stopping or threading.Event()
        self.web: WebServer | None = None
        self._locks = locks.take(lab.database, lab.settings.node)
        self._outage = DatabaseOutage(lab)
        self._pool = Pool(lab)
        self._jobs = Jobs(lab, self._outage, self._pool)
        self._workers = Workers(lab, self._jobs.send_alerts, progress, self._outage, self._pool)
        self._reloader = Reloader(lab.settings)
        self._next_web_try = 0.0
        self._supervised = time.monotonic()
        self._looks = 0

    def __enter__(self) -> Self:
        threads.prepare()
        try:
            configuration.adopt(self.lab)
            nodes.started(self.lab, stays=True)
            self._keep_web()
            self._workers.keep(self._locks.hold(self.lab.settings.instruments))
            self._jobs.start(self._workers, lambda: not self.problems())
        except BaseException:
            self.__exit__(None)
            raise
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        self._jobs.hold_reports(True)
        self._workers.stop(_STOP_TIMEOUT)
        self._jobs.stop(_STOP_TIMEOUT)
        self._pool.close()
        if self.web:
            self.web.stop()
        try:
            # After a failure it still counts as running, so that other nodes miss it.
            if error is None and not self._outage.current:
                nodes.stopped(self.lab)
        except StoreError as problem:
            log.error("%s", problem)
        self._locks.close()

    def problems(self) -> list[str]:
        """Why the service is not doing its job; empty if it is."""
        problems = [self._outage.current] if self._outage.current else monitoring.store_problems(self.lab)
        problems += [
            f"the watcher of {name} has died"
            for name, worker in self._workers.running.items()
            if not worker.is_alive()
        ]
        if time.monotonic() - self._supervised > _HANGS_AFTER:
            problems.append("the service's main thread hangs")
        return problems + self._jobs.problems()

    def metrics(self) -> bytes:
        return monitoring.metrics(self.lab, self._workers, lambda: not self.problems())

    def run(self) -> None:
        """Until `stopping` is set. It raises rather than leave a service that only looks alive."""
        while not self.stopping.wait(1.0):
            self.supervise()

    def supervise(self) -> None:
        if not self._jobs.alive():
            raise QcdError("the scheduler has stopped, so the service ends.")
        if self.web and not self.web.is_alive():
            raise QcdError("the web server has stopped, so the service ends.")
        self._jobs.watch_clock()
        self._pool.let_go()
        self._supervised = time.monotonic()
        self._looks += 1
        try:
            self._keep_workers()
            if self._looks % 5 == 0:
                self._check_schema()
                self._note_tokens()
            if self._reloader.changed():
                self._reload()
                self._reloader.handled()
            self._workers.report_stalls()
            self._keep_web(starting=False)
        except StoreError as error:
            self._outage.note(error)

    def _check_schema(self) -> None:
        """Another node, or a command of a newer qcd, may have upgraded the database under this service."""
        with self.lab.database.read() as tx:
            schema.checked_revision(tx, self.lab.database.name)

    def _note_tokens(self) -> None:
        if self.web:
            with self.lab.database.read() as tx:
                self.web.last_known.refresh(tx)

    def _keep_workers(self) -> None:
        try:
            self._workers.keep(self._locks.hold(self.lab.settings.instruments))
            self._jobs.hold_reports(self._locks.catching_up(self._workers.catching_up()))
        except StoreError:
            self._jobs.hold_reports(True)
            self._workers.keep(())
            raise

    def _reload(self) -> None:
        try:
            settings = self._reloader.load()
        except ConfigError as error:
            self._notice(
                "file", f"the changed configuration is not used, and the last one stays in force. {error}"
            )
            return
        self._notice("file", None)
        if settings.written != self.lab.settings.written:
            self._adopt(settings)

    def _adopt(self, settings: Settings) -> None:
        before = self.lab.settings
        self._jobs.hold_reports(True)
        self._workers.stop(_STOP_TIMEOUT)
        configuration.adopt(self.lab, settings)
        if settings.web != before.web:
            if self.web:
                self.web.stop()
            self.web, self._next_web_try = None, 0.0
        self._jobs.plan()
        log.info("The changed configuration is in force")
        self._keep_workers()

    def _keep_web(self, starting: bool = True) -> None:
        """Judging goes on without the pages, since a port may be taken only for a while."""
        if self.web or time.monotonic() < self._next_web_try:
            return
        web, problem = self.lab.settings.web, None
        try:
            self.web = WebServer(self.lab, self) if web.enabled else None
        except ConfigError as error:
            if starting:
                raise
            problem = f"the pages are not served: {error}"
        except OSError as error:
            cause = f"{web.listen} cannot be used ({error.strerror})"
            problem = f"the pages are not served: {cause}. Is another qcd running? Else set web.listen."
        if self.web:
            log.info("The pages are at %s", self.web.url)
        self._next_web_try = time.monotonic() + 30 if problem else float("inf")
        self._notice("web", problem, mail=False)

    def _notice(self, topic: str, message: str | None, mail: bool = True) -> None:
        nodes.report_fault(self.lab, topic, message, _A_MOMENT if mail else None)
