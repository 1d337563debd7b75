"""Queries about results that are dated long before an instrument's others. Times are ticks."""

import json
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection, select

from qcd.store import instruments
from qcd.store.tables.base import as_ticks
from qcd.store.tables.lab import analytes
from qcd.store.tables.results import files, readings
from qcd.store.tables.verdicts import findings, incidents


class Failure(NamedTuple):
    analyte_id: int
    analyte: str
    time: int
    message: str


def newest(tx: Connection, instrument: str, until: int) -> int | None:
    """The time of the instrument's latest reading that is not in the future."""
    times = []
    for analyte in instruments.analyte_keys(tx, instrument):
        time = analyte.newest
        if time is not None and time > until:
            query = select(as_ticks(readings.c.time)).where(
                readings.c.analyte_id == analyte.id, readings.c.time <= until
            )
            time = tx.scalar(query.order_by(readings.c.time.desc()).limit(1))
        times += [] if time is None else [time]
    return max(times, default=None)


class Dates(NamedTuple):
    """Of a file."""

    measured: int
    saved: int


def taken_lately(tx: Connection, instrument: str, before: int, since: datetime) -> list[Dates]:
    """The files taken `since` whose results end `before`. One that kept its old time counts as saved when it came."""
    times = map(as_ticks, (files.c.last_reading, files.c.modified, files.c.taken_at))
    query = select(files.c.path, *times).where(
        files.c.instrument == instrument, files.c.taken_at >= since, files.c.last_reading < before
    )
    by_path = {
        path: Dates(measured, taken_at if modified < before else modified)
        for path, measured, modified, taken_at in tx.execute(query.order_by(files.c.id))
    }
    return list(by_path.values())


def failures(tx: Connection, times: Mapping[int, Sequence[int]]) -> list[Failure]:
    """The failures at these times, given by analyte id, that no repeat has overturned."""
    finding, failed = findings.c, []
    for analyte_id, own_times in times.items():
        query = (
            select(analytes.c.name, as_ticks(finding.time), finding.message, finding.detail)
            .join_from(findings, analytes)
            .where(finding.analyte_id == analyte_id, finding.time.between(min(own_times), max(own_times)))
            .where(finding.status == "fail", finding.superseded_at.is_(None))
            .order_by(finding.time, finding.id)
        )
        failed += [
            Failure(analyte_id, name, time, message)
            for name, time, message, detail in tx.execute(query)
            if time in own_times and not json.loads(detail or "{}").get("overturned")
        ]
    return failed


def silence_incidents(tx: Connection, instrument: str, before: int) -> None:
    """Mark the untold incidents that opened `before` as history, so that none is mailed as a fault that ended."""
    of_instrument = select(analytes.c.id).where(analytes.c.instrument == instrument)
    incident = incidents.c
    chosen = incident.pending & incident.told.is_(None) & (incident.opened < before)
    tx.execute(incidents.update().where(chosen, incident.analyte_id.in_(of_instrument)).values(historic=True))
