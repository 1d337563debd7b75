"""Many rows at once, at the driver's speed: SQLAlchemy's own inserts take more than twice as long."""

import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, TypeVar

from sqlalchemy import Connection, Table, func, select

T = TypeVar("T")
Columns = dict[str, Sequence[Any]]


# Without an adapter, the driver searches for one at every None and bool, and that doubles an insert's time.
sqlite3.register_adapter(type(None), dict[None, None]().get)
sqlite3.register_adapter(bool, int)

_ROWS_AT_ONCE = 64


def _mark(tx: Connection) -> str:
    return "?" if tx.dialect.name == "sqlite" else "%s"


def _insertion(table: Table, values: Mapping[str, str], rows: int) -> str:
    """`values` gives the SQL for each column."""
    names = ", ".join(f'"{name}"' for name in values)
    row = f"({', '.join(values.values())})"
    return f"INSERT INTO {table.name} ({names}) VALUES {', '.join([row] * rows)}"


def insert(tx: Connection, table: Table, columns: Sequence[str], rows: Iterable[tuple[Any, ...]]) -> None:
    """Insert many rows. Times must be ticks, and JSON text."""
    insert_columns(tx, table, columns_of(columns, rows))


def columns_of(names: Sequence[str], rows: Iterable[tuple[Any, ...]]) -> Columns:
    return dict(zip(names, list(zip(*rows, strict=True)) or [()] * len(names), strict=True))


def _literal(cells: Sequence[Any]) -> str | None:
    """The SQL for a column that is empty or false throughout. Sending such cells takes a third of the time."""
    if (cells[0] is None or cells[0] is False) and cells.count(cells[0]) == len(cells):
        return "NULL" if cells[0] is None else "FALSE"
    return None


def insert_columns(tx: Connection, table: Table, columns: Columns) -> None:
    """`insert`, for cells that are given by column."""
    count = len(next(iter(columns.values())))
    if not count:
        return
    values = {name: _literal(cells) or _mark(tx) for name, cells in columns.items()}
    sent = [iter(columns[name]) for name, value in values.items() if value == _mark(tx)]
    for rows, statements in ((_ROWS_AT_ONCE, count // _ROWS_AT_ONCE), (1, count % _ROWS_AT_ONCE)):
        if statements:
            groups = islice(zip(*sent * rows, strict=True), statements)
            tx.exec_driver_sql(_insertion(table, values, rows), list(groups))


def insert_unless_present(tx: Connection, table: Table, values: Mapping[str, Any]) -> None:
    tx.exec_driver_sql(
        f"{_insertion(table, dict.fromkeys(values, _mark(tx)), 1)} ON CONFLICT DO NOTHING",
        tuple(values.values()),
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
