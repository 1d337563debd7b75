"""Which analytes a control came with. Times are ticks."""

from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import Connection, select

from qcd.store.fetch import all_rows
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


_ROWS = select(*(as_ticks(_reading[name]) for name in ControlRow._fields)).where(_CURRENT)


def control_rows(
    tx: Connection, instrument: str, controls: Collection[str], first: int, last: int
) -> list[ControlRow]:
    """Return the readings of these controls from `first` to `last`, of all analytes, in order."""
    ids = select(analytes.c.id).where(analytes.c.instrument == instrument)
    query = _ROWS.where(_reading.analyte_id.in_(ids), _reading.time.between(first, last))
    query = query.where(_reading.control.in_(controls)).order_by(_reading.time, _reading.id)
    return all_rows(ControlRow, tx.execute(query))
