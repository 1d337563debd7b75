"""What charts are drawn from. Times are ticks, and a period leaves out its end."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, case, func, select

from qcd.model import Kind, Status
from qcd.store import bulk
from qcd.store.fetch import Query, all_rows, first_row, only_row
from qcd.store.rows import CalibrationRow
from qcd.store.tables.base import as_ticks
from qcd.store.tables.lab import analytes, notes
from qcd.store.tables.reports import EXCLUDED
from qcd.store.tables.results import readings
from qcd.store.tables.verdicts import calibrations, findings

_finding = findings.c
_CURRENT = _finding.superseded_at.is_(None)


class Check(NamedTuple):
    """A current finding, with its reading's name and qualifier."""

    analyte_id: int
    time: int
    reading_id: int | None
    rule: str
    control: str | None
    status: Status
    value: float | None
    low: float | None
    high: float | None
    target: float | None
    sd: float | None
    n: int | None
    unit: str | None
    calibration: int | None
    message: str | None
    detail: str | None
    sample: str | None
    qualifier: str | None


class Signal(NamedTuple):
    """When a rule warned or failed, and on which control."""

    time: int
    control: str | None


class ExcludedReading(NamedTuple):
    """A reading that was taken out of the rules."""

    id: int
    time: int
    sample: str
    kind: Kind
    control: str | None
    found: float | None
    qualifier: str | None


class CalibrationMark(NamedTuple):
    """A calibration, as a chart marks it."""

    time: int
    source: str
    slope: float | None
    note: str | None


class NoteMark(NamedTuple):
    """A note, as a chart marks it."""

    time: int
    who: str
    text: str


class ChartedAnalyte(NamedTuple):
    """What names a chart."""

    id: int
    instrument: str
    name: str
    unit: str | None


def _checks(tx: Connection, *conditions: ColumnElement[bool]) -> list[Check]:
    columns = (
        *(as_ticks(_finding[name]) for name in Check._fields[:-2]),
        readings.c.sample,
        readings.c.qualifier,
    )
    query = select(*columns).outerjoin_from(findings, readings, readings.c.id == _finding.reading_id)
    query = query.where(_CURRENT, *conditions).order_by(_finding.analyte_id, _finding.time, _finding.id)
    return list(map(Check._make, tx.execute(query).all()))


def checks(tx: Connection, analyte_ids: Sequence[int], start: int, end: int) -> list[Check]:
    return _checks(tx, _finding.analyte_id.in_(analyte_ids), _finding.time >= start, _finding.time < end)


