"""Tables and queries: the only place that knows SQL. Query functions take an open transaction."""

from sqlalchemy import Connection as Transaction

from qcd.store.database import Database, StoreError

__all__ = ["Database", "StoreError", "Transaction"]
