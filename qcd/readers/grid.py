"""Gathers a workbook's cells into sheets of text, within the limits."""

from qcd.readers import limits
from qcd.readers.text import Sheet, without_nul


class Grid:
    def __init__(self, name: str, size: int) -> None:
        self.name = name
        self.size = size
        """In bytes, when unpacked."""
        self.sheets: list[Sheet] = []
        self.column = 0
        """Of the last cell, from 1."""
        self._lines: list[int] = []
        self._row: list[str] = []
        self._line = 0
        self._cells = 0
        self._shared: dict[str, str] = {}

    def unpacked(self, size: int) -> None:
        limits.check(self.name, size, limits.MAX_UNPACKED_BYTES, "bytes when unpacked")
        self.size = size

    def start_sheet(self, title: str) -> None:
        self._lines, self._line = [], 0
        self.sheets.append(Sheet([], self._lines, title.replace("\0", "")))

    def start_row(self, line: int | None = None) -> None:
        """Go on to this row, or to the next."""
        self._line = line or self._line + 1
        self._row, self.column = [], 0
        self._count(1)

    def put(self, text: str, column: int | None = None) -> None:
        """Set this cell of the row, or the next."""
        self.column = column = column or self.column + 1
        if column > limits.MAX_COLUMNS:
            limits.refuse_wide_row(self.name, self._line)
        if "\0" in text:
            text = without_nul(text.rstrip("\0"))
        if not text:
            return
        row = self._row
        if not row:
            self._add_row()
        if column > len(row):
            self._count(column - len(row))
            row.extend([""] * (column - len(row)))
        if len(self._shared) > limits.SHARED_TEXTS:
            self._shared.clear()
        row[column - 1] = self._shared.setdefault(text, text)

    def _add_row(self) -> None:
        """Empty rows part tables, so one stands for each run of them."""
        rows, lines = self.sheets[-1].rows, self._lines
        if lines and lines[-1] + 1 < self._line:
            rows.append([])
            lines.append(lines[-1] + 1)
        rows.append(self._row)
        lines.append(self._line)

    def _count(self, cells: int) -> None:
        self._cells += cells
        if self._cells > limits.MAX_WORKBOOK_CELLS:
            limits.check(
                self.name, self._cells, limits.MAX_WORKBOOK_CELLS, "cells, counting the empty ones between"
            )
