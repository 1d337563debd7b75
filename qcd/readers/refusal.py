"""What to tell the user about a file in which no table of results was found."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qcd.readers import limits, vocabulary
from qcd.readers.columns import Column, columns_below
from qcd.readers.header import RESULTS, roles_by_title
from qcd.readers.numbers import is_number, is_qualifier
from qcd.readers.plain import is_general
from qcd.readers.profile import Profile
from qcd.readers.result import quoted
from qcd.readers.text import Sheet
from qcd.readers.titles import tidy

SET_UP = "To say what the columns mean, run `qcd setup` on the folder, or see docs/profiles.md."
_HEAD_ROWS = 200


class LikelyHeader(NamedTuple):
    sheet: Sheet
    place: int
    """Of the row, in the sheet."""
    score: int

    @property
    def line(self) -> int:
        return self.sheet.lines[self.place]


def _is_title(cell: str) -> bool:
    return any(map(str.isalpha, cell)) and not (
        is_number(cell) or re.search(r"\d:\d\d|\d[/.-]\d+[/.-]\d", cell)
    )


def _score(profile: Profile, rows: Sequence[list[str]], index: int) -> int:
    """How like a header a row is: words above numbers, and known titles most of all."""
    cells = [tidy(cell) for cell in rows[index][: limits.MAX_COLUMNS]]
    titles = [(place, cell) for place, cell in enumerate(cells) if _is_title(cell) and not is_qualifier(cell)]
    if len(titles) < 2 or 4 * len(titles) < 3 * len(list(filter(None, cells))):
        return 0
    below = rows[index + 1 : index + 6]
    above_numbers = sum(
        any(place < len(row) and is_number(row[place]) for row in below) for place, _ in titles
    )
    known = len(roles_by_title(profile, titles, len(cells)))
    return 3 * known + 2 * above_numbers + len(titles) if above_numbers or known > 1 else 0


def likely_header(sheets: Iterable[Sheet], profile: Profile) -> LikelyHeader | None:
    """The row most like a header, in a workbook's sheets or in one text cut at different separators."""
    rows = (
        LikelyHeader(sheet, index, _score(profile, sheet.rows, index))
        for sheet in sheets
        for index in range(min(len(sheet.rows), _HEAD_ROWS))
    )
    best = max(rows, key=lambda row: row.score, default=None)
    return best if best and best.score else None


def _perhaps(columns: list[Column]) -> str:
    return f" (perhaps {' or '.join(map(str, columns[:3]))})" if columns else ""


def _likely_names(columns: list[Column]) -> list[Column]:
    titled = [column for column in columns if re.search("sampl|prob|ident|name", column.subject)]
    exact = [column for column in titled if vocabulary.SAMPLE.fullmatch(column.subject)]
    texts = [column for column in columns if column.is_text and not column.has_units]
    return exact or sorted(texts, key=lambda column: (column not in titled, -len(column.distinct)))


def _likely_results(columns: list[Column]) -> list[Column]:
    numeric = [column for column in columns if column.is_numeric and not column.has_dates]
    return sorted(
        (column for column in numeric if not vocabulary.is_aside(column.title)),
        key=lambda c: (not (is_general(c.title) or vocabulary.is_analyte(c.title)), not c.has_fractions),
    )


def what_it_lacks(header: LikelyHeader, profile: Profile) -> str:
    """A sentence on why this row was not taken for a header, with the columns that may be meant."""
    titles = [tidy(cell) for cell in header.sheet.rows[header.place][: limits.MAX_COLUMNS]]
    roles = roles_by_title(profile, list(enumerate(titles)), len(titles))
    columns = columns_below(titles, header.sheet.rows, header.place + 1, 0)
    free = [column for column in columns if column.place not in roles.values()]
    results = _likely_results(free)
    wide = profile.other_columns and "analyte" not in roles and results
    lacks = []
    if not roles.keys() & {"sample", "sample_id"}:
        lacks.append(f"the samples' names{_perhaps(_likely_names(free))}")
    if not (roles.keys() & RESULTS or (wide and lacks)):
        lacks.append(f"the results{_perhaps(results)}")
    where = f" on the sheet {quoted(header.sheet.title)}" if header.sheet.title else ""
    start = f"This line{where} looks like the header ({quoted(', '.join(filter(None, titles)))})"
    return f"{start}, but no column is known to hold {', or '.join(lacks)}." if lacks else f"{start}."
