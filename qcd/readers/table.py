"""Any plain table of numbers, such as x and y, with or without a header."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from qcd import units
from qcd.readers import limits
from qcd.readers import text as plain_text
from qcd.readers.files import load
from qcd.readers.numbers import Numbers, Unreadable, is_number, is_qualifier
from qcd.readers.options import ReadOptions
from qcd.readers.result import ReadError, quoted
from qcd.readers.text import Sheet
from qcd.readers.titles import key, split_unit, tidy
from qcd.readers.workbook import is_workbook, read_workbook


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    """Rows of cells, with the means to read a column as numbers."""

    name: str
    header: list[str] | None
    rows: list[Row]
    """Each with `width` cells."""
    width: int
    _numbers: Numbers

    def find(self, *titles: str) -> int | None:
        """The column with the first of these titles that the header has, in any case and with any unit."""
        keys = [(key(title), key(split_unit(title)[0])) for title in self.header or ()]
        return next((n for title in titles for n, known in enumerate(keys) if key(title) in known), None)

    def number(self, row: Row, column: int) -> float:
        cell = row.cells[column] if column < self.width else ""
        value = self._numbers.value(cell)
        if isinstance(value, float):
            return value
        where = f"column {quoted(self.header[column]) if self.header and column < self.width else column + 1}"
        if isinstance(value, Unreadable) and value.ambiguous:
            raise ReadError(self.name, f"in {where}, {value.why}.", row.line)
        why = value.why if isinstance(value, Unreadable) else f"{quoted(cell)} is not a number"
        why = "the cell is empty" if value is None else why
        raise ReadError(self.name, f"in {where}, {why}. Correct it or remove the row.", row.line)

    def numbers(self, column: int) -> list[float]:
        return [self.number(row, column) for row in self.rows]

    def numeric_columns(self) -> list[int]:
        """The columns in which at least half the rows have a number."""
        counts = Counter(n for row in self.rows for n, cell in enumerate(row.cells) if is_number(cell))
        return sorted(column for column, count in counts.items() if 2 * count >= len(self.rows))


def _rows(sheet: Sheet) -> list[Row]:
    rows: list[Row] = []
    for line, row in zip(sheet.lines, sheet.rows, strict=True):
        cells = [cell.strip() for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not (cells[0].startswith("#") and (rows or len(cells) == 1)):
            rows.append(Row(line, cells))
    return rows


def _sheet(data: bytes, name: str, options: ReadOptions) -> Sheet:
    if is_workbook(data):
        sheets = read_workbook(data, name)
        numeric = (sheet for sheet in sheets if any(is_number(cell) for row in sheet.rows for cell in row))
        return next(numeric, sheets[0] if sheets else Sheet([], []))
    text = plain_text.decode(data, name, options.encoding)
    if given := options.separator or text.declared_separator:
        return plain_text.split(text, given)

    def score(separator: str) -> int:
        """Rows that it cuts into several cells with a number among them; twice if all are numbers."""
        rows = _rows(plain_text.split(text, separator, 200))
        if separator == "," and (options.decimal == "," or _one_column(rows)):
            return 0
        cut = [list(map(is_number, row.cells)) for row in rows if len(row.cells) > 1]
        return sum(any(numbers) + all(numbers) for numbers in cut)

    best = max(plain_text.separators(text, None), key=score, default="\t")
    # Spaces only part cells that no other mark does: "1, 2.5" has a comma, "1 2,5" has none.
    spaced = plain_text.split(text, " ", 200).rows
    if score(" ") > score(best) and not any(cell[-1:] in (*",;|",) for row in spaced for cell in row[:-1]):
        best = " "
    return plain_text.split(text, best if score(best) or (best == "," and _padded(text)) else "\t")


def _padded(text: plain_text.Text) -> bool:
    """One column, saved by a spreadsheet with an empty one beside it."""
    return all(line.rstrip().endswith(",") for line in text.lines[1:] if "," in line)


def _one_column(rows: list[Row]) -> bool:
    """A single title above rows like 4,03 shows the comma to be a decimal mark."""
    return (
        len(rows) > 1
        and len(rows[0].cells) == 1
        and all(is_number(",".join(row.cells)) and "." not in "".join(row.cells) for row in rows[1:])
    )


def _is_units(row: Row) -> bool:
    marks = [cell for cell in row.cells if cell.strip("-")]
    return all(map(units.is_unit, marks)) and (bool(marks) or len(row.cells) > 1)


def _header(rows: list[Row]) -> tuple[list[str] | None, int, int]:
    """The header, the place of the first row of data, and the number of columns."""
    usual = Counter(len(row.cells) for row in rows if any(map(is_number, row.cells))).most_common(1)
    width = usual[0][0] if usual else len(rows[0].cells)

    def is_data(row: Row) -> bool:
        numbers = list(map(is_number, row.cells))
        return any(numbers) and (len(numbers) >= width or all(numbers))

    first = next((n for n, row in enumerate(rows) if is_data(row)), len(rows))
    titled = [n for n in range(first) if len(rows[n].cells) >= width]
    worded = [n for n in titled if not all(map(is_qualifier, filter(None, rows[n].cells)))]
    if not worded:
        return None, min(titled, default=first), width
    worded = [n for n in worded if not _is_units(rows[n])] or worded
    place = max(worded, key=lambda n: (len(rows[n].cells), n))
    # Where rows have labels, a damaged one looks like a header. Kept as data, it is named and not lost.
    labelled = first == len(rows) or not all(map(is_number, filter(None, rows[first].cells)))
    while labelled and place - 1 in worded and rows[place - 1].line + 1 == rows[place].line:
        if len(rows[place - 1].cells) < len(rows[place].cells):
            break
        place -= 1
    has_units = place + 1 < first and _is_units(rows[place + 1])
    return (
        [tidy(cell) for cell in rows[place].cells],
        place + 1 + has_units,
        max(width, len(rows[place].cells)),
    )


def read_table(path: Path | str, options: ReadOptions | None = None) -> Table:
    """The table of numbers in a file, past any titles above it. Of `options`, encoding, separator and decimal apply."""
    name, options = str(path), options or ReadOptions()
    sheet = _sheet(load(Path(path))[0], name, options)
    rows = _rows(sheet)
    if not rows:
        raise ReadError(name, "it is empty. Save the table in it again.")
    header, start, width = _header(rows)
    rows = rows[start:]
    if sheet.separator is None:
        width = max([width, *(len(row.cells) for row in rows)])
    limits.check(name, width * len(rows), limits.MAX_CELLS, "cells")
    for row in rows:
        if len(row.cells) > width:
            cause = f"it has {len(row.cells)} cells and the table has {width} columns. Correct the row."
            raise ReadError(name, cause, row.line)
        row.cells.extend([""] * (width - len(row.cells)))
    if header:
        header += [""] * (width - len(header))
    return Table(
        name, header, rows, width, Numbers([row.cells for row in rows], sheet.separator, options.decimal)
    )
