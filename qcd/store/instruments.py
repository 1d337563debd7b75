"""Instruments, their analytes, and the settings and interventions that govern their verdicts."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, bindparam, func, select

from qcd.rules.records import Intervention
from qcd.rules.timeline import Revision
from qcd.store.tables.base import as_ticks
from qcd.store.tables.lab import analytes, instruments, interventions, nodes, revisions
from qcd.store.types import Record


def lock(tx: Connection, name: str) -> Record:
    """Whoever changes an instrument's verdicts takes this first. SQLite has one writer anyway."""
    return tx.execute(
        select(instruments).where(instruments.c.name == name).with_for_update(key_share=True)
    ).one()


def listed(tx: Connection, retired: bool = False) -> Sequence[Record]:
    query = select(instruments).order_by(instruments.c.name)
    return tx.execute(query if retired else query.where(instruments.c.active)).all()


def add(tx: Connection, name: str, now: datetime) -> None:
    tx.execute(instruments.insert().values(name=name, active=True, first_seen=now, history_taken=False))


def change(tx: Connection, name: str, **values: Any) -> None:
    tx.execute(instruments.update().where(instruments.c.name == name).values(**values))


def all_nodes(tx: Connection) -> Sequence[Record]:
    return tx.execute(select(nodes).order_by(nodes.c.name)).all()


def save_node(tx: Connection, name: str, **values: Any) -> None:
    if not tx.execute(nodes.update().where(nodes.c.name == name).values(**values)).rowcount:
        tx.execute(nodes.insert().values(name=name, **values))


def lock_configuration(tx: Connection) -> None:
    """Nodes that start together adopt their configurations one after another."""
    if tx.dialect.name == "postgresql":
        tx.execute(select(func.pg_advisory_xact_lock(8196)))


def revisions_of(tx: Connection, name: str) -> list[Revision]:
    columns = (as_ticks(revisions.c[field]) for field in Revision._fields)
    rows = tx.execute(select(*columns).where(revisions.c.instrument == name).order_by(revisions.c.id))
    return [Revision(*row) for row in rows]


def add_revision(tx: Connection, name: str, revision: Revision, now: datetime) -> None:
    tx.execute(revisions.insert().values(instrument=name, recorded_at=now, **revision._asdict()))


def analytes_of(tx: Connection, name: str) -> Sequence[Record]:
    """With the rules' memory, and times as ticks."""
    query = select(*map(as_ticks, analytes.c)).where(analytes.c.instrument == name).order_by(analytes.c.id)
    return tx.execute(query).all()


def add_analytes(tx: Connection, name: str, names: Mapping[str, str]) -> None:
    """`names` gives each analyte's spelling by its folded name."""
    start = {"instrument": name, "state": "unverified", "why": "No control has passed since the start."}
    tx.execute(analytes.insert(), [{**start, "key": key, "name": spelt} for key, spelt in names.items()])


def save_analytes(tx: Connection, changes: Sequence[Mapping[str, Any]]) -> None:
    """Each change names its row by `analyte_id`, and all set the same columns."""
    if changes:
        tx.execute(analytes.update().where(analytes.c.id == bindparam("analyte_id")), changes)


def note_newest(tx: Connection, times: Sequence[tuple[int, int]]) -> None:
    """`times` are pairs of an analyte's id and the time of a reading that was added to it."""
    own = analytes.c
    later = own.newest.is_(None) | (own.newest < bindparam("time"))
    statement = (
        analytes.update().where(own.id == bindparam("analyte_id"), later).values(newest=bindparam("time"))
    )
    if times:
        tx.execute(statement, [{"analyte_id": analyte_id, "time": time} for analyte_id, time in times])


def states(tx: Connection, instrument: str | None = None) -> Sequence[Record]:
    """Each analyte's present state, with `title`; without a name, of all active instruments."""
    columns = (column for column in analytes.c if not column.name.startswith("head"))
    query = select(*columns, instruments.c.title).join_from(analytes, instruments)
    query = query.where(analytes.c.instrument == instrument if instrument else instruments.c.active)
    return tx.execute(query.order_by(analytes.c.instrument, analytes.c.key)).all()


def add_intervention(tx: Connection, name: str, analyte_id: int | None, event: Intervention) -> None:
    """Without an analyte, it holds for all of the instrument's."""
    tx.execute(interventions.insert().values(instrument=name, analyte_id=analyte_id, **event._asdict()))


def interventions_after(tx: Connection, name: str, time: int) -> list[tuple[int | None, Intervention]]:
    table = interventions.c
    query = select(table.analyte_id, as_ticks(table.time), table.kind, table.data)
    rows = tx.execute(query.where(table.instrument == name, table.time > time).order_by(table.time, table.id))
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
