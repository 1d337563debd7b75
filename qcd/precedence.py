"""Python runs one thread at a time, so long work pauses while a fresh result is on its way to someone's inbox."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_LONGEST = 2.0
"""Whatever takes longer is waiting for something else, such as a mail server."""
_HANDOVER = 0.05
"""Between taking a file, writing its mail and sending that."""

_urgent_until: dict[int, float] = {}
_background: set[int] = set()


@contextmanager
def urgent() -> Iterator[None]:
    """Mark work for which background work pauses."""
    thread = threading.get_ident()
    _urgent_until[thread] = time.monotonic() + _LONGEST
    try:
        yield
    finally:
        _urgent_until[thread] = time.monotonic() + _HANDOVER


@contextmanager
def background() -> Iterator[None]:
    """Mark work that can wait: within it, this thread pauses at `give_way`."""
    _background.add(threading.get_ident())
    try:
        give_way()
        yield
    finally:
        _background.discard(threading.get_ident())


def give_way() -> None:
    """Pause background work while urgent work goes on.

    Never call it in a transaction that writes: the urgent work may be waiting for that.
    """
    this_thread, deadline = threading.get_ident(), time.monotonic() + _LONGEST
    while this_thread in _background and (now := time.monotonic()) < deadline:
        if all(until <= now or thread == this_thread for thread, until in _urgent_until.copy().items()):
            return
        time.sleep(0.02)
