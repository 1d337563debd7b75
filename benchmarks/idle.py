"""The service at rest, with 50,000 old files in its folders."""

import os
import time
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

from benchmarks import labs
from benchmarks.result import Result

INSTRUMENTS = [f"ic{n}" for n in range(5)]
FILES = 50_000
SECONDS = 240


def _cpu(pid: int) -> float:
    """With that of its worker processes, also those that have ended."""
    return sum(sum(process.cpu_times()[:4]) for process in labs.family(pid))


def _fill(root: Path) -> None:
    for n in range(FILES):
        when = labs.FIRST_DAY + timedelta(hours=n // len(INSTRUMENTS))
        path = root / INSTRUMENTS[n % len(INSTRUMENTS)] / f"{when:%Y-%m}" / f"run-{when:%Y%m%d-%H%M}.csv"
        path.parent.mkdir(exist_ok=True)
        path.write_text(
            f"{labs.HEADER}{when:%Y-%m-%d %H:%M},QC-LOW,control,A00,,20,,mg/l\n", encoding="utf-8"
        )
        os.utime(path, (when.timestamp(),) * 2)


def measure(root: Path) -> Iterator[Result]:
    config = labs.configure(root, INSTRUMENTS)
    _fill(root)
    labs.timed(labs.command(config, "run", "--once"))
    with labs.service(config) as (pid, _):
        time.sleep(10)
        before = _cpu(pid)
        time.sleep(SECONDS)
        share = (_cpu(pid) - before) / SECONDS
        memory = labs.resident(pid)
    measured = f"{share * 100:.2f} %, {memory:.0f} MB"
    yield Result(
        f"Idle, {FILES:,} old files", "≤ 1 % of a core, ≤ 150 MB", measured, share <= 0.01 and memory <= 150
    )
