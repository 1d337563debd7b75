"""The service at rest, with 50,000 old files in its folders. It reads Linux's /proc."""

import os
import re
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
    fields = Path(f"/proc/{pid}/stat").read_text(encoding="ascii").rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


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
        memory = (
            int(re.findall(r"VmRSS:\s*(\d+)", Path(f"/proc/{pid}/status").read_text(encoding="ascii"))[0])
            / 1024
        )
    measured = f"{share * 100:.2f} %, {memory:.0f} MB"
    yield Result(
        f"Idle, {FILES:,} old files", "≤ 1 % of a core, ≤ 150 MB", measured, share <= 0.01 and memory <= 150
    )
