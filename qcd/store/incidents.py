"""Incidents, their histories and their suspect samples."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, func, select

from qcd.model import Verdict, from_fields
from qcd.store import bulk
from qcd.store.fetch import Query, all_rows, first_row
from qcd.store.readings import COUNTED
from qcd.store.rows import IncidentEventRow, IncidentInTicks, IncidentRow
from qcd.store.tables.base import as_ticks
from qcd.store.tables.lab import analytes
from qcd.store.tables.results import files, readings
from qcd.store.tables.verdicts import incident_events, incidents, suspects

STANDING = incidents.c.withdrawn_at.is_(None)
OPEN = STANDING & incidents.c.resolved.is_(None)


_UNSETTLED = (
    select(*map(as_ticks, incidents.c))
    .where(incidents.c.analyte_id == bindparam("analyte"), STANDING)
    .where(incidents.c.resolved.is_(None) | (incidents.c.resolved > bindparam("after")))
    .order_by(incidents.c.opened, incidents.c.id)
)
_LEAVES_RERUNS = (
    select(suspects.c.id)
    .join_from(suspects, readings)
    .where(suspects.c.incident_id == incidents.c.id, suspects.c.superseded_at.is_(None))
    .where(readings.c.replaced_by.is_(None))
    .correlate(incidents)
    .exists()
)
_SAMPLES = select(readings.c.time, readings.c.sample, readings.c.id)
_CHANGE = incidents.update().where(incidents.c.id == bindparam("incident"))


class SuspectSample(NamedTuple):
    """A sample to measure again. `id` is one of its readings'."""

    time: datetime
    sample: str
    id: int


def unsettled_after(tx: Connection, analyte_id: int, time: int) -> Sequence[IncidentInTicks]:
    """Return the incidents that judging from `time` on can change, with times as ticks."""
    return all_rows(IncidentInTicks, tx.execute(_UNSETTLED, {"analyte": analyte_id, "after": time}))


def add(tx: Connection, values: dict[str, Any]) -> int:
    start = {"suspects": 0, "revision": 0, "pending": True}
    incident_id: int = tx.execute(incidents.insert().returning(incidents.c.id), start | values).scalar_one()
    return incident_id


def change(tx: Connection, incident_id: int, **values: Any) -> None:
    tx.execute(_CHANGE, {"incident": incident_id, **values})


def mark_decided(tx: Connection, incident_id: int, revision: int) -> None:
    """Take an incident off the pending ones. It stays if it has changed again since `revision`."""
    columns = incidents.c
    tx.execute(
        incidents.update()
        .where(columns.id == incident_id, columns.revision == revision)
        .values(pending=False)
    )


def add_event(
    tx: Connection,
    incident_id: int,
    now: datetime,
    time: datetime | int,
    kind: str,
    text: str,
    who: str | None = None,
) -> None:
    values = {
        "incident_id": incident_id,
        "recorded_at": now,
        "time": time,
        "kind": kind,
        "who": who,
        "text": text,
    }
    tx.execute(incident_events.insert(), values)


def history(tx: Connection, incident_id: int) -> Sequence[IncidentEventRow]:
    columns = incident_events.c
    return all_rows(
        IncidentEventRow,
        tx.execute(select(incident_events).where(columns.incident_id == incident_id).order_by(columns.id)),
    )


def add_suspects(tx: Connection, incident_id: int, causes: Mapping[int, str]) -> None:
    """`causes` gives, by reading, the failure that reaches it."""
    rows = [(incident_id, reading_id, cause) for reading_id, cause in causes.items()]
    bulk.insert(tx, suspects, ("incident_id", "reading_id", "cause"), rows)


def set_suspects(tx: Connection, incident_id: int, causes: Mapping[int, str], now: datetime) -> set[int]:
    """Make these the incident's suspect readings. Returns those that have become so, or ceased to be."""
    columns = suspects.c
    query = select(columns.reading_id, columns.id, columns.cause).where(
        columns.incident_id == incident_id, columns.superseded_at.is_(None)
    )
    stored = tx.execute(query).all()
    kept = {reading for reading, _, cause in stored if reading in causes and cause in (None, causes[reading])}
    add_suspects(
        tx, incident_id, {reading: cause for reading, cause in causes.items() if reading not in kept}
    )
    bulk.update(tx, suspects, [key for reading, key, _ in stored if reading not in kept], superseded_at=now)
    return causes.keys() ^ {reading for reading, _, _ in stored}


def suspect_samples(
    tx: Connection, incident_ids: Collection[int], replaced_too: bool = True
) -> Sequence[SuspectSample]:
    """Return each suspect sample once, however many analytes are suspect in it, in order of measurement."""
    query = select(readings.c.time, readings.c.sample, func.min(readings.c.id).label("id"))
    query = query.join_from(suspects, readings).where(suspects.c.superseded_at.is_(None))
    query = query.group_by(readings.c.time, readings.c.sample)
    query = query if replaced_too else query.where(readings.c.replaced_by.is_(None))
    return _each_once(
        row
        for batch in bulk.batches(list(incident_ids))
        for row in all_rows(SuspectSample, tx.execute(query.where(suspects.c.incident_id.in_(batch))))
    )


