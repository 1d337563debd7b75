"""When instruments were out of service. The interventions `paused` and `resumed` are the only record of it."""

from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection, select

from qcd.store.tables.lab import interventions
from qcd.store.tables.verdicts import notices


class Pause(NamedTuple):
    """A time out of service. `until` is None while it lasts."""

    instrument: str
    since: datetime
    by: str
    reason: str
    until: datetime | None = None


def listed(tx: Connection, instrument: str | None = None) -> list[Pause]:
    """Return the pauses of one instrument or of all, oldest first."""
    columns = interventions.c
    query = select(interventions).where(columns.kind.in_(("paused", "resumed")))
    query = query.where(columns.instrument == instrument) if instrument else query
    pauses: list[Pause] = []
    lasting: dict[str, int] = {}
    for row in tx.execute(query.order_by(columns.time, columns.id)):
        if row.kind == "paused":
            lasting[row.instrument] = len(pauses)
            pauses.append(Pause(row.instrument, row.time, row.data["by"], row.data["reason"]))
        elif (place := lasting.pop(row.instrument, None)) is not None:
            pauses[place] = pauses[place]._replace(until=row.time)
    return pauses


def lasting(tx: Connection, instrument: str | None = None) -> dict[str, Pause]:
    """Return the pauses of the instruments that are out of service now, by instrument."""
    return {pause.instrument: pause for pause in listed(tx, instrument) if pause.until is None}


def latest(tx: Connection, instrument: str) -> Pause | None:
    return next(reversed(listed(tx, instrument)), None)


def silence_notices(tx: Connection, instrument: str, start: datetime, end: datetime) -> None:
    """Let nobody be told of what was noticed in this time. Conditions that still stand are told all the same."""
    columns = notices.c
    untold = (columns.instrument == instrument) & columns.tell_at.is_not(None) & columns.subject.is_(None)
    tx.execute(notices.update().where(untold, columns.time.between(start, end)).values(tell_at=None))
