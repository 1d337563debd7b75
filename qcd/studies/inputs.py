"""Each study's data, from the table that a laboratory keeps them in."""

from typing import NamedTuple

from qcd import units
from qcd.names import fold
from qcd.readers import ReadError
from qcd.readers.table import Row, Table
from qcd.studies import columns
from qcd.studies.columns import ADDED, CONTENT, DILUTION, ISTD, RESPONSE, RESULT, SAMPLE, Titles
from qcd.studies.strategies import Portion
from qcd.studies.trueness import Weighing

INSTRUMENT = ("instrument", "x", "indirect", "indirect method")
REFERENCE = ("reference", "y", "ref", "reference method")
VOLUME = ("volume", "spike volume")


class Points(NamedTuple):
    x: list[float]
    y: list[float]
    unit: str | None


class Samples(NamedTuple):
    names: list[str]
    results: list[list[float]]
    unit: str | None


def _two(table: Table, first: Titles, second: Titles) -> tuple[list[int], list[int]]:
    """By their titles. Of just two columns, one that has no known title is taken by its place."""
    a, b = columns.find(table, first), columns.find(table, second)
    if a and b:
        return a, b
    # Beside one other column, "standard" can only mean the standards' contents.
    named = columns.find(table, SAMPLE if table.width > 2 else tuple(set(SAMPLE) - {"standard"}))
    others = [place for place in range(table.width) if place not in named]
    if len(others) == 2 and len(a) < 2 and len(b) < 2:
        left, right = others
        return ([right], [left]) if a == [right] or b == [left] else ([left], [right])
    raise columns.missing(table, first, second)


def points(table: Table, across: Titles = CONTENT) -> Points:
    """Replicates stand in rows of their own, or side by side as y1, y2 and so on."""
    columns.one(table, across)
    (x,), y = _two(table, across, RESPONSE)
    pairs = [
        (table.number(row, x), value) for row in table.rows for value in columns.replicates(table, row, y)
    ]
    return Points([p[0] for p in pairs], [p[1] for p in pairs], columns.unit(table, x))


def istd_responses(table: Table) -> list[float]:
    columns.one(table, RESPONSE)
    return table.numbers(columns.required(table, ISTD))


def values(table: Table, titles: Titles) -> tuple[list[float], str | None]:
    """From the columns of that title, or the only one that is not a name."""
    places = columns.find(table, titles)
    if not places:
        named = columns.find(table, SAMPLE)
        places = [0] if table.width == 1 else [place for place in range(table.width) if place not in named]
        # In a single column, a damaged first value such as n/a looks like a title.
        if len(places) != 1 or (table.header and table.width == 1 and not columns.unit(table, 0)):
            raise columns.missing(table, titles)
    numbers = [value for row in table.rows for value in columns.replicates(table, row, places)]
    return numbers, columns.unit(table, places[0])


def _dilution(table: Table, row: Row, column: int | None) -> float:
    factor = columns.optional(table, row, column)
    if factor is not None and factor <= 0:
        raise ReadError(
            table.name, "the dilution must be above zero; it is 1 for an undiluted sample.", row.line
        )
    return factor or 1


def portions(table: Table, *, internal: bool) -> list[Portion]:
    responses = [columns.required(table, RESPONSE)] if internal else columns.find(table, RESPONSE)
    if not responses:
        raise columns.missing(table, SAMPLE, RESPONSE)
    added, dilution = columns.one(table, ADDED), columns.one(table, DILUTION)
    istd = istd_responses(table) if internal else [1.0] * len(table.rows)
    return [
        Portion(
            name,
            response,
            columns.optional(table, row, added) or 0,
            istd_response,
            _dilution(table, row, dilution),
        )
        for name, row, istd_response in zip(columns.names(table), table.rows, istd, strict=True)
        for response in columns.replicates(table, row, responses)
    ]


def _samples(table: Table, places: list[int]) -> Samples:
    """Rows of one name are one sample's replicates."""
    results: dict[str, list[float]] = {}
    for name, row in zip(columns.names(table), table.rows, strict=True):
        results.setdefault(name, []).extend(table.number(row, place) for place in places if row.cells[place])
    for name, row in zip(columns.names(table), table.rows, strict=True):
        if not results[name]:
            title = f" under {table.header[places[0]]}" if table.header else ""
            raise ReadError(
                table.name, f"there is no result{title}. Fill it in, or remove the row.", row.line
            )
    return Samples(list(results), list(results.values()), columns.unit(table, places[0]))


def compared(table: Table) -> tuple[Samples, Samples]:
    instrument, reference = _two(table, INSTRUMENT, REFERENCE)
    x, y = _samples(table, instrument), _samples(table, reference)
    if x.unit and y.unit and units.factor(x.unit, y.unit, None) != 1 and fold(x.unit) != fold(y.unit):
        raise ReadError(
            table.name, f"the instrument is in {x.unit} and the reference in {y.unit}. Use one unit."
        )
    return x, y


def repeated(table: Table) -> Samples:
    # Untitled, a column of sample numbers or of means would pass for one more replicate.
    places = columns.find(table, RESULT + INSTRUMENT)
    if not places and table.width == 2 and table.header is None:
        places = [0, 1]
    if not places:
        raise columns.missing(table, ("result 1",), ("result 2",))
    return _samples(table, places)


def weighings(table: Table) -> list[Weighing]:
    stock = columns.required(table, ("stock", "stock mass"))
    ways = [("solution", "solution mass"), ("diluent", "diluent mass"), ("volume",)]
    places = [columns.one(table, titles) for titles in ways]
    if places == [None] * 3:
        raise ReadError(table.name, 'a column must be titled "solution", "diluent" or "volume".')
    for place, expected in zip([stock, *places], ("g", "g", "g", "ml"), strict=True):
        if place is not None and (unit := columns.unit(table, place) or expected).lower() != expected:
            raise ReadError(table.name, f"a column is in {unit}, and must be in {expected}.")
    return [
        Weighing(name, table.number(row, stock), *(columns.optional(table, row, place) for place in places))
        for name, row in zip(columns.names(table), table.rows, strict=True)
    ]
