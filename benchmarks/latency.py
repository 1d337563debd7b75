"""From closing a failing file to its mail being accepted by an SMTP server, with default settings."""

import math
import socket
import time
from collections.abc import Callable, Iterator
from datetime import timedelta
from email import message_from_bytes, policy
from pathlib import Path
from typing import Any

from aiosmtpd.controller import Controller

from benchmarks import labs
from benchmarks.result import Result
from qcd.config import load
from qcd.lab import Lab
from qcd.store import instruments

TRIALS = 20
_BUSY = [f"busy{n}" for n in range(10)]
_TODAY = 2000
_SETTLE = 1.0


class _Inbox:
    def __init__(self) -> None:
        self.accepted: list[tuple[float, str]] = []

    async def handle_DATA(self, _server: Any, _session: Any, envelope: Any) -> str:
        received = time.perf_counter()
        subject = message_from_bytes(envelope.content, policy=policy.default)["Subject"]
        self.accepted.append((received, str(subject)))
        return "250 OK"

    def trial(self, folder: Path, day: int) -> float:
        """A whole run of 30 analytes, all reading 30 % high from a fresh calibration on. It makes one mail."""
        text = labs.day_file(folder.name, day, error=1.3)
        (folder / f"{day:05}.csv").write_text(text, encoding="utf-8")
        closed = time.perf_counter()
        while time.perf_counter() < closed + 60:
            for accepted, subject in self.accepted:
                if accepted > closed and f"{folder.name}: Recalibrate" in subject:
                    if accepted - closed < _SETTLE:
                        raise RuntimeError(f"a second mail came about the file before day {day}")
                    return accepted - closed
            time.sleep(0.01)
        raise RuntimeError(f"no mail came about day {day}")


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def _result(when: str, delays: list[float]) -> Result:
    p95 = sorted(delays)[math.ceil(0.95 * len(delays)) - 1]
    return Result(
        f"File closed to mail accepted, {when}", "p95 ≤ 3 s", f"{p95:.1f} s ({len(delays)} files)", p95 <= 3
    )


def measure(root: Path) -> Iterator[Result]:
    inbox, port = _Inbox(), free_port()
    mail = f'[email]\nhost = "127.0.0.1"\nport = {port}\nsecurity = "none"\n'
    mail += 'sender = "q@lab.example"\nto = ["a@lab.example"]\n'
    config = labs.configure(root, ["ic", "old", *_BUSY], mail)
    days = iter(range(_TODAY, 9999, 5))
    server = Controller(inbox, hostname="127.0.0.1", port=port, server_hostname="mail.test")
    server.start()

    def trials(folder: str, going: Callable[[], bool] = lambda: True) -> list[float]:
        delays: list[float] = []
        while len(delays) < TRIALS and going():
            delays.append(inbox.trial(root / folder, next(days)))
        return delays

    try:
        with labs.service(config):
            yield _result("at rest", trials("ic"))
        labs.write_days(root / "old", range(_TODAY - 5))
        with labs.service(config) as (_, log):
            labs.wait_for_log(log, " files (")
            yield _result(
                "during another instrument's backlog", trials("ic", lambda: _lacks(log, "(100 %)"))[:TRIALS]
            )
        for name in _BUSY:
            labs.write_days(root / name, range(_TODAY - 30, _TODAY))
        labs.timed(labs.command(config, "run", "--once"))
        _miss_reports(config)
        with labs.service(config) as (_, log):
            yield _result("while missed reports are written", trials("ic", lambda: _lacks(log, "Wrote")))
    finally:
        server.stop()


def _lacks(log: Path, text: str) -> bool:
    return text not in log.read_text(encoding="utf-8")


def _miss_reports(config: Path) -> None:
    """As if the service had first started when the busy instruments did, and then been off."""
    with Lab(load(config)) as lab, lab.database.write() as tx:
        instruments.save_node(
            tx, lab.settings.node, first_started_at=labs.FIRST_DAY + timedelta(days=_TODAY - 30)
        )
