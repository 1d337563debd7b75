"""Bring a database to this version's schema, after a backup."""

import logging
from datetime import datetime
from pathlib import Path

from qcd.store import schema
from qcd.store.database import Database

log = logging.getLogger(__name__)


def upgrade(database: Database, backups: Path, now: datetime) -> None:
    with database.read() as tx:
        current = schema.checked_revision(tx, database.name)
    latest = schema.known_revisions()[-1]
    if current == latest:
        return
    if not current:
        schema.apply(database, latest)
        return
    from qcd.store.copying import backup

    path = backups / f"qcd-schema-{current}-{now:%Y%m%dT%H%M%S.%fZ}.db"
    log.warning("Upgrading the database from schema %s to %s, after a backup to %s", current, latest, path)
    backup(database, path)
    try:
        schema.apply(database, latest)
    except Exception:
        # A service that is restarted after each failure would fill the disk with copies of an unchanged database.
        with database.read() as tx:
            if schema.checked_revision(tx, database.name) == current:
                path.unlink()
        raise
