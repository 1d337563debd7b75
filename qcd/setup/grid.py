"""A file as a grid of cells, with what qcd understood marked on it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from qcd.readers import ReadError, ReadResult, text
from qcd.readers.catalogue import PLAIN, built_in
from qcd.readers.columns import columns_below
from qcd.readers.files import load
from qcd.readers.header import Header, roles_by_title
from qcd.readers.layouts import HEAD_ROWS
from qcd.readers.options import ReadOptions
from qcd.readers.recognise import Recognised, recognise
from qcd.readers.records import Source
from qcd.readers.refusal import likely_header
from qcd.readers.reshape import unwrapped
from qcd.readers.sylk import is_sylk, read_sylk
from qcd.readers.text import Sheet
from qcd.readers.titles import tidy
from qcd.readers.workbook import is_workbook, read_workbook

MOST_COLUMNS = 400
_ROWS_BELOW = 30


class Row(NamedTuple):
    line: int
    cells: list[str]
    read_as: str
    left_out: bool


@dataclass
class Grid:
    sheet: Sheet
    sheets: list[str]
    """The names of a workbook's."""
    recognised: Recognised | None
    header: int | None = None
    """The place of the row of titles in the sheet."""
    roles: dict[int, str] = field(default_factory=dict)
    """By column. If nothing was recognised, they are suggestions."""
    in_place: bool = False
    """What was recognised can be marked on this sheet: it was not put into another shape first."""

    @property
    def width(self) -> int:
        return min(max(map(len, self.sheet.rows[:HEAD_ROWS]), default=0), MOST_COLUMNS)

    @property
    def tables(self) -> int:
        return len(self.recognised.records.sources) if self.recognised else 0

    def titles(self, header: int | None) -> list[str]:
        return [] if header is None else [tidy(cell) for cell in self.sheet.rows[header]]

    def rows(self, result: ReadResult | None, most: int | None = None) -> list[Row]:
        """The first rows, each with what became of it."""
        kinds, reasons = {}, {}
        # In a workbook, a row's number does not say which sheet it is on.
        if (
            result
            and self.recognised
            and {s.sheet for s in self.recognised.records.sources} <= {self.sheet.title}
        ):
            vials = (injection for vial in result.injections.values() for injection in vial)
            kinds = {reading.line: reading.type for reading in (*vials, *result.readings)}
            reasons = {row.line: row.reason for row in result.skipped}
        shown, width = self.sheet.rows[: most or (self.header or 0) + _ROWS_BELOW], self.width
        return [
            Row(
                line,
                [cell[:200] for cell in cells[:width]] + [""] * (width - len(cells)),
                kinds.get(line) or reasons.get(line, ""),
                line in reasons and line not in kinds,
            )
            for line, cells in zip(self.sheet.lines, shown, strict=False)
        ]


def roles_of(header: Header) -> dict[int, str]:
    parts: list[Mapping[str, int | str]] = [*header.channels, header.shared]
    return {column: role for part in parts for role, column in part.items() if isinstance(column, int)}


def _sheets(data: bytes, name: str, options: ReadOptions, separator: str | None) -> list[Sheet]:
    """A workbook's sheets, or a text cut at each separator that it may have."""
    if is_workbook(data):
        return read_workbook(data, name)
    lines = unwrapped(text.decode(data, name, options.encoding))
    if is_sylk(lines):
        return [read_sylk(lines, name)]
    marks = text.separators(lines, separator or options.separator) or ["\t"]
    return [text.split(lines, mark, 10 * HEAD_ROWS) for mark in marks]


def _mark(grid: Grid, source: Source) -> None:
    if not any(source.header.titles):
        grid.roles, grid.in_place = roles_of(source.header), True
    elif source.line in grid.sheet.lines:
        place = list(grid.sheet.lines).index(source.line)
        titles, read = grid.titles(place), source.header.titles
        same = sum(title.startswith(cell) for title, cell in zip(read, titles, strict=False))
        if len(titles) == len(read) and same >= len(read) - 1:
            grid.header, grid.roles, grid.in_place = place, roles_of(source.header), True


def _suggest(grid: Grid) -> None:
    likely = likely_header([grid.sheet], built_in(PLAIN))
    if not likely:
        return
    grid.header, titles = likely.place, grid.titles(likely.place)
    columns = roles_by_title(built_in(PLAIN), list(enumerate(titles)), len(titles))
    for column in columns_below(titles, grid.sheet.rows, likely.place + 1, 0):
        if column.place not in columns.values() and (column.has_clocks or column.has_dates):
            columns.setdefault("time" if column.has_clocks else "date", column.place)
    grid.roles = {column: role for role, column in columns.items()}


def grid_of(path: Path, options: ReadOptions, sheet_title: str | None = None) -> Grid:
    """Raises ReadError if the file is no table at all."""
    data, recognised = load(path)[0], None
    with suppress(ReadError):
        recognised = recognise(data, path.name, options, growing=False)
    sheets = _sheets(data, path.name, options, recognised.separator if recognised else None)
    if not any(sheet.rows for sheet in sheets):
        raise ReadError(path.name, "it is empty. Export the results again.")
    sources = recognised.records.sources if recognised else []
    titled = {sheet.title: sheet for sheet in sheets if sheet.title}
    likely = likely_header(sheets, built_in(PLAIN))
    widest = max(sheets, key=lambda sheet: sum(map(len, sheet.rows[:HEAD_ROWS])))
    wanted = sheet_title or (sources[0].sheet if sources else "")
    grid = Grid(titled.get(wanted) or (likely.sheet if likely else widest), list(titled), recognised)
    if source := next((source for source in sources if source.sheet == grid.sheet.title), None):
        _mark(grid, source)
    if not grid.in_place:
        _suggest(grid)
    return grid
