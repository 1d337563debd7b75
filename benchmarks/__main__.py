"""`make bench`: every speed target, side by side in one run. Name parts to run only those."""

import argparse
import compileall
import os
import platform
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks import backlog, idle, large, latency, memory, run_rules
from benchmarks.result import Result


def _run_rules(_: Path) -> Iterator[Result]:
    rates = run_rules.measure()
    measured = "; ".join(f"{name} {rate:,.0f}/s" for name, rate in rates.items())
    met = rates["qcd run rules"] > max(rates["pycontrolcharts"], rates["shewhart"])
    yield Result("Run rules on 100,000 control results", "faster than both packages", measured, met)


PARTS: dict[str, Callable[[Path], Iterator[Result]]] = {
    "latency": latency.measure,
    "backlog": backlog.measure,
    "growth": backlog.measure_memory,
    "postgres": backlog.measure_postgres,
    "rules": _run_rules,
    "large": large.measure,
    "idle": idle.measure,
    "memory": memory.measure,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument(
        "--keep", type=Path, help="a folder in which the large record is kept for the next run"
    )
    parser.add_argument("--millions", type=int, default=10, help="of readings in the large record")
    options = parser.parse_args()
    PARTS["large"] = partial(large.measure, millions=options.millions)
    if unknown := set(options.parts) - PARTS.keys():
        parser.error(f"there is no part {', '.join(unknown)}")
    # As pip does on installing. Else each process may compile qcd anew.
    compileall.compile_dir(Path(__file__).parents[1] / "qcd", quiet=1)
    versions = f"Python {platform.python_version()}, SQLite {sqlite3.sqlite_version}"
    print(f"{os.cpu_count()} cores, {platform.machine()}, {versions}\n")
    print("| Work | Target | Measured | Met |\n|---|---|---|---|", flush=True)
    for name in options.parts or PARTS:
        with tempfile.TemporaryDirectory(prefix="qcd-bench-") as folder:
            for result in PARTS[name](options.keep if options.keep and name == "large" else Path(folder)):
                print(f"| {' | '.join(result[:3])} | {'yes' if result.met else '**no**'} |", flush=True)


if __name__ == "__main__":
    main()
