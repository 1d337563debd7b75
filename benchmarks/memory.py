"""Peak memory of `qcd read` on large and on odd files, against 100 MB plus ten times their unpacked size."""

import io
import random
import re
import subprocess
import sys
import time
import zipfile
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl

from benchmarks.result import Result

_START = datetime(2026, 1, 1)
_NATIVE = "time,sample,type,analyte,response,content,nominal,unit\n"
# The peak that the system reports for a child includes its parent's.
_WITH_PEAK = """
import atexit, runpy, sys
atexit.register(lambda: print(open("/proc/self/status").read(), file=sys.stderr))
runpy.run_module("qcd", run_name="__main__")
"""


def _long(rows: int, analytes: int) -> Iterator[str]:
    draw = random.Random(1).uniform
    yield _NATIVE
    for row in range(rows):
        vial, analyte = divmod(row, analytes)
        moment = _START + timedelta(seconds=20 * vial)
        yield f"{moment},S-{vial},sample,ion {analyte},{draw(0, 9):.5f},{draw(0, 90):.4f},,mg/l\n"


def _wide(rows: int, analytes: int) -> Iterator[str]:
    draw = random.Random(1).uniform
    yield f"Time,Sample,{','.join(f'ion {n} [mg/l]' for n in range(analytes))}\n"
    for row in range(rows):
        values = ",".join(f"{draw(0, 90):.3f}" for _ in range(analytes))
        yield f"{_START + timedelta(seconds=20 * row)},S-{row},{values}\n"


def _text(lines: Iterable[str]) -> Callable[[Path], int]:
    def write(path: Path) -> int:
        with path.open("w", encoding="utf-8") as file:
            file.writelines(lines)
        return path.stat().st_size

    return write


def _cell(text: str) -> str:
    if text.replace(".", "").isdecimal():
        return f'<c s="0" t="n"><v>{text}</v></c>'
    return f'<c t="inlineStr"><is><t>{text}</t></is></c>'


def _rows(lines: Iterable[str]) -> Iterator[str]:
    return (f"<row>{''.join(map(_cell, line.strip().split(',')))}</row>" for line in lines)


def _workbook(rows: Iterable[str], styles: int = 0) -> Callable[[Path], int]:
    def write(path: Path) -> int:
        openpyxl.Workbook().save(empty := io.BytesIO())
        with zipfile.ZipFile(empty) as source, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as book:
            for name in source.namelist():
                xml = source.read(name).decode()
                xml = xml.replace("</cellXfs>", '<xf numFmtId="0"/>' * styles + "</cellXfs>")
                before, *after = xml.replace("<sheetData/>", "<sheetData></sheetData>").partition(
                    "</sheetData>"
                )
                with book.open(name, "w") as part, io.TextIOWrapper(part, "utf-8") as text:
                    text.write(before)
                    text.writelines(rows if after[0] else ())
                    text.writelines(after)
            return sum(member.file_size for member in book.infolist())

    return write


def _files() -> dict[str, Callable[[Path], int]]:
    return {
        "long text, 30 analytes a sample": _text(_long(800_000, 30)),
        "long text, one analyte a sample": _text(_long(350_000, 1)),
        "wide text": _text(_wide(5_000, 30)),
        "wide text, the most that is always read": _text(_wide(10_000, 30)),
        "text with too many results": _text(_wide(100_000, 30)),
        "text of one line": _text("12," * 1000 for _ in range(5000)),
        "long workbook": _workbook(_rows(_long(100_000, 30))),
        "workbook with 500,000 styles": _workbook(_rows(_long(10, 1)), 500_000),
        "workbook of one row": _workbook(["<row>", *["<c><v>1</v></c>" * 1000] * 4000, "</row>"]),
    }


def _read(path: Path) -> tuple[int, float, bool]:
    """The peak in bytes, the seconds taken, and whether the file was read."""
    began = time.perf_counter()
    command = [sys.executable, "-c", _WITH_PEAK, "read", str(path), "--timezone", "UTC"]
    done = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, check=False)
    peak = int(re.findall(r"VmHWM:\s*(\d+)", done.stderr)[0]) * 1024
    return peak, time.perf_counter() - began, done.returncode == 0


def measure(root: Path) -> Iterator[Result]:
    for name, write in _files().items():
        size = write(path := root / "export")
        peak, seconds, was_read = _read(path)
        bound = 100e6 + 10 * size
        yield Result(
            f"Memory of reading: {name}, {size / 1e6:.1f} MB",
            f"≤ {bound / 1e6:.0f} MB",
            f"{peak / 1e6:.0f} MB, {'read' if was_read else 'refused'} in {seconds:.1f} s",
            peak <= bound,
        )
