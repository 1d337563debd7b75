"""SYLK, the spreadsheet as text that SEAL's AACE writes: a line for each cell."""

import re

from qcd.readers import limits
from qcd.readers.result import ReadError
from qcd.readers.text import Sheet, Text

_FIELD = re.compile(r"(?:[^;]|;;)+")
_PLACE = re.compile(r"[XY]\d{1,9}")


def is_sylk(text: Text) -> bool:
    """A table whose first title is ID may begin alike, but goes on otherwise."""
    is_record = (re.match(r"[A-Z]{1,2};[A-Z]", line) for line in text.lines[1:4])
    has_cell = (re.match(r"[CF];(.*;)?[XY]\d", line) for line in text.lines[:2000])
    return bool(text.lines) and text.lines[0].startswith("ID;P") and all(is_record) and any(has_cell)


def read_sylk(text: Text, name: str) -> Sheet:
    """The file's one sheet, numbered by row. Without the closing record, its last row counts as broken off."""
    grid: dict[int, dict[int, str]] = {}
    place = {"X": 1, "Y": 1}
    ended = False
    for number, line in enumerate(text.lines, 1):
        record, *fields = _FIELD.findall(line) or [""]
        if ended := record.strip() == "E":
            break
        if record not in ("C", "F"):
            continue
        # A record may leave out its row or its column, which then stay as they were.
        place.update({field[0]: int(field[1:]) for field in fields if _PLACE.fullmatch(field)})
        if not 1 <= place["X"] <= limits.MAX_COLUMNS:
            raise ReadError(name, "a cell lies outside the sheet. Export the results again.", number)
        for field in fields:
            if record == "C" and field.startswith("K"):
                value = field[1:].replace(";;", ";").removeprefix('"').removesuffix('"')
                grid.setdefault(place["Y"], {})[place["X"]] = value
    limits.check(name, sum(map(max, grid.values())), limits.MAX_WORKBOOK_CELLS, "cells")
    lines = sorted(grid)
    rows = [[grid[line].get(x, "") for x in range(1, max(grid[line]) + 1)] for line in lines]
    return Sheet(rows, lines, "SYLK", broken=bool(rows) and not ended)
