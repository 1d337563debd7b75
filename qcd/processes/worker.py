"""One worker process, as the service sees it."""

import logging
import multiprocessing
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, NamedTuple, TypeVar, cast

import psutil

from qcd import __version__
from qcd.config import Settings
from qcd.processes import child

if TYPE_CHECKING:
    from qcd.lab import Lab

T = TypeVar("T")

LANES = 2
"""One process reads and judges the next files while the other writes. A third would only wait."""
_LOOK_EVERY = 0.05


class Limits(NamedTuple):
    """What a call may use until it first waits for another. It is processor time, so a busy or sleeping PC breaks none."""

    seconds: float
    memory: int


class Line(NamedTuple):
    """A call's place among others that must write in order."""

    before_writing: Callable[[], object] = lambda: None
    receive: Callable[[], bytes | None] = lambda: None
    """Waits for what the call before it hands over."""
    hand_over: Callable[[bytes], object] = lambda _: None


class WorkerLost(Exception):
    """The process has ended, and what it had not committed is undone. The text says why."""


class OverLimit(WorkerLost):
    """The call took too much, so its process was ended."""


class Worker:
    """It starts as a new interpreter on every system, as it must on Windows."""

    def __init__(self, modules: Sequence[str] = ()) -> None:
        """It imports `modules` at once, and others when a call needs them."""
        self._is_ready = False
        self._settings_sent: Settings | None = None
        self.last_used = time.monotonic()
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(
            target=child.serve, args=(theirs, modules), name="qcd worker", daemon=True
        )
        with theirs:
            self._process.start()

    def await_start(self) -> None:
        if self._is_ready:
            return
        try:
            version = self._pipe.recv().content
        except (EOFError, OSError):
            raise self._lost() from None
        if version != __version__:
            self.end()
            raise WorkerLost(f"found qcd {version} installed; restart the service")
        self._is_ready = True

    @property
    def alive(self) -> bool:
        return self._process.is_alive()

    def end(self) -> None:
        self._process.kill()
        self._process.join()

    def call(self, lab: "Lab", function: "Callable[[Lab], T]", limits: Limits | None, line: Line) -> T:
        """Return what `function` gives for the worker's own copy of the laboratory, or raise what it raises."""
        settings, level = lab.settings, logging.getLogger("qcd").getEffectiveLevel()
        try:
            before = self._usage()
            self._pipe.send(
                child.Call(function, None if settings is self._settings_sent else settings, level)
            )
            self._settings_sent = settings
            kind, content = self._attend(lab, limits, before, line)
        except (EOFError, OSError, psutil.NoSuchProcess):
            raise self._lost() from None
        finally:
            self.last_used = time.monotonic()
        if kind == "raised":
            raise content
        return cast(T, content)

    def _attend(self, lab: "Lab", limits: Limits | None, before: Limits, line: Line) -> child.Message:
        """Serve the worker until it answers. It writes in turn with this process's threads."""
        with ExitStack() as turn:
            while True:
                while limits and not self._pipe.poll(_LOOK_EVERY):
                    self._enforce(limits, before)
                message: child.Message = self._pipe.recv()
                if message.kind == "log":
                    logging.getLogger(message.content.name).handle(message.content)
                elif message.kind == "asks for handover":
                    limits = None
                    self._pipe.send(line.receive())
                elif message.kind == "hands over":
                    line.hand_over(message.content)
                elif message.kind == "asks to write":
                    limits = None
                    line.before_writing()
                    turn.enter_context(lab.database.turn())
                    self._pipe.send(None)
                elif message.kind == "has written":
                    turn.close()
                else:
                    return message

    def _usage(self) -> Limits:
        process = psutil.Process(self._process.pid)
        times = process.cpu_times()
        return Limits(times.user + times.system, process.memory_info().rss)

    def _enforce(self, limits: Limits, before: Limits) -> None:
        now = self._usage()
        if now.memory - before.memory > limits.memory:
            excess = f"{limits.memory // 1_000_000:,} MB of memory"
        elif now.seconds - before.seconds > limits.seconds:
            excess = f"{limits.seconds:,.0f} s"
        else:
            return
        self.end()
        raise OverLimit(f"more than {excess}")

    def _lost(self) -> WorkerLost:
        self._process.join(1.0)
        self.end()
        code = self._process.exitcode or 0
        if code == -9:
            return WorkerLost("was killed, as the system does when memory runs out")
        return WorkerLost(f"crashed with signal {-code}" if code < 0 else f"ended with code {code}")
