"""A backlog against the floor, and memory over a longer one."""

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
        runs.append(labs.timed(labs.command(config, "run", "--once")))
    floor, (seconds, memory) = median(floors), sorted(runs)[1]
    yield Result(
        f"Backlog of {FILES * labs.READINGS_PER_FILE:,} readings, whole process",
        "≤ 6 × the floor",
        f"{seconds / floor:.1f} × ({seconds:.1f} s against {floor:.2f} s)",
        seconds <= 6 * floor,
    )
    labs.write_days(root / "ic", range(FILES, 4 * FILES))
    _afresh(root)
    _, longer = labs.timed(labs.command(config, "run", "--once"))
    yield Result(
        "Peak memory, that backlog and one four times as long",
        "flat",
        f"{memory:.0f} MB and {longer:.0f} MB",
        longer <= 1.1 * memory,
    )
