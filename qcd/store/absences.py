"""Which analytes a control came with. Times are ticks."""

from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import BigInteger, Connection, func, select, type_coerce

from qcd.store.fetch import all_rows, first_row
from qcd.store.tables.base import as_ticks
from qcd.store.tables.lab import analytes
from qcd.store.tables.results import readings

_reading = readings.c
_CURRENT = _reading.superseded_at.is_(None)


class ControlRow(NamedTuple):
    """One analyte's reading of a control, and where it stands."""

    time: int
    analyte_id: int
    control: str
    sample: str
    file_id: int
    line: int


_ROWS = (
    select(*(as_ticks(_reading[name]) for name in ControlRow._fields)).where(_CURRENT).order_by(_reading.time)
)


def control_rows(
    tx: Connection, analyte_ids: Collection[int], controls: Collection[str], first: int, last: int
) -> list[ControlRow]:
    """Return the readings of these controls from `first` to `last`, in order."""
    query = _ROWS.where(_reading.analyte_id.in_(analyte_ids), _reading.time.between(first, last))
    return all_rows(ControlRow, tx.execute(query.where(_reading.control.in_(controls))))


def next_control(tx: Connection, analyte_id: int, control: str, after: int, until: int) -> ControlRow | None:
    """Return the analyte's first reading of that control in this time."""
    query = _ROWS.where(_reading.analyte_id == analyte_id, _reading.time > after, _reading.time <= until)
    return first_row(ControlRow, tx.execute(query.where(_reading.control == control).limit(1)))


def first_readings(tx: Connection, instrument: str) -> dict[int, int]:
    """Return, by analyte, when it was first measured."""
    first = select(func.min(type_coerce(_reading.time, BigInteger)))
    first = first.where(_reading.analyte_id == analytes.c.id, _CURRENT)
    query = select(analytes.c.id, first.scalar_subquery()).where(analytes.c.instrument == instrument)
    return {analyte_id: time for analyte_id, time in tx.execute(query) if time is not None}
