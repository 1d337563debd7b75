"""Start the worker processes for a first import early, so that they load their libraries while this one does."""

import threading
from contextlib import suppress
from pathlib import Path

from qcd.config import Settings
from qcd.processes.worker import LANES, Worker
from qcd.watch.folder import Folder

_MUCH = 2_000_000
"""Bytes."""
_PATIENCE = 0.2
"""Seconds. A share that is slow or dead is left to its watcher."""


def workers_for(settings: Settings) -> list[Worker]:
    """Returns none unless there is no record yet, and the folders hold much."""
    database = settings.database.removeprefix("sqlite:///")
    if database == settings.database or Path(database).exists():
        return []
    sizes: list[int] = []

    def look() -> None:
        for instrument in settings.instruments:
            with suppress(OSError):
                sizes.append(sum(stamp.size for stamp in Folder(settings, instrument).scan().files.values()))

    looking = threading.Thread(target=look, daemon=True)
    looking.start()
    looking.join(_PATIENCE)
    workers = []
    with suppress(OSError):
        for _ in range(LANES if sum(sizes) > _MUCH else 0):
            workers.append(Worker(["qcd.watch.offloading"]))
    return workers
