"""The log and the progress of long imports, on standard error."""

import logging
import time
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qcd.watch.watcher import Progress

log = logging.getLogger(__name__)


class _Progress:
    """Lines, not a bar: they read the same in a terminal and in a service's log."""

    def __init__(self) -> None:
        self._said: dict[str, float] = {}

    def __call__(self, instrument: str, done: int, total: int) -> None:
        now = time.monotonic()
        if total >= 10 and (done == total or now - self._said.get(instrument, now - 2) >= 2):
            self._said[instrument] = now
            log.info("%s: %d of %d files (%d %%)", instrument, done, total, 100 * done // total)


def start(verbose: bool = False) -> "Progress":
    logging.basicConfig(format="%(asctime)s %(levelname)-7s %(message)s", datefmt="%Y-%m-%d %H:%M:%S")
    logging.getLogger("qcd").setLevel(logging.DEBUG if verbose else logging.INFO)
    # A job that is still running when it is next due is skipped, as intended.
    logging.getLogger("apscheduler").setLevel(logging.ERROR)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    return _Progress()
