"""Gathers a workbook's cells into sheets of text, within the limits."""

from qcd.readers import limits
from qcd.readers.text import Sheet, without_nul


class Grid:
    """What a workbook's parser writes to, cell by cell."""

    def __init__(self, name: str, size: int) -> None:
        self.name = name
        self.column = 0
        """Of the last cell, from 1."""
        self._budget = limits.Budget(name, size)
        self._sheets: list[Sheet] = []
        self._rows: list[list[str]] = []
        self._lines: list[int] = []
        self._row: list[str] = []
        self._line = 0
        self._cells = 0

    @property
    def sheets(self) -> list[Sheet]:
        self._end_row()
        return self._sheets

    def unpacked(self, size: int) -> None:
        limits.check(self.name, size, limits.MAX_UNPACKED_BYTES, "bytes when unpacked")
        self._budget.size = size

    def start_sheet(self, title: str) -> None:
        self._end_row()
        self._rows, self._lines, self._line = [], [], 0
        self._sheets.append(Sheet(self._rows, self._lines, title.replace("\0", ""), budget=self._budget))

    def start_row(self, line: int | None = None) -> None:
        """Go on to this row, or to the next."""
        self._end_row()
        self._line, self.column = line or self._line + 1, 0

    def put(self, text: str, column: int | None = None) -> None:
        """Set this cell of the row, or the next."""
        self.column = column = column or self.column + 1
        if not 0 < column <= limits.MAX_COLUMNS:
            limits.refuse_wide_row(self.name, self._line)
        if "\0" in text:
            text = without_nul(text.rstrip("\0"))
        if text:
            self._row.extend([""] * (column - len(self._row)))
            self._row[column - 1] = text

    def _end_row(self) -> None:
        if not self._row:
            return
        self._cells += len(self._row)
        limits.check(
            self.name, self._cells, limits.MAX_WORKBOOK_CELLS, "cells, counting the empty ones between"
        )
        rows, lines = self._rows, self._lines
        # Empty rows part tables, so one stands for each run of them.
        if lines and lines[-1] + 1 < self._line:
            rows.append([])
            lines.append(lines[-1] + 1)
        rows.append(self._budget.shared(self._row))
        lines.append(self._line)
        self._row = []
