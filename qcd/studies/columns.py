"""Which column of a laboratory's table holds what."""

import re
from collections.abc import Sequence
from unicodedata import normalize

from qcd.names import fold
from qcd.readers import ReadError
from qcd.readers.header import split_unit
from qcd.readers.table import Row, Table
from qcd.text import listing

Titles = tuple[str, ...]
"""What a column may be called. Messages suggest the first."""

CONTENT = ("content", "x", "concentration", "conc", "nominal", "amount")
RESPONSE = (
    "response",
    "y",
    "signal",
    "absorbance",
    "abs",
    "area",
    "peak area",
    "height",
    "intensity",
    "counts",
)
SAMPLE = (
    "sample",
    "name",
    "standard",
    "id",
    "sample id",
    "sample name",
    "sample no",
    "no",
    "nr",
    "number",
    "#",
)
ISTD = ("istd", "istd response", "is", "internal standard")
ADDED = ("added", "spike", "addition")
DILUTION = ("dilution", "dilution factor", "dil", "df", "factor")
RESULT = ("result", "value", "replicate", "test")

_BRACKETS = re.compile(r"[(\[][^(\[]*[)\]]$")


def _plain(title: str) -> str:
    """Without its unit, and without the number of a replicate."""
    return fold(_BRACKETS.sub("", split_unit(title)[0]).replace("_", " ")).rstrip("0123456789. ")


def find(table: Table, titles: Titles) -> list[int]:
    return [place for place, title in enumerate(table.header or ()) if _plain(title) in titles]


def missing(table: Table, *wanted: Titles) -> ReadError:
    if not table.numeric_columns():
        return ReadError(table.name, "it holds no column of numbers.")
    present = f"its columns are {listing(table.header, 8)}" if table.header else "it has no row of titles"
    names = listing(f'"{titles[0]}"' for titles in wanted)
    return ReadError(table.name, f"{names} must be among the column titles, but {present}.")


def one(table: Table, titles: Titles) -> int | None:
    places = find(table, titles)
    if len(places) > 1 and table.header:
        names = listing(table.header[place] for place in places)
        raise ReadError(table.name, f"the columns {names} could each be the {titles[0]}. Rename all but one.")
    return places[0] if places else None


def required(table: Table, titles: Titles) -> int:
    if (place := one(table, titles)) is None:
        raise missing(table, titles)
    return place


def unit(table: Table, column: int) -> str | None:
    if not table.header:
        return None
    bracketed = _BRACKETS.search(table.header[column])
    return split_unit(table.header[column])[1] or (bracketed[0][1:-1].strip() if bracketed else None)


def optional(table: Table, row: Row, column: int | None) -> float | None:
    return table.number(row, column) if column is not None and row.cells[column] else None


def replicates(table: Table, row: Row, columns: Sequence[int]) -> list[float]:
    """A row may have fewer replicates than another, but not none."""
    return [table.number(row, column) for column in [c for c in columns if row.cells[c]] or columns[:1]]


def names(table: Table) -> list[str]:
    """Each row's sample, or its number where the table names none."""
    places = find(table, SAMPLE)
    if not places:
        return [str(place) for place in range(1, len(table.rows) + 1)]
    column = min(places, key=lambda place: SAMPLE.index(_plain((table.header or [])[place])))
    for row in table.rows:
        if not row.cells[column]:
            raise ReadError(table.name, "the sample has no name. Give one in every row.", row.line)
    spellings: dict[str, str] = {}
    return [
        spellings.setdefault(fold(normalize("NFKC", row.cells[column])), row.cells[column])
        for row in table.rows
    ]
