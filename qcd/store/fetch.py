"""Turn a query's result into typed rows: named tuples or dataclasses whose fields are named as its columns."""

from collections.abc import Callable
from functools import cache
from itertools import starmap
from operator import itemgetter
from typing import Any, TypeAlias, TypeVar

from sqlalchemy import Result, Select

Query: TypeAlias = Select[*tuple[Any, ...]]
_Result: TypeAlias = Result[*tuple[Any, ...]]
R = TypeVar("R")


@cache
def _picker(row_type: Any, columns: tuple[str, ...]) -> Callable[[Any], Any] | None:
    """Return what puts a row's values in the order of the type's fields, or None if they are in it already."""
    fields: tuple[str, ...] = row_type.__match_args__
    if missing := [name for name in fields if name not in columns]:
        raise TypeError(f"{row_type.__name__} needs columns that the query lacks: {', '.join(missing)}")
    if fields == columns:
        return None
    places = [columns.index(name) for name in fields]
    return itemgetter(*places) if len(places) > 1 else itemgetter(slice(places[0], places[0] + 1))


def all_rows(row_type: type[R], result: _Result) -> list[R]:
    """Return every row as `row_type`. Columns for which it has no field are left out."""
    key: Any = row_type
    pick, rows = _picker(key, tuple(result.keys())), result.all()
    return list(starmap(row_type, map(pick, rows) if pick else rows))


def first_row(row_type: type[R], result: _Result) -> R | None:
    """Return the first row, if there is one. All are read, so limit a query that may give many."""
    return next(iter(all_rows(row_type, result)), None)


def only_row(row_type: type[R], result: _Result) -> R:
    """Return the row of a query that gives exactly one."""
    (row,) = all_rows(row_type, result)
    return row
