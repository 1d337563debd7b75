"""Instruments, their analytes, and the settings and interventions that govern their verdicts."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from pydantic_core import to_json
from sqlalchemy import Connection, Text, bindparam, exists, func, inspect, null, select

from qcd.rules.records import Intervention
from qcd.rules.timeline import Revision
from qcd.store import bulk
from qcd.store.fetch import all_rows, only_row
from qcd.store.rows import AnalyteWithMemory, InstrumentRow, NodeRow, TitledAnalyte
from qcd.store.tables.base import as_ticks, metadata
from qcd.store.tables.lab import analytes, instruments, interventions, nodes, revisions
from qcd.store.tables.results import readings

# What runs for every file is built once: building a statement takes longer than running it.
_NAME = bindparam("name", type_=Text)
_LOCK = select(instruments).where(instruments.c.name == _NAME).with_for_update(key_share=True)
_REVISIONS = (
    select(*(as_ticks(revisions.c[field]) for field in Revision._fields))
    .where(revisions.c.instrument == _NAME)
    .order_by(revisions.c.id)
)
_ANALYTES = select(*map(as_ticks, analytes.c)).where(analytes.c.instrument == _NAME).order_by(analytes.c.id)
_KEYS = _ANALYTES.with_only_columns(analytes.c.id, analytes.c.key, as_ticks(analytes.c.newest))
_INTERVENTIONS = (
    select(interventions.c.analyte_id, *(as_ticks(interventions.c[field]) for field in Intervention._fields))
    .where(interventions.c.instrument == _NAME, interventions.c.time > bindparam("after"))
    .order_by(interventions.c.time, interventions.c.id)
)
_NOT_EMPTIED = (
    analytes.c.last_reading.is_not(None)
    | analytes.c.newest.is_(None)
    | exists().where(readings.c.analyte_id == analytes.c.id, readings.c.withdrawn_at.is_(None))
)


class AnalyteKey(NamedTuple):
    """What storing a file needs of an analyte. `newest` is ticks."""

    id: int
    key: str
    newest: int | None


def lock(tx: Connection, name: str) -> InstrumentRow:
    """Lock an instrument, before any change to its verdicts. SQLite has one writer anyway."""
    return only_row(InstrumentRow, tx.execute(_LOCK, {"name": name}))


def listed(tx: Connection, retired: bool = False) -> Sequence[InstrumentRow]:
    query = select(instruments).order_by(instruments.c.name)
    return all_rows(InstrumentRow, tx.execute(query if retired else query.where(instruments.c.active)))


def add(tx: Connection, name: str, now: datetime) -> None:
    tx.execute(instruments.insert().values(name=name, active=True, first_seen=now, history_taken=False))


def change(tx: Connection, name: str, **values: Any) -> None:
    tx.execute(instruments.update().where(instruments.c.name == name).values(**values))


def names_of(tx: Connection, name: str) -> list[str]:
    """Return an instrument's name, and those that it had before."""
    return [name, *(tx.scalar(select(instruments.c.former_names).where(instruments.c.name == name)) or ())]


def sources(tx: Connection) -> dict[str, dict[str, Any] | None]:
    """Return each instrument's `source`. This works on a record that is not upgraded yet, too."""
    upgraded = any(column["name"] == "source" for column in inspect(tx).get_columns(instruments.name))
    rows = tx.execute(select(instruments.c.name, instruments.c.source if upgraded else null()))
    return {row[0]: row[1] for row in rows}


def rename(tx: Connection, old: str, new: str) -> None:
    """Move an instrument's whole record to a new name. Only the audit trail keeps the old one."""
    stored = tx.execute(_LOCK, {"name": old}).mappings().one()
    former = [name for name in names_of(tx, old) if name != new]
    tx.execute(instruments.insert(), {**stored, "name": new, "former_names": former})
    for table in metadata.sorted_tables:
        for key in table.foreign_keys:
            if key.references(instruments):
                tx.execute(table.update().where(key.parent == old).values({key.parent: new}))
    tx.execute(instruments.delete().where(instruments.c.name == old))


def all_nodes(tx: Connection) -> Sequence[NodeRow]:
    return all_rows(NodeRow, tx.execute(select(nodes).order_by(nodes.c.name)))