def thinned_checks(
    tx: Connection, analyte_id: int, start: int, end: int, most: int
) -> tuple[list[Check], bool]:
    """Where there are too many to load: each warn and fail, and about `most` passes of each rule and control."""
    period = (_finding.analyte_id == analyte_id) & (_finding.time >= start) & (_finding.time < end)
    times = select(as_ticks(_finding.time)).where(period)
    if tx.scalar(times.order_by(_finding.time).offset(most * 12).limit(1)) is None:
        return _checks(tx, period), False
    first, last = (
        tx.execute(times.order_by(way).limit(1)).scalar_one() for way in (_finding.time, _finding.time.desc())
    )
    time = as_ticks(_finding.time)
    slot = case((_finding.status == "pass", time // ((last - first) // most + 1)), else_=time)
    kept = (
        select(func.min(_finding.time))
        .where(period, _CURRENT)
        .group_by(slot, _finding.rule, _finding.control)
    )
    return _checks(tx, _finding.analyte_id == analyte_id, _finding.time.in_(kept.correlate(None))), True


def _of_rule(analyte_id: int, rule: str, control: str | None, start: int, end: int) -> Query:
    query = select(as_ticks(_finding.time), _finding.control).where(
        _finding.analyte_id == analyte_id, _finding.rule == rule
    )
    query = query.where(_finding.time >= start, _finding.time < end, _CURRENT)
    return query if control is None else query.where(_finding.control == control)


def times_of(
    tx: Connection, analyte_id: int, rule: str, control: str | None, start: int, end: int, take: int
) -> list[int]:
    """In order, the times of the rule's first `take` findings; if `take` is negative, of its last."""
    query = _of_rule(analyte_id, rule, control, start, end).limit(abs(take))
    return sorted(tx.scalars(query.order_by(_finding.time if take > 0 else _finding.time.desc())))


def nearest_signal(
    tx: Connection, analyte_id: int, rule: str, control: str | None, time: int, reach: int
) -> Signal | None:
    """`time` and `control` of the nearest warn or fail; of several at one time, the gravest."""
    before = _of_rule(analyte_id, rule, control, time - reach, time + 1).where(_finding.status != "pass")
    earlier = first_row(Signal, tx.execute(before.order_by(_finding.time.desc(), _finding.status).limit(1)))
    reach = time - earlier.time if earlier else reach
    after = _of_rule(analyte_id, rule, control, time + 1, time + reach).where(_finding.status != "pass")
    return first_row(Signal, tx.execute(after.order_by(_finding.time, _finding.status).limit(1))) or earlier


def excluded(tx: Connection, analyte_id: int, start: int, end: int) -> Sequence[ExcludedReading]:
    columns = readings.c
    query = select(
        columns.id,
        as_ticks(columns.time),
        columns.sample,
        columns.kind,
        columns.control,
        columns.found,
        columns.qualifier,
    )
    query = query.where(columns.analyte_id == analyte_id, columns.time >= start, columns.time < end)
    return all_rows(ExcludedReading, tx.execute(query.where(EXCLUDED, columns.superseded_at.is_(None))))


def calibration_marks(
    tx: Connection, analyte_id: int, start: int, end: int, most: int
) -> Sequence[CalibrationMark]:
    columns = calibrations.c
    query = select(as_ticks(columns.time), columns.source, columns.slope, columns.note).where(
        columns.analyte_id == analyte_id
    )
    query = query.where(columns.time >= start, columns.time < end, columns.superseded_at.is_(None))
    return all_rows(CalibrationMark, tx.execute(query.order_by(columns.time).limit(most)))


def note_marks(tx: Connection, analyte: ChartedAnalyte, start: int, end: int) -> Sequence[NoteMark]:
    """The analyte's notes, and those on its whole instrument."""
    columns = notes.c
    query = select(as_ticks(columns.time), columns.who, columns.text).where(
        columns.instrument == analyte.instrument
    )
    query = query.where(columns.time >= start, columns.time < end)
    return all_rows(
        NoteMark, tx.execute(query.where(columns.analyte_id.is_(None) | (columns.analyte_id == analyte.id)))
    )


def analyte(tx: Connection, analyte_id: int) -> ChartedAnalyte:
    columns = analytes.c
    return only_row(
        ChartedAnalyte,
        tx.execute(
            select(columns.id, columns.instrument, columns.name, columns.unit).where(columns.id == analyte_id)
        ),
    )


def named_calibrations(*conditions: Any) -> Query:
    """Select calibrations with their `instrument` and `analyte`."""
    query = select(calibrations, analytes.c.instrument, analytes.c.name.label("analyte"))
    return query.join_from(calibrations, analytes).where(*conditions)


def calibration(tx: Connection, calibration_id: int) -> CalibrationRow | None:
    """Return a calibration, even a superseded one, to which an old report may link."""
    return first_row(CalibrationRow, tx.execute(named_calibrations(calibrations.c.id == calibration_id)))


def calibrations_of(tx: Connection, ids: Sequence[int]) -> list[CalibrationRow]:
    """Return those of these calibrations that exist, even superseded ones, in no particular order."""
    queries = (named_calibrations(calibrations.c.id.in_(batch)) for batch in bulk.batches(ids))
    return [row for query in queries for row in all_rows(CalibrationRow, tx.execute(query))]


def line_before(tx: Connection, analyte_id: int, time: Any) -> CalibrationRow | None:
    """The calibration that a readjustment at `time` brought the instrument back to."""
    columns = calibrations.c
    query = named_calibrations(
        columns.analyte_id == analyte_id, columns.time < time, columns.source != "readjustment"
    )
    return first_row(
        CalibrationRow,
        tx.execute(query.where(columns.superseded_at.is_(None)).order_by(columns.time.desc()).limit(1)),
    )
