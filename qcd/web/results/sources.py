"""Lines of qcd's own copy of a file, which is what was judged whatever became of the original."""

from typing import NamedTuple

from qcd.lab import Lab
from qcd.readers import ReadError, text, workbook
from qcd.store import Transaction, files
from qcd.store.rows import FileRow, ReadingRow

PAGE = 200
_WIDEST = 4000


class Line(NamedTuple):
    number: int
    text: str
    sheet: str = ""


def is_kept(version: FileRow) -> bool:
    return bool(version.checksum) and version.outcome != "unreadable"


def lines(lab: Lab, tx: Transaction, version: FileRow) -> list[Line]:
    """A workbook's rows have their cells between bars, and are numbered within each sheet."""
    if not (version.checksum and is_kept(version)):
        return []
    data, options = files.content(tx, version.checksum), lab.settings.instruments.get(version.instrument)
    try:
        if workbook.is_workbook(data):
            return [
                Line(number, " | ".join(row), sheet.title)
                for sheet in workbook.read_workbook(data, version.path)
                for number, row in zip(sheet.lines, sheet.rows, strict=True)
            ]
        decoded = text.decode(data, version.path, options.encoding if options else None).lines
    except ReadError:
        # The configured encoding may have changed since.
        decoded = data.decode(errors="replace").split("\n")
    return [Line(number, line) for number, line in enumerate(decoded, 1)]


def _shortened(line: Line) -> Line:
    return line._replace(text=f"{line.text[:_WIDEST]}…") if len(line.text) > _WIDEST else line


def between(every: list[Line], first: int, last: int) -> list[Line]:
    return [_shortened(line) for line in every if first <= line.number <= last]


def around(every: list[Line], reading: ReadingRow) -> list[Line]:
    """The first line and those near the reading's, on the sheets that name its sample there."""
    sheets = {line.sheet for line in every if line.number == reading.line and reading.sample in line.text}
    near = (line for line in every if line.number == 1 or abs(line.number - reading.line) <= 3)
    return [_shortened(line) for line in near if not sheets or line.sheet in sheets]
