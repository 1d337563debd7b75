"""What runs in a worker process, and the messages that it exchanges with the service."""

import gc
import importlib
import logging
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from logging.handlers import QueueHandler
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from qcd import __version__

if TYPE_CHECKING:
    from qcd.config import Settings
    from qcd.lab import Lab


class Call(NamedTuple):
    function: "Callable[[Lab], Any]"
    settings: "Settings | None"
    """None if they are those of the last call."""
    log_level: int


class Message(NamedTuple):
    """From the worker. After one that asks, it waits for an answer."""

    kind: Literal[
        "ready",
        "log",
        "asks for handover",
        "hands over",
        "asks to write",
        "has written",
        "returned",
        "raised",
    ]
    content: Any = None


_service: Connection | None = None
"""Set in a worker process."""


def receive_handover() -> Any:
    """Wait for what the call before this one hands over. None if there is nothing, as outside a worker process."""
    if _service is None:
        return None
    _service.send(Message("asks for handover"))
    pickled = _service.recv()
    return pickled and pickle.loads(pickled)


def hand_over(content: object) -> None:
    """Pass something to the call after this one, before this one ends."""
    if _service is not None:
        _service.send(Message("hands over", pickle.dumps(content)))


class _LogToService(QueueHandler):
    def __init__(self, service: Connection) -> None:
        logging.Handler.__init__(self)
        self._service = service

    def enqueue(self, record: logging.LogRecord) -> None:
        self._service.send(Message("log", record))


def _end_with_service() -> None:
    """End this process as soon as the service is gone, however that happened, and not before."""
    # Ctrl-C and systemd signal every process, but the service lets the file in hand finish.
    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    service = multiprocessing.parent_process()
    assert service
    if sys.platform == "linux":
        import fcntl

        # The pipe's closing raises SIGIO, which also ends a long call that lets no other thread run.
        fcntl.fcntl(service.sentinel, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(service.sentinel, fcntl.F_SETFL, os.O_ASYNC)

    def watch() -> None:
        service.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _portable(error: Exception) -> Exception:
    """The error, in a form that survives pickling and keeps its traceback as a note."""
    trace = traceback.format_exc()
    try:
        error = pickle.loads(pickle.dumps(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(f"In a worker process: {trace}")
    return error


def serve(service: Connection, modules: Sequence[str]) -> None:
    """Import these modules, then answer calls until the service hangs up."""
    global _service
    _service = service
    _end_with_service()
    # Rows hold no cycles, and a group of files makes fewer objects than this.
    gc.set_threshold(500_000, 2, 2)
    from qcd.lab import Lab

    for module in modules:
        importlib.import_module(module)
    gc.freeze()
    logging.getLogger().handlers = [_LogToService(service)]

    @contextmanager
    def turn() -> Iterator[None]:
        service.send(Message("asks to write"))
        service.recv()
        try:
            yield
        finally:
            service.send(Message("has written"))

    lab = None
    with suppress(EOFError, ConnectionError):
        service.send(Message("ready", __version__))
        while True:
            call: Call = service.recv()
            logging.getLogger("qcd").setLevel(call.log_level)
            try:
                if call.settings:
                    lab = lab or Lab(call.settings, upgrade=False)
                    lab.settings, lab.database.turn = call.settings, turn
                assert lab
                answer = Message("returned", call.function(lab))
            except Exception as error:
                answer = Message("raised", _portable(error))
            service.send(answer)
