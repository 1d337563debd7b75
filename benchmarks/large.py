"""A record of 10 million readings: 10 instruments of 30 analytes over nearly three years."""

import math
import re
import time
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from statistics import median
from urllib.request import urlopen

from benchmarks import labs
from benchmarks.result import Result
from qcd.config import load
from qcd.ingest import transaction
from qcd.ingest.arrival import Arrival
from qcd.ingest.configuration import adopt
from qcd.lab import Lab
from qcd.store import incidents, instruments, runs
from qcd.views.runs import results_of

INSTRUMENTS = [f"ic{n}" for n in range(10)]
_NEW_FILES = 50
"""Five days of each instrument, so that both records get the same share of calibrations."""


def _arrival(instrument: str, day: int, historic: bool = False) -> Arrival:
    data = labs.day_file(instrument, day).encode()
    return Arrival(f"{day:05}.csv", len(data), time.time_ns(), data, historic=historic)


def _take(lab: Lab, instrument: str, day: int) -> float:
    arrival = _arrival(instrument, day)
    began = time.perf_counter()
    transaction.ingest(lab, instrument, [arrival])
    return time.perf_counter() - began


def _filled(root: Path, days: int) -> tuple[Lab, int]:
    """Every reading goes through the real intake. A folder from an earlier run is carried on from."""
    lab = Lab(load(labs.configure(root, INSTRUMENTS)))
    adopt(lab)
    with lab.database.read() as tx:
        lasts = [row.last_reading for row in instruments.states(tx, INSTRUMENTS[-1]) if row.last_reading]
    first = (max(lasts) - labs.FIRST_DAY).days + 1 if lasts else 0
    for day in range(first, days, 5):
        for instrument in INSTRUMENTS:
            week = [_arrival(instrument, n, historic=True) for n in range(day, min(day + 5, days))]
            transaction.ingest(lab, instrument, week)
    return lab, max(first, days)


def _page(url: str) -> float:
    times = []
    for _ in range(5):
        began = time.perf_counter()
        with urlopen(url) as answer:
            answer.read()
        times.append(time.perf_counter() - began)
    return median(times)


def measure(root: Path, millions: int = 10) -> Iterator[Result]:
    days = math.ceil(millions * 10**6 / (len(INSTRUMENTS) * labs.READINGS_PER_FILE))
    (small, small_day), (large, day) = _filled(root / "small", 11), _filled(root / "large", days)
    with small, large:
        costs = [
            (_take(small, name, small_day + n), _take(large, name, day + n))
            for n in range(_NEW_FILES // len(INSTRUMENTS))
            for name in INSTRUMENTS
        ]
        with large.database.read() as tx:
            analyte, incident = instruments.states(tx)[0].id, incidents.open_now(tx)[0].id
            run = runs.every(tx)[-1]
            sample = results_of(large, tx, run)[0].sample
    few, many = (median(column) for column in zip(*costs, strict=True))
    yield Result(
        f"One new file, {millions} million readings stored against 100,000",
        "≤ 1.5 ×",
        f"{many / few:.2f} × ({many * 1000:.0f} ms against {few * 1000:.0f} ms)",
        many <= 1.5 * few,
    )

    config, last = large.settings.path, (labs.FIRST_DAY + timedelta(days=day)).date()
    with labs.service(config) as (_, log):
        base = re.findall(r"The pages are at (\S+)", log.read_text(encoding="utf-8"))[0].rstrip("/")
        time.sleep(20)  # The alerts on what is open come first.
        period = f"from={last - timedelta(days=30)}&to={last}"
        pages = {
            "overview": "/",
            "instrument": f"/instrument?name={INSTRUMENTS[0]}&{period}",
            "analyte, 30 days": f"/analytes/{analyte}?{period}",
            "analyte, all": f"/analytes/{analyte}?from={labs.FIRST_DAY.date()}&to={last}",
            "incident": f"/incidents/{incident}",
            "runs": "/runs",
            "run": f"/runs/{run.id}",
            "to rerun": "/reruns",
            "sample": f"/samples?name={sample}",
            "release": f"/api/v1/release?sample={sample}",
            "suspect results": "/api/v1/results?verdict=suspect",
        }
        times = {name: _page(base + path) for name, path in pages.items()}
    measured = "; ".join(f"{name} {seconds * 1000:.0f} ms" for name, seconds in times.items())
    yield Result("Pages at that size", "≤ 300 ms", measured, max(times.values()) <= 0.3)

    recalibrated = labs.FIRST_DAY + timedelta(days=day - day % 5)
    seconds = median(
        labs.timed(labs.command(config, "report", str(recalibrated.date() - timedelta(days=5 * n))))[0]
        for n in range(3)
    )
    yield Result(
        "Daily report, 10 instruments of 30 analytes, whole process",
        "≤ 5 s",
        f"{seconds:.1f} s",
        seconds <= 5,
    )
