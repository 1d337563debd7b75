"""Put right what a wrong clock or a restored backup leaves behind."""

from datetime import date, datetime

from sqlalchemy import Connection, select

from qcd.store import bulk
from qcd.store.tables.lab import nodes
from qcd.store.tables.reports import reports


def premature_reports(tx: Connection, before: date, written_after: datetime) -> list[int]:
    columns = reports.c
    return list(
        tx.scalars(
            select(columns.id).where(columns.scheduled_for < before, columns.written_at > written_after)
        )
    )


def unschedule(tx: Connection, report_ids: list[int]) -> None:
    """They stay as versions, and their days fall due again."""
    bulk.update(tx, reports, report_ids, scheduled_for=None)


def expect_no_node(tx: Connection) -> None:
    """Until it starts again, no node is missed."""
    tx.execute(nodes.update().values(running=None))
