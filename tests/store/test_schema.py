import importlib
import pkgutil

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy.exc import DBAPIError

from qcd.store import StoreError, tables
from qcd.store.tables.base import metadata


@pytest.mark.filterwarnings("ignore:.*expression-based index")
def test_the_migrations_build_the_tables_that_the_code_uses(bench):
    for module in pkgutil.iter_modules(tables.__path__):
        importlib.import_module(f"{tables.__name__}.{module.name}")
    with bench.lab.database.read() as tx:
        assert compare_metadata(MigrationContext.configure(tx), metadata) == []


def test_the_database_itself_refuses_changes_to_the_audit_trail(bench):
    replace = "INSERT OR REPLACE INTO audit (id, time, who, action, subject) VALUES (1, 0, 'x', 'x', 'x')"
    before = bench.export("audit")
    for statement in (
        "UPDATE audit SET who = 'x'",
        "DELETE FROM audit",
        replace if bench.lab.database.path else "TRUNCATE audit",
    ):
        with (
            pytest.raises((DBAPIError, StoreError), match="cannot be changed"),
            bench.lab.database.write() as tx,
        ):
            tx.exec_driver_sql(statement)
    assert bench.export("audit") == before != []
