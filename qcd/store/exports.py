"""The current record, one query for each kind of object. Rows come in order of `time`, then `id`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, RowMapping, Table, case, exists, func, or_, select

from qcd.model import VERDICTS, ExportKind, Verdict
from qcd.names import fold
from qcd.store import instruments, runs
from qcd.store.fetch import Query
from qcd.store.readings import COUNTED
from qcd.store.tables.lab import analytes, audit
from qcd.store.tables.results import files, readings
from qcd.store.tables.results import runs as runs_table
from qcd.store.tables.verdicts import calibrations, findings, incidents, notices, suspects, transitions


@dataclass(frozen=True)
class Filter:
    """`instrument` is the stored spelling. `analyte` and `sample` ignore case and may hold `*`."""

    instrument: str | None = None
    analyte: str | None = None
    since: datetime | None = None
    until: datetime | None = None
    """Exclusive."""
    sample: str | None = None
    rule: str | None = None
    control: str | None = None
    status: str | None = None
    incident: int | None = None
    superseded: bool = False
    """Also what was amended or judged again."""
    verdict: Verdict | None = None
    """Of results, or runs that hold such a result."""
    run: int | None = None
    after: tuple[datetime, int] | None = None
    """The `time` and `id` of the last row already seen."""
    limit: int | None = None


_WHOSE = analytes.c.instrument, analytes.c.name.label("analyte")
_SOURCE = files.c.path.label("file"), readings.c.line


def _columns(table: Table, names: str) -> list[Any]:
    return [table.c[name] for name in names.split()]


def _readings() -> Query:
    columns = readings.c
    suspect = exists().where(suspects.c.reading_id == columns.id, suspects.c.superseded_at.is_(None))
    return (
        select(columns.id, *_WHOSE, columns.time, columns.sample, columns.kind.label("type"))
        .add_columns(
            *_columns(readings, "control response content nominal unit qualifier dilution found range")
        )
        .add_columns(
            columns.approximate, columns.excluded_at.is_not(None).label("excluded"), suspect.label("suspect")
        )
        .add_columns(*_SOURCE, columns.amends, columns.superseded_at)
        .select_from(readings.join(analytes).join(files))
    )


def _calibrations() -> Query:
    names = (
        "time slope intercept s_y r_squared unit source weighting strategy points note digest "
        "superseded_at through_origin curvature"
    )
    columns = calibrations.c
    model = case((columns.slope.is_not(None) | (columns.model != "linear"), columns.model)).label("model")
    return select(columns.id, *_WHOSE, *_columns(calibrations, names), model).join_from(
        calibrations, analytes
    )


def _findings() -> Query:
    names = "time rule control status value low high target sd n unit message calibration superseded_at"
    source = (
        findings.join(analytes).outerjoin(readings, readings.c.id == findings.c.reading_id).outerjoin(files)
    )
    columns = *_columns(findings, names), findings.c.reading_id.label("reading"), readings.c.sample, *_SOURCE
    return select(findings.c.id, *_WHOSE, *columns).select_from(source)


def _suspects(incident: int | None) -> Query:
    table_columns = suspects.c
    marked = select(table_columns.reading_id, func.min(table_columns.incident_id).label("incident")).where(
        table_columns.superseded_at.is_(None)
    )
    marked = marked.where(table_columns.incident_id == incident) if incident else marked
    once = marked.group_by(table_columns.reading_id).subquery()
    source = once.join(readings, readings.c.id == once.c.reading_id).join(analytes).join(files)
    columns = (
        *_columns(readings, "time sample content unit found"),
        once.c.incident,
        *_SOURCE,
        readings.c.replaced_by,
    )
    return select(readings.c.id, *_WHOSE, *columns).select_from(source)


def _results() -> Query:
    """The columns of `samples.ResultRow`."""
    columns, later = readings.c, readings.alias("later")
    cause = (
        select(func.coalesce(suspects.c.cause, incidents.c.cause))
        .join_from(suspects, incidents)
        .where(suspects.c.reading_id == columns.id, suspects.c.superseded_at.is_(None))
        .order_by(incidents.c.opened, suspects.c.cause)
        .limit(1)
    )
    replaced_at = select(later.c.time).where(later.c.id == columns.replaced_by)
    names = "time sample found unit qualifier verdict assessment flags reason replaced_by"
    return (
        select(columns.id, *_WHOSE, *_columns(readings, names), analytes.c.unit.label("analyte_unit"))
        .add_columns(
            runs.id_at(analytes.c.instrument, columns.time).label("run"),
            case((columns.verdict.in_(("suspect", "replaced")), cause.scalar_subquery())).label("cause"),
            replaced_at.scalar_subquery().label("replaced_at"),
        )
        .join_from(readings, analytes)
        .where(columns.verdict.is_not(None), COUNTED)
    )


def _runs() -> Query:
    return select(
        *_columns(runs_table, "id instrument time end"), *(runs_table.c[v] for v in VERDICTS)
    ).where(runs.CURRENT)


def _incidents() -> Query:
    table_columns = incidents.c
    names = "opened resolved rule cause outcome suspects acknowledged_at acknowledged_by"
    columns = (
        table_columns.opened.label("time"),
        table_columns.worst.label("state"),
        *_columns(incidents, names),
    )
    return select(
        table_columns.id, *_WHOSE, *columns, table_columns.withdrawn_at.label("superseded_at")
    ).join_from(incidents, analytes)


def _notices() -> Query:
    table_columns = notices.c
    columns = _WHOSE[1], *_columns(notices, "time kind message subject cleared_at superseded_at")
    return select(table_columns.id, table_columns.instrument, *columns).outerjoin_from(
        notices, analytes, analytes.c.id == table_columns.analyte_id
    )


def _states() -> Query:
    columns = _columns(transitions, "time state why superseded_at")
    return select(transitions.c.id, *_WHOSE, *columns).join_from(transitions, analytes)


def _files() -> Query:
    names = "path modified size checksum outcome format added amended repeated message problems withdrawn_at"
    return select(files.c.id, files.c.instrument, files.c.taken_at.label("time"), *_columns(files, names))


def query_of(kind: ExportKind, incident: int | None = None) -> Query:
    if kind == "suspects":
        return _suspects(incident)
    if kind == "audit":
        return select(audit)
    return {
        "readings": _readings,
        "calibrations": _calibrations,
        "findings": _findings,
        "incidents": _incidents,
        "notices": _notices,
        "states": _states,
        "files": _files,
        "results": _results,
        "runs": _runs,
    }[kind]()


def columns(kind: ExportKind) -> list[str]:
    return list(query_of(kind).selected_columns.keys())


def like(text: str) -> str:
    """A name with `*` as a LIKE pattern whose escape character is the backslash."""
    return text.replace("\\", "\\\\").replace("%", "\\%").replace("_", "\\_").replace("*", "%")


def called(name: str, lowered: ColumnElement[str]) -> list[ColumnElement[bool]]:
    """SQLite's `lower` knows only ASCII, so the other letters are tried in each usual case."""
    spellings = (
        [name] if name.isascii() else {name, name.lower(), name.upper(), name.title(), name.capitalize()}
    )
    return [func.lower(spelling) == lowered for spelling in spellings]


