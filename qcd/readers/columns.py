"""What a column holds, judged by its cells."""

import re
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import islice, pairwise

from qcd import units
from qcd.readers import dates
from qcd.readers.numbers import is_number, is_qualifier
from qcd.readers.result import quoted
from qcd.readers.titles import subject, words

_SAMPLED_ROWS = 2000
_SAMPLED_CELLS = 100_000
_TRIED = 40
"""Cells that are enough to tell what kind a column is."""


def magnitude(cell: str) -> float | None:
    """A plain positive number, taking either mark for the decimal one. Good for comparing, not for a result."""
    return (
        float(cell.replace(",", ".")) if re.fullmatch(r"\d{1,15}(?:[.,]\d{1,30})?", cell, re.ASCII) else None
    )


class Column:
    """A title, and the cells below it in the table's first rows."""

    def __init__(self, place: int, title: str, rows: Sequence[Sequence[str]]) -> None:
        self.place = place
        self.title = title
        self._rows = rows

    def __str__(self) -> str:
        return quoted(self.title) if self.title else f"column {self.place + 1}"

    @property
    def subject(self) -> str:
        return subject(self.title)

    @cached_property
    def cells(self) -> list[str]:
        """One for each row."""
        return [row[self.place].strip() if self.place < len(row) else "" for row in self._rows]

    @cached_property
    def filled(self) -> list[str]:
        return list(filter(None, self.cells))

    @cached_property
    def distinct(self) -> list[str]:
        """Its different cells, without those like `n.a.` that stand for none."""
        return [cell for cell in dict.fromkeys(self.filled) if not is_qualifier(cell)]

    def mostly(self, test: Callable[[str], object]) -> bool:
        """Whether more than half of its different cells pass."""
        tried = list(islice((cell for cell in dict.fromkeys(self.filled) if not is_qualifier(cell)), _TRIED))
        return 2 * sum(bool(test(cell)) for cell in tried) > len(tried)

    @cached_property
    def is_numeric(self) -> bool:
        return self.mostly(is_number)

    @cached_property
    def holds_results(self) -> bool:
        """Whether at least half of its cells are numbers or stand in for one. An empty column may yet."""
        return 2 * sum(is_number(cell) or is_qualifier(cell) for cell in self.filled) >= len(self.filled)

    @cached_property
    def has_fractions(self) -> bool:
        return self.mostly(lambda cell: is_number(cell) and re.search(r"[.,]\d*[1-9]", cell))

    @cached_property
    def magnitudes(self) -> list[float]:
        return [value for cell in self.filled if (value := magnitude(cell)) is not None]

    @cached_property
    def is_counter(self) -> bool:
        """Whether it only numbers the rows or samples: 1, 2, 2, 3."""
        if not self.mostly(str.isdecimal) or not self.magnitudes or max(self.magnitudes) >= 10_000:
            return False
        steps = [after - before for before, after in pairwise(self.magnitudes)]
        return 5 * sum(abs(step) <= 1 for step in steps) >= 4 * len(steps)

    @cached_property
    def has_dates(self) -> bool:
        """Whether it holds dates. A number is taken for one only under a title that says so."""
        titled = re.search(r"date|datum|stamp|(?:time|zeit)$", words(self.title))
        return self.mostly(lambda cell: _is_date(cell) and (titled or _is_spelled_out(cell)))

    @cached_property
    def has_clocks(self) -> bool:
        """Whether it holds times of day, with a date or without."""
        return self.mostly(
            lambda cell: (
                (stamp := dates.parse(cell)) and stamp.clock is not None and (self.has_dates or ":" in cell)
            )
        )

    @cached_property
    def has_units(self) -> bool:
        return self.mostly(lambda cell: units.is_unit(cell) and not cell[0].isdigit())

    @cached_property
    def is_text(self) -> bool:
        return bool(self.distinct) and not (self.is_numeric or self.has_dates or self.has_clocks)


def _is_date(cell: str) -> bool:
    stamp = dates.parse(cell)
    return stamp is not None and stamp.day is not None


def _is_spelled_out(cell: str) -> bool:
    """Whether a cell that may be a date is no code like `24-03-11`, and no file name with a date in it."""
    if is_number(cell) or re.search(r"[_\\]|\.[A-Za-z]+$|^[A-Za-z]+[-\d]", cell):
        return False
    return re.search(r"\d:\d\d|(?:19|20)\d\d|\d/\d+/\d|\d[ -][A-Za-z]{3}[ -]\d", cell) is not None


def columns_below(
    titles: Sequence[str], rows: Sequence[list[str]], start: int, named_in: int
) -> list[Column]:
    """A table's columns, with its first rows. It ends where the title in column `named_in` comes again."""
    table = []
    for index in range(start, min(len(rows), start + min(_SAMPLED_ROWS, _SAMPLED_CELLS // len(titles)))):
        row = rows[index]
        if named_in < len(row) and row[named_in] == titles[named_in] != "" and not any(map(is_number, row)):
            break
        if (len(row) > 1 and row[0] and row[1]) or len(row) - row.count("") > 1:
            table.append(row)
    return [Column(place, title, table) for place, title in enumerate(titles)]
