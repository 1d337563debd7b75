"""Many rows at once, at the driver's speed: SQLAlchemy's own inserts take more than twice as long."""

import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from operator import iadd
from typing import Any, TypeVar

from sqlalchemy import Connection, Table, func, select

T = TypeVar("T")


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


def insert(tx: Connection, table: Table, columns: Sequence[str], rows: list[tuple[Any, ...]]) -> None:
    """Insert many rows. Times must be ticks, and JSON text."""
    whole = len(rows) - len(rows) % _ROWS_AT_ONCE
    if whole:
        groups: list[tuple[Any, ...]] = [
            tuple(reduce(iadd, rows[i : i + _ROWS_AT_ONCE], [])) for i in range(0, whole, _ROWS_AT_ONCE)
        ]
        tx.exec_driver_sql(_insertion(tx, table, columns, _ROWS_AT_ONCE), groups)
    if whole < len(rows):
        tx.exec_driver_sql(_insertion(tx, table, columns, 1), rows[whole:])


def insert_unless_present(tx: Connection, table: Table, values: Mapping[str, Any]) -> None:
    tx.exec_driver_sql(
        f"{_insertion(tx, table, list(values), 1)} ON CONFLICT DO NOTHING", tuple(values.values())
    )


def reserve_ids(tx: Connection, table: Table, count: int, after: int) -> Sequence[int]:
    """Ids for rows that others must refer to before they are written. `after` is the last one not yet written."""
    if tx.dialect.name == "sqlite":
        first = max(tx.scalar(select(func.max(table.c.id))) or 0, after) + 1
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
