"""Bring a database to this version's schema."""

import logging

from sqlalchemy import Connection, inspect

from qcd.errors import QcdError
from qcd.resources import resource
from qcd.store.database import Database

log = logging.getLogger(__name__)

_MIGRATION_LOCK = 8466


def known_revisions() -> list[str]:
    """Oldest first. Read from the file names, since importing Alembic would slow every command."""
    return sorted(path.name.partition("_")[0] for path in resource("migrations/versions").glob("[0-9]*.py"))


def revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    found: str | None = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
    return found


def upgrade(database: Database, target: str | None = None) -> None:
    known = known_revisions()
    target = target or known[-1]
    with database.read() as connection:
        current = revision(connection)
    if current == target:
        return
    if current is not None and current not in known:
        raise QcdError(
            f"the database {database.name} was written by a newer qcd (schema {current}; this one knows "
            f"{known[-1]}). Upgrade qcd, or restore the backup that was made before the upgrade."
        )
    with database.connect() as connection:
        try:
            _run(connection, target, sqlite=database.path is not None)
        finally:
            connection.invalidate()
    if current:
        log.info("Upgraded the database from schema %s to %s", current, target)


def _run(connection: Connection, target: str, sqlite: bool) -> None:
    from alembic import command
    from alembic.config import Config

    if sqlite:
        # With foreign keys on, rebuilding a table deletes its children.
        connection.exec_driver_sql("PRAGMA foreign_keys=OFF")
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    else:
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(resource("migrations")).replace("%", "%%"))
    command.upgrade(config, target)
    if sqlite and connection.exec_driver_sql("PRAGMA foreign_key_check").first():
        raise QcdError("upgrading the database would break its references, so it was left as it was.")
    connection.commit()
