"""Many rows at once, at the driver's speed: SQLAlchemy's own inserts take more than twice as long."""

import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from operator import iadd
from typing import Any, TypeVar

from sqlalchemy import Column, Connection, Table, func, select

T = TypeVar("T")
Columns = dict[str, list[Any]]


# Without an adapter, the driver searches for one at every None and bool, and that doubles an insert's time.
sqlite3.register_adapter(type(None), dict[None, None]().get)
sqlite3.register_adapter(bool, int)

_ROWS_AT_ONCE = 64


def _mark(tx: Connection) -> str:
    return "?" if tx.dialect.name == "sqlite" else "%s"


def _insertion(tx: Connection, table: Table, columns: Sequence[str], rows: int) -> str:
    names = ", ".join(f'"{name}"' for name in columns)
    marks = f"({', '.join([_mark(tx)] * len(columns))})"
    return f"INSERT INTO {table.name} ({names}) VALUES {', '.join([marks] * rows)}"


def insert(tx: Connection, table: Table, columns: Sequence[str], rows: Iterable[tuple[Any, ...]]) -> None:
    """Insert many rows. Times must be ticks, and JSON text."""
    insert_columns(tx, table, columns_of(columns, rows))


def columns_of(names: Sequence[str], rows: Iterable[tuple[Any, ...]]) -> Columns:
    cells: list[Any] = reduce(iadd, rows, [])
    return {name: cells[place :: len(names)] for place, name in enumerate(names)}


def _can_be_left_out(column: Column[Any], cells: list[Any]) -> bool:
    return cells[0] is None and column.server_default is None and cells.count(None) == len(cells)


def insert_columns(tx: Connection, table: Table, columns: Columns) -> None:
    """`insert`, for cells that are given by column. Sending the empty columns would take a third of the time."""
    count = len(next(iter(columns.values())))
    if not count:
        return
    names = [name for name, cells in columns.items() if not _can_be_left_out(table.c[name], cells)]
    flat: list[Any] = [None] * (count * len(names))
    for place, name in enumerate(names):
        flat[place :: len(names)] = columns[name]
    whole = (count - count % _ROWS_AT_ONCE) * len(names)
    for rows, first, last in ((_ROWS_AT_ONCE, 0, whole), (1, whole, len(flat))):
        step = rows * len(names)
        if groups := [tuple(flat[start : start + step]) for start in range(first, last, step)]:
            tx.exec_driver_sql(_insertion(tx, table, names, rows), groups)


def insert_unless_present(tx: Connection, table: Table, values: Mapping[str, Any]) -> None:
    tx.exec_driver_sql(
        f"{_insertion(tx, table, list(values), 1)} ON CONFLICT DO NOTHING", tuple(values.values())
    )


def reserve_ids(tx: Connection, table: Table, count: int, after: int) -> Sequence[int]:
    """Ids for rows that others must refer to before they are written. `after` is the last one not yet written."""
    if tx.dialect.name == "sqlite":
        first = max(tx.exec_driver_sql(f"SELECT max(id) FROM {table.name}").scalar() or 0, after) + 1
        return range(first, first + count)
    sequence = func.pg_get_serial_sequence(table.name, "id")
    return sorted(tx.scalars(select(func.nextval(sequence)).select_from(func.generate_series(1, count))))


def batches(items: Sequence[T]) -> Iterator[Sequence[T]]:
    """Pieces that fit in an IN list."""
    return (items[start : start + 500] for start in range(0, len(items), 500))


def update(tx: Connection, table: Table, ids: Sequence[int], **values: Any) -> None:
    for batch in batches(ids):
        tx.execute(table.update().where(table.c.id.in_(batch)).values(**values))


def update_each(tx: Connection, table: Table, changes: Mapping[int, Mapping[str, Any]]) -> None:
    """Update rows by id; all set the same columns, with values as for `insert`."""
    if changes:
        settings = ", ".join(f'"{name}" = {_mark(tx)}' for name in next(iter(changes.values())))
        rows = [(*values.values(), key) for key, values in changes.items()]
        tx.exec_driver_sql(f"UPDATE {table.name} SET {settings} WHERE id = {_mark(tx)}", rows)
