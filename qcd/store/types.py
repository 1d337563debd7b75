"""Rows and queries of any width."""

from typing import Any, TypeAlias

from sqlalchemy import Row, Select

Record: TypeAlias = Row[*tuple[Any, ...]]
Query: TypeAlias = Select[*tuple[Any, ...]]
