"""Tables and queries: the only place that knows SQL. Query functions take an open transaction."""

from sqlalchemy import Connection as Transaction

from qcd.store.database import Database, StoreError
from qcd.store.types import Record

__all__ = ["Database", "Record", "StoreError", "Transaction"]