def save_node(tx: Connection, name: str, **values: Any) -> None:
    if not tx.execute(nodes.update().where(nodes.c.name == name).values(**values)).rowcount:
        tx.execute(nodes.insert().values(name=name, **values))


def lock_configuration(tx: Connection) -> None:
    """Nodes that start together adopt their configurations one after another."""
    if tx.dialect.name == "postgresql":
        tx.execute(select(func.pg_advisory_xact_lock(8196)))


def revisions_of(tx: Connection, name: str) -> list[Revision]:
    return [Revision(*row) for row in tx.execute(_REVISIONS, {"name": name})]


def add_revision(tx: Connection, name: str, revision: Revision, now: datetime) -> None:
    tx.execute(revisions.insert().values(instrument=name, recorded_at=now, **revision._asdict()))


def analytes_of(tx: Connection, name: str) -> Sequence[AnalyteWithMemory]:
    """Return an instrument's analytes as judging needs them."""
    return all_rows(AnalyteWithMemory, tx.execute(_ANALYTES, {"name": name}))


def analyte_keys(tx: Connection, name: str) -> Sequence[AnalyteKey]:
    """Return an instrument's analytes as storing a file needs them."""
    return all_rows(AnalyteKey, tx.execute(_KEYS, {"name": name}))


def add_analytes(tx: Connection, name: str, names: Mapping[str, str]) -> None:
    """Add analytes. `names` gives each analyte's spelling by its folded name."""
    start = {"instrument": name, "state": "unverified", "why": "No control has passed since the start."}
    tx.execute(analytes.insert(), [{**start, "key": key, "name": spelt} for key, spelt in names.items()])


def save_analytes(tx: Connection, changes: Mapping[int, Mapping[str, Any]]) -> None:
    """Update analytes by id; all set the same columns. Times are ticks."""
    plain = {
        key: {**values, "summary": to_json(values["summary"]).decode()} if "summary" in values else values
        for key, values in changes.items()
    }
    bulk.update_each(tx, analytes, plain)


def states(tx: Connection, instrument: str | None = None) -> Sequence[TitledAnalyte]:
    """Each analyte's present state, with `title`; without a name, of all active instruments.

    One whose readings were all withdrawn is left out.
    """
    columns = (column for column in analytes.c if not column.name.startswith("head"))
    query = select(*columns, instruments.c.title).join_from(analytes, instruments).where(_NOT_EMPTIED)
    query = query.where(analytes.c.instrument == instrument if instrument else instruments.c.active)
    return all_rows(TitledAnalyte, tx.execute(query.order_by(analytes.c.instrument, analytes.c.key)))


def add_intervention(tx: Connection, name: str, analyte_id: int | None, event: Intervention) -> None:
    """Record an intervention. Without an analyte, it holds for all of the instrument's."""
    tx.execute(interventions.insert().values(instrument=name, analyte_id=analyte_id, **event._asdict()))


def interventions_after(tx: Connection, name: str, time: int) -> list[tuple[int | None, Intervention]]:
    rows = tx.execute(_INTERVENTIONS, {"name": name, "after": time})
    return [(row[0], Intervention(*row[1:])) for row in rows]


def rename_node(tx: Connection, old: str, new: str) -> None:
    tx.execute(nodes.update().where(nodes.c.name == old).values(name=new))


def update_active(tx: Connection) -> None:
    named = {name for node in all_nodes(tx) for name in node.configuration.get("instruments", ())}
    for row in listed(tx, retired=True):
        if row.active != (row.name in named):
            change(tx, row.name, active=row.name in named)


def shared_time(tx: Connection) -> datetime | None:
    """The PostgreSQL server's clock: nodes are compared by it, since their own may disagree."""
    return tx.scalar(select(func.clock_timestamp())) if tx.dialect.name == "postgresql" else None


def unassessed(tx: Connection) -> list[tuple[str, str]]:
    """The instrument and key of each analyte whose results were stored before there were verdicts for them."""
    query = select(analytes.c.instrument, analytes.c.key).where(analytes.c.assessed.is_(None))
    return [
        (instrument, key) for instrument, key in tx.execute(query.where(analytes.c.judged_until.is_not(None)))
    ]