class SuspectResult(NamedTuple):
    time: int
    id: int
    sample: str
    analyte: str
    found: float | None
    unit: str | None
    file: str
    line: int
    cause: str
    assessment: Verdict | None
    reason: str | None


def results_to_rerun(tx: Connection, incident_ids: Collection[int]) -> list[SuspectResult]:
    """These incidents' suspect results that no later one replaces, in order. An alert waits for this query."""
    columns = readings.c
    query = select(
        as_ticks(columns.time),
        columns.id,
        columns.sample,
        analytes.c.name,
        columns.found,
        columns.unit,
        files.c.path,
        columns.line,
        func.coalesce(suspects.c.cause, incidents.c.cause),
        columns.assessment,
        columns.reason,
    )
    source = (
        suspects.join(incidents)
        .join(readings)
        .join(analytes, analytes.c.id == columns.analyte_id)
        .join(files)
    )
    query = query.select_from(source).where(suspects.c.superseded_at.is_(None), columns.replaced_by.is_(None))
    query = query.where(suspects.c.incident_id == bindparam("incident"))
    # Of two incidents that reach a result, the earlier gives the cause.
    by_id = {
        row[1]: from_fields(SuspectResult, row)
        for incident_id in sorted(incident_ids, reverse=True)
        for row in tx.execute(query, {"incident": incident_id}).all()
    }
    return sorted(by_id.values())


def unchecked_samples(tx: Connection, since: Iterable[tuple[int, datetime | int]]) -> Sequence[SuspectSample]:
    """Likewise the samples with an unchecked result. `since` gives analytes' ids, each with a time to begin at."""
    query = _SAMPLES.where(readings.c.verdict == "unchecked", COUNTED)
    return _each_once(
        row
        for analyte_id, time in since
        for row in all_rows(
            SuspectSample,
            tx.execute(query.where(readings.c.analyte_id == analyte_id, readings.c.time >= time)),
        )
    )


def _each_once(rows: Iterable[SuspectSample]) -> Sequence[SuspectSample]:
    ordered = sorted(rows, key=lambda row: (row.time, row.id))
    return list({(row.time, row.sample): row for row in ordered}.values())


def named() -> Query:
    """Incidents with their `instrument` and `analyte`, and its present `state`, `since`, `why` and `summary`."""
    table_columns = analytes.c
    columns = (
        table_columns.instrument,
        table_columns.name.label("analyte"),
        table_columns.state,
        table_columns.since,
        table_columns.why,
        table_columns.summary,
        _LEAVES_RERUNS.label("leaves_reruns"),
    )
    return (
        select(incidents, *columns)
        .join_from(incidents, analytes)
        .order_by(incidents.c.opened, incidents.c.id)
    )


def get(tx: Connection, incident_id: int) -> IncidentRow | None:
    return first_row(IncidentRow, tx.execute(named().where(incidents.c.id == incident_id)))


def when_told(
    tx: Connection, incident_ids: Sequence[int]
) -> dict[int, tuple[datetime | None, datetime | None]]:
    """Return when each incident was last told, and when it was escalated."""
    query = select(incidents.c.id, incidents.c.told_at, incidents.c.escalated_at)
    return {
        row.id: (row.told_at, row.escalated_at)
        for batch in bulk.batches(incident_ids)
        for row in tx.execute(query.where(incidents.c.id.in_(batch)))
    }


def open_now(tx: Connection, instrument: str | None = None) -> Sequence[IncidentRow]:
    query = named().where(OPEN, incidents.c.analyte_id.in_(select(analytes.c.id)))
    return all_rows(
        IncidentRow, tx.execute(query.where(analytes.c.instrument == instrument) if instrument else query)
    )


def needing_a_decision(tx: Connection, instrument: str) -> list[IncidentRow]:
    """Return the incidents that changed, and the open ones, which may be due a reminder."""
    changed = all_rows(
        IncidentRow, tx.execute(named().where(incidents.c.pending, analytes.c.instrument == instrument))
    )
    return [*changed, *(incident for incident in open_now(tx, instrument) if not incident.pending)]


def ended_with_suspects(tx: Connection) -> int:
    query = select(func.count()).where(STANDING, incidents.c.resolved.is_not(None), incidents.c.suspects > 0)
    return tx.execute(query).scalar_one()


def withdrawn_at_opening(
    tx: Connection, analyte_id: int, opened: int, reading_id: int
) -> IncidentInTicks | None:
    """Find a withdrawn incident that began with this very reading. Times are ticks."""
    columns = incidents.c
    query = select(*map(as_ticks, columns)).where(columns.opened == opened, columns.analyte_id == analyte_id)
    return first_row(
        IncidentInTicks,
        tx.execute(
            query.where(columns.opened_reading == reading_id, ~STANDING).order_by(columns.id.desc()).limit(1)
        ),
    )