def rows(tx: Connection, kind: ExportKind, only: Filter) -> Iterator[RowMapping]:
    """Every filter that is set must be one that this kind has."""
    if kind == "audit" and only.instrument:
        names = instruments.names_of(tx, only.instrument)
        query = filtered(kind, replace(only, instrument=None)).where(audit.c.instrument.in_(names))
    else:
        query = filtered(kind, only)
    yield from tx.execute(query.execution_options(yield_per=2000)).mappings()


def filtered(kind: ExportKind, only: Filter) -> Query:
    query = query_of(kind, only.incident)
    selected = query.selected_columns
    for name in ("instrument", "rule", "control", "status"):
        if (wanted := getattr(only, name)) is not None:
            query = query.where(selected[name] == wanted)
    if only.verdict:
        query = query.where(
            selected[only.verdict] > 0 if kind == "runs" else selected.verdict == only.verdict
        )
    if only.run:
        query = query.where(selected["id" if kind == "runs" else "run"] == only.run)
    if only.analyte:
        key = func.lower(selected.analyte) if kind == "audit" else analytes.c.key
        query = query.where(key.like(like(fold(only.analyte)), escape="\\"))
    if only.sample and "*" in only.sample:
        query = query.where(func.lower(selected.sample).like(func.lower(like(only.sample)), escape="\\"))
    elif only.sample:
        query = query.where(or_(*called(only.sample, func.lower(selected.sample))))
    if only.since:
        query = query.where(selected.time >= only.since)
    if only.until:
        query = query.where(selected.time < only.until)
    if only.after:
        time, last = only.after
        query = query.where(selected.time >= time, (selected.time > time) | (selected.id > last))
    if "superseded_at" in selected and not only.superseded:
        query = query.where(selected.superseded_at.is_(None))
    return query.order_by(selected.time, selected.id).limit(only.limit)
