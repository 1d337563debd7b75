"""Controls' results as the rules judged them, for the diagnosis, the plan and the period review."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, func, select

from qcd.model import Status
from qcd.store.fetch import all_rows, first_row
from qcd.store.rows import FindingRow
from qcd.store.tables.base import as_ticks
from qcd.store.tables.lab import analytes
from qcd.store.tables.verdicts import calibrations, findings, incidents

_finding = findings.c
_CURRENT = _finding.superseded_at.is_(None)
_FIGURES = (
    as_ticks(_finding.time),
    _finding.rule,
    _finding.control,
    _finding.value,
    _finding.low,
    _finding.high,
    _finding.target,
    _finding.sd,
)


class ControlResult(NamedTuple):
    """A control's result and what it was held against. Its time is ticks."""

    time: int
    rule: str
    control: str
    value: float
    low: float | None
    high: float | None
    target: float | None
    sd: float | None


class ReviewedResult(NamedTuple):
    """A control's result with its verdict. Its time is ticks."""

    time: int
    rule: str
    control: str
    value: float | None
    low: float | None
    high: float | None
    target: float | None
    sd: float | None
    reading_id: int
    status: Status
    unit: str | None


class Neighbour(NamedTuple):
    """A control's means on another analyte."""

    name: str
    analyte_id: int
    rule: str
    n: int
    shift: float | None
    target: float | None
    sd: float | None
    reach: float | None


class IncidentSpan(NamedTuple):
    """From when to when an incident was open."""

    opened: datetime
    resolved: datetime | None


def _counted(*rules: str) -> ColumnElement[bool]:
    """Of these findings, only an overturned result and a frozen baseline have a detail."""
    return _CURRENT & _finding.rule.in_(rules) & _finding.detail.is_(None)


def latest(tx: Connection, analyte_id: int, until: datetime, limit: int) -> Sequence[ControlResult]:
    """`control` and `individual` findings up to and including that time, oldest first. Times are ticks."""
    query = select(*_FIGURES).where(
        _finding.analyte_id == analyte_id,
        _finding.time <= until,
        _counted("control", "individual"),
        _finding.value.is_not(None),
    )
    return all_rows(
        ControlResult, tx.execute(query.order_by(_finding.time.desc(), _finding.id.desc()).limit(limit))
    )[::-1]


def neighbours(
    tx: Connection, analyte_id: int, control: str, since: int, until: datetime
) -> Sequence[Neighbour]:
    """The same control's means on the instrument's other analytes: a row for each analyte and rule."""
    instrument = select(analytes.c.instrument).where(analytes.c.id == analyte_id).scalar_subquery()
    others = select(analytes.c.id).where(analytes.c.instrument == instrument, analytes.c.id != analyte_id)
    means = (
        select(
            _finding.analyte_id,
            _finding.rule,
            func.count().label("n"),
            func.avg(_finding.value - _finding.target).label("shift"),
            func.avg(_finding.target).label("target"),
            func.avg(_finding.sd).label("sd"),
            func.avg(_finding.high - _finding.target).label("reach"),
        )
        .where(
            _finding.analyte_id.in_(others),
            _finding.time >= since,
            _finding.time <= until,
            _finding.control == control,
        )
        .where(_counted("control", "individual"), _finding.value.is_not(None))
        .group_by(_finding.analyte_id, _finding.rule)
        .subquery()
    )
    query = select(analytes.c.name, means).join_from(means, analytes, analytes.c.id == means.c.analyte_id)
    return all_rows(Neighbour, tx.execute(query.order_by(analytes.c.key, means.c.rule)))


def between(tx: Connection, analyte_id: int, start: datetime, end: datetime) -> list[ReviewedResult]:
    """Each result once, also of a control that is still learning. Times are ticks."""
    query = select(*_FIGURES, _finding.reading_id, _finding.status, _finding.unit).where(
        _finding.analyte_id == analyte_id,
        _finding.time >= start,
        _finding.time < end,
        _counted("control", "baseline"),
    )
    once: dict[int, ReviewedResult] = {}
    for row in all_rows(ReviewedResult, tx.execute(query.order_by(_finding.time, _finding.id))):
        once.setdefault(row.reading_id, row)
    return list(once.values())


def last_baseline(tx: Connection, analyte_id: int, control: str, until: datetime) -> FindingRow | None:
    query = select(findings).where(
        _finding.analyte_id == analyte_id,
        _finding.time <= until,
        _finding.rule == "baseline",
        _finding.control == control,
        _CURRENT,
    )
    return first_row(
        FindingRow, tx.execute(query.order_by(_finding.time.desc(), _finding.id.desc()).limit(1))
    )


def incidents_during(
    tx: Connection, analyte_id: int, start: datetime, end: datetime
) -> Sequence[IncidentSpan]:
    columns = incidents.c
    query = select(columns.opened, columns.resolved).where(
        columns.analyte_id == analyte_id, columns.withdrawn_at.is_(None), columns.opened < end
    )
    return all_rows(
        IncidentSpan, tx.execute(query.where(columns.resolved.is_(None) | (columns.resolved > start)))
    )


def calibrations_between(tx: Connection, analyte_id: int, start: datetime, end: datetime) -> int:
    columns = calibrations.c
    query = select(func.count()).where(
        columns.analyte_id == analyte_id,
        columns.time >= start,
        columns.time < end,
        columns.superseded_at.is_(None),
    )
    return tx.execute(query).scalar_one()
