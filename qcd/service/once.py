"""`qcd run --once`: take what is in the folders now, send what is due, and end."""

import logging
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from contextlib import closing

from qcd.alerts import composing, delivery
from qcd.errors import QcdError
from qcd.ingest import configuration, housekeeping
from qcd.lab import Lab
from qcd.processes.pool import Pool
from qcd.processes.worker import Worker
from qcd.service import nodes, reporting
from qcd.store import locks
from qcd.watch.watcher import Progress, Watcher

log = logging.getLogger(__name__)


def send_all(lab: Lab) -> None:
    for channel in delivery.due(lab, waiting_too=True):
        delivery.deliver(lab, channel)


def _take_folder(watcher: Watcher, stopped: Callable[[], bool]) -> None:
    """On a thread of its own, which is left behind if the folder hangs."""
    outcome: Future[None] = Future()
    abandoned = threading.Event()

    def work() -> None:
        try:
            watcher.once(lambda: stopped() or abandoned.is_set())
        except BaseException as error:
            outcome.set_exception(error)
        else:
            outcome.set_result(None)

    threading.Thread(target=work, name=f"watch {watcher.instrument}", daemon=True).start()
    while not wait([outcome], 0.5).done:
        if watcher.stalled:
            abandoned.set()
            watcher.health.stalled(watcher.folder.root)
            return
    outcome.result()


def run(
    lab: Lab,
    progress: Progress | None = None,
    stopped: Callable[[], bool] = lambda: False,
    workers: Sequence[Worker] = (),
) -> None:
    with closing(locks.take(lab.database, lab.settings.node)) as held, closing(Pool(lab, workers)) as pool:
        configuration.adopt(lab)
        nodes.started(lab, stays=False)
        held_instruments = held.hold(lab.settings.instruments)
        for name in lab.settings.instruments:
            if name not in held_instruments:
                log.info("%s is being judged by another node", name)
                continue
            _take_folder(Watcher(lab, name, lambda *_: None, progress, pool), stopped)
            if stopped():
                raise QcdError("stopped before the end. Nothing is lost: the next run carries on.")
            housekeeping.run(lab, name)
            composing.queue_alerts(lab, name, respect_delays=False)
        reporting.write_due(lab)
        nodes.beat(lab)
        send_all(lab)
        if composing.queue_alerts(lab, None):
            send_all(lab)
