"""A backlog against the floor, and memory over a longer one."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks import labs
from benchmarks.result import Result

FILES = 260


def _afresh(root: Path) -> None:
    for path in root.glob("*.db*"):
        path.unlink()


def measure(root: Path) -> Iterator[Result]:
    config = labs.configure(root, ["ic"])
    labs.write_days(root / "ic", range(FILES))
    floors, runs = [], []
    for _ in range(3):
        _afresh(root)
        floor_script = str(Path(__file__).with_name("floor.py"))
        floors.append(labs.timed([sys.executable, floor_script, str(root / "ic"), str(root / "floor.db")])[0])
        runs.append(labs.timed(labs.command(config, "run", "--once"))[0])
    floor, seconds = median(floors), median(runs)
    yield Result(
        f"Backlog of {FILES * labs.READINGS_PER_FILE:,} readings, whole process",
        "≤ 4 × the floor",
        f"{seconds / floor:.1f} × ({seconds:.1f} s against {floor:.2f} s)",
        seconds <= 4 * floor,
    )


def measure_memory(root: Path) -> Iterator[Result]:
    config, peaks = labs.configure(root, ["ic"]), []
    for days in (range(FILES), range(FILES, 4 * FILES)):
        labs.write_days(root / "ic", days)
        _afresh(root)
        peaks.append(labs.peak_memory(labs.command(config, "run", "--once")))
    short, long = peaks
    yield Result(
        "Peak memory of all processes, that backlog and one four times as long",
        "flat",
        f"{short:.0f} MB and {long:.0f} MB",
        long <= 1.1 * short,
    )


def measure_postgres(root: Path) -> Iterator[Result]:
    """Only if QCD_BENCH_POSTGRES gives the URL of an empty database."""
    if url := os.environ.get("QCD_BENCH_POSTGRES"):
        config = labs.configure(root, ["ic"], database=url)
        labs.write_days(root / "ic", range(FILES))
        seconds, _ = labs.timed(labs.command(config, "run", "--once"))
        yield Result("That backlog on PostgreSQL", "none", f"{seconds:.1f} s", True)
