"""A database's schema version, and the Alembic migrations between versions."""

from contextlib import closing
from pathlib import Path

from sqlalchemy import Connection, inspect

from qcd.errors import QcdError
from qcd.resources import resource
from qcd.store.database import Database

_MIGRATION_LOCK = 8466


def known_revisions() -> list[str]:
    """Oldest first. Read from the file names, since importing Alembic would slow every command."""
    return sorted(path.name.partition("_")[0] for path in resource("migrations/versions").glob("[0-9]*.py"))


def checked_revision(connection: Connection, name: str) -> str | None:
    """None for an empty database. One that a later version wrote is refused."""
    if not inspect(connection).has_table("alembic_version"):
        return None
    revision: str | None = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
    if revision is not None and revision not in (known := known_revisions()):
        raise QcdError(
            f"the database {name} was written by a newer qcd (schema {revision}; this one knows {known[-1]}). "
            "Upgrade qcd, or restore the backup that was made before that upgrade."
        )
    return revision


def apply(database: Database, target: str) -> None:
    """Run the migrations up to `target`, all or none."""
    with database.connect() as connection:
        try:
            _run(connection, target, sqlite=database.path is not None)
        finally:
            connection.invalidate()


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


def existing_record(url: str) -> str | None:
    """Return the database's name if it holds a record. None is made."""
    if url.startswith("sqlite:///") and not Path(url.removeprefix("sqlite:///")).is_file():
        return None
    with closing(Database(url)) as database, database.read() as tx:
        return database.name if checked_revision(tx, database.name) else None
