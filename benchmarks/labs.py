"""Generated laboratories for the benchmarks, and ways to run qcd on them."""

import os
import random
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import psutil

ANALYTES = [f"A{n:02}" for n in range(30)]
INJECTIONS = 32
READINGS_PER_FILE = len(ANALYTES) * INJECTIONS
FIRST_DAY = datetime(2020, 1, 1, 8, tzinfo=UTC)
HEADER = "time,sample,type,analyte,response,content,nominal,unit\n"

_CONTROLS = """
[controls.low]
names = ["QC-LOW"]
target = 20.0
tolerance = "10%"
sd = 0.3
[controls.high]
names = ["QC-HIGH"]
target = 80.0
tolerance = "10%"
sd = 1.2
"""


def configure(root: Path, instruments: list[str], extra: str = "", port: int = 0, database: str = "") -> Path:
    """Default settings throughout, and both controls with an sd, so that every default rule runs."""
    sections = "".join(f'[instruments.{name}]\nfolder = "{name}"\n' for name in instruments)
    for name in instruments:
        (root / name).mkdir(parents=True, exist_ok=True)
    top = f'database = "{database}"\n' if database else ""
    text = f'{top}timezone = "UTC"\n[web]\nlisten = "127.0.0.1:{port}"\n{sections}{_CONTROLS}{extra}'
    (root / "qcd.toml").write_text(text, encoding="utf-8")
    return root / "qcd.toml"


def day_file(instrument: str, day: int, error: float = 1.0) -> str:
    """One run of 32 injections: 11 controls, and on every fifth day five standards."""
    rng = random.Random(f"{instrument} {day}")
    standards = [5.0, 25.0, 50.0, 75.0, 100.0] if day % 5 == 0 else []
    rest = INJECTIONS - len(standards)
    controls = {round(n * (rest - 1) / 10): n for n in range(11)}
    lines = [HEADER]
    for place in range(INJECTIONS):
        when = f"{FIRST_DAY + timedelta(days=day, minutes=4 * place):%Y-%m-%d %H:%M:%S}"
        control = controls.get(place - len(standards))
        for analyte in ANALYTES:
            if place < len(standards):
                name, kind, content, scatter = f"STD {place}", "standard", standards[place], 0.003
            elif control is not None:
                name, content = ("QC-HIGH", 80.0) if control % 2 else ("QC-LOW", 20.0)
                kind, scatter = "control", 0.015
            else:
                name, kind, content, scatter = f"S{day}-{place}", "sample", rng.uniform(6, 95), 0.0
            found = content * error * rng.gauss(1, scatter)
            cells = f",{content}" if kind == "standard" else f"{found:.3f},"
            lines.append(f"{when},{name},{kind},{analyte},{found * 0.01:.5f},{cells},mg/l\n")
    return "".join(lines)


def write_days(folder: Path, days: range) -> None:
    """Dated in the past, as a backlog is."""
    for day in days:
        path = folder / f"{day:05}.csv"
        path.write_text(day_file(folder.name, day), encoding="utf-8")
        os.utime(path, ((FIRST_DAY + timedelta(days=day, hours=3)).timestamp(),) * 2)


def command(config: Path, *arguments: str) -> list[str]:
    return [sys.executable, "-m", "qcd", *arguments, "--config", str(config)]


def timed(arguments: list[str]) -> tuple[float, float]:
    """The seconds that a whole process takes, and its peak memory in MB."""
    began = time.perf_counter()
    process = subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise RuntimeError(f"{arguments} ended with {process.returncode}")
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def family(pid: int) -> list[psutil.Process]:
    """A process and its worker processes."""
    process = psutil.Process(pid)
    return [process, *process.children(recursive=True)]


def resident(pid: int) -> float:
    """The resident memory of a process and its workers, added up, in MB."""
    total = 0
    with suppress(psutil.NoSuchProcess):
        for process in family(pid):
            total += process.memory_info().rss
    return total / 2**20


def peak_memory(arguments: list[str]) -> float:
    """The most that `resident` gives while a command runs."""
    peak = 0.0
    with subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, resident(process.pid))
            time.sleep(0.1)
    if process.returncode:
        raise RuntimeError(f"{arguments} ended with {process.returncode}")
    return peak


def wait_for_log(log: Path, text: str, seconds: float = 900) -> None:
    deadline = time.monotonic() + seconds
    while text not in log.read_text(encoding="utf-8"):
        if time.monotonic() > deadline:
            raise RuntimeError(f"the log never said {text!r}: {log.read_text(encoding='utf-8')[-2000:]}")
        time.sleep(0.05)


@contextmanager
def service(config: Path) -> Iterator[tuple[int, Path]]:
    """The running service's process id and log."""
    log = config.with_name("service.log")
    with log.open("wb") as out, subprocess.Popen(command(config, "run"), stderr=out) as process:
        try:
            wait_for_log(log, "Watching", 60)
            yield process.pid, log
        finally:
            process.terminate()
