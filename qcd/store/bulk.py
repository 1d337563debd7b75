"""Many rows at once, at the driver's speed: SQLAlchemy's own inserts take more than twice as long."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

from sqlalchemy import Connection, Table, func, select

T = TypeVar("T")


def insert(tx: Connection, table: Table, columns: Sequence[str], rows: list[tuple[Any, ...]]) -> None:
    """Times must be ticks, and JSON text."""
    if rows:
        names = ", ".join(f'"{name}"' for name in columns)
        marks = ", ".join(["?" if tx.dialect.name == "sqlite" else "%s"] * len(columns))
        tx.exec_driver_sql(f"INSERT INTO {table.name} ({names}) VALUES ({marks})", rows)


def reserve_ids(tx: Connection, table: Table, count: int) -> Sequence[int]:
    """Ids for rows that others must refer to before they are written. Write them before asking again."""
    if tx.dialect.name == "sqlite":
        first = (tx.scalar(select(func.max(table.c.id))) or 0) + 1
        return range(first, first + count)
    sequence = func.pg_get_serial_sequence(table.name, "id")
    return sorted(tx.scalars(select(func.nextval(sequence)).select_from(func.generate_series(1, count))))


def batches(items: Sequence[T]) -> Iterator[Sequence[T]]:
    """Pieces that fit in an IN list."""
    return (items[start : start + 500] for start in range(0, len(items), 500))


def update(tx: Connection, table: Table, ids: Sequence[int], **values: Any) -> None:
    for batch in batches(ids):
        tx.execute(table.update().where(table.c.id.in_(batch)).values(**values))
