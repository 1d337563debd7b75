"""Any plain table of numbers, such as x and y, with or without a header."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from qcd.readers import limits
from qcd.readers import text as plain_text
from qcd.readers.files import load
from qcd.readers.header import key, split_unit, tidy
from qcd.readers.numbers import Numbers, Unreadable, is_number, is_qualifier
from qcd.readers.options import ReadOptions
from qcd.readers.result import ReadError, quoted
from qcd.readers.text import Sheet
from qcd.readers.workbook import is_workbook, read_workbook


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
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

    best = max([*plain_text.separators(text, None), " "], key=score)
    return plain_text.split(text, best if score(best) else "\t")


def _one_column(rows: list[Row]) -> bool:
    """A single title above rows like 4,03 shows the comma to be a decimal mark."""
    return (
        len(rows) > 1
        and len(rows[0].cells) == 1
        and all(is_number(",".join(row.cells)) and "." not in "".join(row.cells) for row in rows[1:])
    )


def read_table(path: Path | str, options: ReadOptions | None = None) -> Table:
    """Of `options`, encoding, separator and decimal apply. Titles above the header are passed over."""
    name, options = str(path), options or ReadOptions()
    sheet = _sheet(load(Path(path))[0], name, options)
    rows = _rows(sheet)
    if not rows:
        raise ReadError(name, "it is empty. Save the table in it again.")
    usual = Counter(len(row.cells) for row in rows if any(map(is_number, row.cells))).most_common(1)
    width = usual[0][0] if usual else len(rows[0].cells)

    def is_data(row: Row) -> bool:
        numbers = any(map(is_number, row.cells))
        return numbers and (
            len(row.cells) >= width or all(is_number(c) or is_qualifier(c) for c in row.cells)
        )

    start = next((n for n, row in enumerate(rows) if is_data(row)), 1)
    titled = [n for n in range(start) if len(rows[n].cells) >= width]
    header = None
    if titled:
        # A second row of units belongs to the header; anything else below it is data, however damaged.
        start = titled[-1] + 1
        is_units = len(titled) > 1 and all(
            split_unit(f"x [{c.strip('[]()')}]")[1] for c in rows[start - 1].cells if c
        )
        header = [tidy(cell) for cell in rows[titled[-2 if is_units else -1]].cells]
        width = max(width, len(header))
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
