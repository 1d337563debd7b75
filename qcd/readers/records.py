"""What every layout hands on: for each result in the file, the text of its cells by role."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple

from qcd.readers.header import Header
from qcd.readers.result import Skipped
from qcd.readers.text import Sheet


class Source(NamedTuple):
    """A table that records came from."""

    sheet: str
    line: int
    header: Header
    places: range
    """Of its records, as the layout handed them on."""


@dataclass
class Records:
    """Kept by column, so that each distinct text is read once."""

    lines: list[int] = field(default_factory=list)
    cells: dict[str, list[str]] = field(default_factory=dict)
    skipped: list[Skipped] = field(default_factory=list)
    unused_columns: dict[str, None] = field(default_factory=dict)
    sources: list[Source] = field(default_factory=list)
    file_date: str = ""
    other_dates: list[str] = field(default_factory=list)
    """Dates that are not the results', but show the order of day and month."""
    held_line: int | None = None
    wide: bool = False
    """Every row has a cell for every analyte, measured or not."""

    unpacked: bool = False
    """Each row held all its results in one cell."""

    def column(self, role: str) -> list[str]:
        return self.cells.get(role) or [""] * len(self.lines)

    def add(self, lines: Sequence[int], cells: Mapping[str, Sequence[str]]) -> None:
        for role in cells.keys() - self.cells.keys():
            self.cells[role] = [""] * len(self.lines)
        for role, column in self.cells.items():
            column.extend(cells.get(role) or [""] * len(lines))
        self.lines.extend(lines)

    def note_source(self, sheet: Sheet, header: Header, count: int) -> None:
        """Say which table the next `count` records come from."""
        start = len(self.lines)
        if self.sources and self.sources[-1].header is header:
            start = self.sources.pop().places.start
        places = range(start, len(self.lines) + count)
        self.sources.append(Source(sheet.title, sheet.lines[header.start], header, places))

    def extend(self, other: "Records") -> None:
        """Add another table's records, with what was noted about it."""
        self.add(other.lines, other.cells)
        self.skipped += other.skipped
        self.unused_columns |= other.unused_columns

    def keep(self, wanted: Sequence[bool]) -> None:
        self.lines = list(compress(self.lines, wanted))
        self.cells = {role: list(compress(column, wanted)) for role, column in self.cells.items()}

    def leave_out(self, role: str, reasons: Mapping[str, str]) -> None:
        """Skip the records whose cell is one of these, each for its reason."""
        if reasons:
            column = self.column(role)
            pairs = zip(self.lines, column, strict=True)
            self.skipped += [Skipped(line, reasons[cell]) for line, cell in pairs if cell in reasons]
            self.keep([cell not in reasons for cell in column])
