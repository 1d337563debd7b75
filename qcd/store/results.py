"""Write sample results' verdicts. They are kept on the readings, and follow from the rest of the record."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, case, exists, func, select

from qcd.model import Annotation, Verdict
from qcd.rules.records import Assessment
from qcd.store import bulk
from qcd.store.fetch import all_rows
from qcd.store.readings import ASSESSMENT, COUNTED
from qcd.store.tables.base import as_ticks
from qcd.store.tables.results import files, readings
from qcd.store.tables.verdicts import suspects

_columns = readings.c
_SUSPECT = exists().where(suspects.c.reading_id == _columns.id, suspects.c.superseded_at.is_(None))
_UNREPLACED = case((_columns.assessment.is_(None), None), (_SUSPECT, "suspect"), else_=_columns.assessment)


class Namesake(NamedTuple):
    """A sample result that may replace another, or be replaced."""

    time: int
    path: str
    place: int
    id: int
    analyte_id: int
    sample: str
    annotation: Annotation | None
    range: str | None
    unreplaced: Verdict
    """Its verdict, were there no later result."""
    replaced_by: int | None


def set_assessments(tx: Connection, assessments: Mapping[int, Assessment | None]) -> None:
    """By reading; None for one that is no sample result. Follow it with `restamp`."""
    nothing = (None, None, None)
    changes = {
        key: dict(zip(ASSESSMENT, value or nothing, strict=True)) for key, value in assessments.items()
    }
    bulk.update_each(tx, readings, changes)


def restamp(tx: Connection, ids: Collection[int]) -> int | None:
    """Give these readings the verdict of their assessment and incidents. Returns the earliest one's time."""
    times: list[int] = []
    for batch in bulk.batches(list(ids)):
        update = readings.update().where(_columns.id.in_(batch)).values(verdict=_UNREPLACED, replaced_by=None)
        times += tx.scalars(update.returning(as_ticks(_columns.time))).all()
    return min(times, default=None)


def linked_names(tx: Connection, analyte_ids: Sequence[int], since: int) -> set[str]:
    """The names at both ends of the files' links from `since` on, also of readings that no longer count."""
    query = select(_columns.sample, _columns.annotation).where(
        _columns.analyte_id.in_(analyte_ids), _columns.time >= since, _columns.annotation.is_not(None)
    )
    return {name for sample, said in tx.execute(query) if said.parent for name in (sample, said.parent)}


def sample_names(tx: Connection, analyte_ids: Sequence[int], since: int) -> set[str]:
    """Of the samples from `since` on, also those that no longer count."""
    query = (
        select(_columns.sample).distinct().where(_columns.analyte_id.in_(analyte_ids), _columns.time >= since)
    )
    return set(tx.scalars(query.where(_columns.kind == "sample")))


def namesakes(tx: Connection, analyte_ids: Sequence[int], names: Collection[str]) -> list[Namesake]:
    """All results with these names, in order of measurement."""
    others = (_columns.analyte_id, _columns.sample, _columns.annotation, _columns.range, _columns.replaced_by)
    query = select(as_ticks(_columns.time), files.c.path, _columns.place, _columns.id, *others)
    query = query.add_columns(_UNREPLACED.label("unreplaced")).join_from(
        readings, files, files.c.id == _columns.place_file_id
    )
    # The sum keeps the planner on the index of names, which is far narrower than that of analytes.
    query = query.where((_columns.analyte_id + 0).in_(analyte_ids), _columns.assessment.is_not(None), COUNTED)
    query = query.where(func.lower(_columns.sample).in_(bindparam("names", expanding=True)))
    # SQLite lowers only ASCII letters, and PostgreSQL those of its locale.
    spellings = {spelt for name in names for spelt in (name.lower(), _ascii_lower(name))}
    rows = [
        row
        for batch in bulk.batches(sorted(spellings))
        for row in all_rows(Namesake, tx.execute(query, {"names": batch}))
    ]
    return sorted(rows, key=lambda row: row[:4])


def _ascii_lower(name: str) -> str:
    return name.encode().lower().decode()


def set_replacements(tx: Connection, replacements: Mapping[int, int | None]) -> None:
    """By reading: the later result that replaces it, or None if there no longer is one."""
    restamp(tx, [reading for reading, later in replacements.items() if later is None])
    replaced = {
        key: {"verdict": "replaced", "replaced_by": later} for key, later in replacements.items() if later
    }
    bulk.update_each(tx, readings, replaced)
