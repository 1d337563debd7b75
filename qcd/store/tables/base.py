"""What the tables share."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

from pydantic_core import to_jsonable_python
from sqlalchemy import (
    JSON,
    BigInteger,
    Column,
    ColumnElement,
    Dialect,
    ForeignKey,
    Integer,
    MetaData,
    Text,
    type_coerce,
)
from sqlalchemy.types import TypeDecorator

from qcd.clock import moment, ticks

# SQLite's table rebuilds lose constraints that have no name.
metadata = MetaData(
    naming_convention={
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "pk": "pk_%(table_name)s",
    }
)

Id = BigInteger().with_variant(Integer(), "sqlite")


class Instant(TypeDecorator[datetime]):
    """Microseconds since 1970, UTC. Takes ticks or an aware datetime, and gives a datetime."""

    impl = BigInteger
    cache_ok = True

    def process_bind_param(self, value: datetime | int | None, dialect: Dialect) -> int | None:
        return ticks(value) if isinstance(value, datetime) else value

    def process_result_value(self, value: int | None, dialect: Dialect) -> datetime | None:
        return None if value is None else moment(value)


class Typed(TypeDecorator[Any]):
    """A typed value, kept as JSON."""

    impl = JSON(none_as_null=True)
    cache_ok = True

    def __init__(self, load: Callable[[Any], object]) -> None:
        """`load` makes the value from plain JSON, or from None."""
        super().__init__()
        self.load = load

    def process_bind_param(self, value: object, dialect: Dialect) -> object:
        return to_jsonable_python(value)

    def process_result_value(self, value: object, dialect: Dialect) -> object:
        return self.load(value)


def as_ticks(column: ColumnElement[Any]) -> ColumnElement[Any]:
    """Select a time as the rules count it; any other column stays as it is."""
    return type_coerce(column, BigInteger).label(column.key) if isinstance(column.type, Instant) else column


def key() -> Column[int]:
    return Column("id", Id, primary_key=True)


def required(name: str, kind: Any, **options: Any) -> Column[Any]:
    return Column(name, kind, nullable=False, **options)


def reference(name: str, table: str, nullable: bool = False, index: bool = False) -> Column[int]:
    return Column(name, Id, ForeignKey(f"{table}.id"), nullable=nullable, index=index)


def instrument(nullable: bool = False, primary_key: bool = False) -> Column[str]:
    return Column(
        "instrument", Text, ForeignKey("instruments.name"), nullable=nullable, primary_key=primary_key
    )
