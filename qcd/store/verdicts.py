"""Write what the rules gave. What they gave before and no longer do is superseded; the rest is left alone."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, Table, select

from qcd.clock import ticks
from qcd.rules.engine.memory import VERSION
from qcd.rules.records import Calibration, Checkpoint, Finding, Mark, Notice, Transition, Verdicts
from qcd.store import bulk
from qcd.store.tables.base import as_ticks
from qcd.store.tables.verdicts import calibrations, checkpoints, findings, notices, transitions

# Each kind's first field is the time of the event that gave it.
_FIELDS: dict[Table, tuple[str, ...]] = {
    calibrations: Calibration._fields,
    findings: Finding._fields,
    transitions: Transition._fields,
    notices: Notice._fields,
}
_WRITTEN = {
    **_FIELDS,
    notices: (*Notice._fields, "instrument", "tell_at", "told_at"),
    checkpoints: (*Checkpoint._fields, "version"),
}


def checkpoint_before(tx: Connection, analyte_id: int, time: int) -> Checkpoint | None:
    """Return the last checkpoint before `time`, and drop those that a change then makes untrue."""
    columns = checkpoints.c
    tx.execute(
        checkpoints.delete().where(
            columns.analyte_id == analyte_id, (columns.time >= time) | (columns.version != VERSION)
        )
    )
    query = select(as_ticks(columns.time), columns.memory).where(columns.analyte_id == analyte_id)
    row = tx.execute(query.order_by(columns.time.desc()).limit(1)).first()
    return Checkpoint(*row) if row else None


class Writer:
    """Gathers the verdicts on several analytes, to write each table once."""

    def __init__(self, tx: Connection, instrument: str, now: datetime, historic: bool) -> None:
        self._tx, self._instrument, self._now, self._historic = tx, instrument, now, historic
        self._rows: dict[Table, list[tuple[Any, ...]]] = defaultdict(list)
        self._analytes: dict[Table, list[int]] = defaultdict(list)
        """Whose each row is."""

    def _gather(self, table: Table, analyte_id: int, rows: Sequence[tuple[Any, ...]]) -> None:
        self._rows[table] += rows
        self._analytes[table] += [analyte_id] * len(rows)

    def add(self, analyte_id: int, verdicts: Verdicts, replacing_after: int | None, old_until: int) -> None:
        """Gather an analyte's verdicts. `replacing_after` is where judging resumed, if anything later is on record.

        Notices that were known by `old_until` are not mailed.
        """
        decided = {}
        if verdicts.notices and replacing_after is not None:
            decided = self._decided_notices(analyte_id, replacing_after)
        given: Sequence[Sequence[tuple[Any, ...]]] = (
            verdicts.calibrations,
            verdicts.findings,
            verdicts.transitions,
            verdicts.notices,
        )
        for table, records in zip(_FIELDS, given, strict=True):
            if replacing_after is not None:
                records = self._only_new(table, analyte_id, records, replacing_after)
            if table is not notices:
                self._gather(table, analyte_id, records)
                continue
            for notice in map(Notice._make, records):
                same = notice.kind, notice.time, notice.reading_id
                is_history = notice.known_at <= old_until or (
                    self._historic and notice.kind != "unconfigured"
                )
                tell_at = None if is_history or same in decided else ticks(self._now)
                self._gather(table, analyte_id, [(*notice, self._instrument, tell_at, decided.get(same))])
        self._gather(checkpoints, analyte_id, [(*checkpoint, VERSION) for checkpoint in verdicts.checkpoints])

    def revise_earlier(
        self, analyte_id: int, rule: str, undecided: Sequence[Mark], given: list[Finding]
    ) -> list[Finding]:
        """Record a rule's findings on the readings that were `undecided` where judging resumed. Returns the rest."""
        if not undecided:
            return given
        ids, columns = [mark.reading for mark in undecided], findings.c
        earlier = [finding for finding in given if finding.rule == rule and finding.reading_id in ids]
        since = min(mark.time for mark in undecided) - 1
        only = columns.rule == rule, columns.reading_id.in_(ids)
        self._gather(findings, analyte_id, self._only_new(findings, analyte_id, earlier, since, *only))
        return [finding for finding in given if finding.rule != rule or finding.reading_id not in ids]

    def _decided_notices(self, analyte_id: int, time: int) -> dict[tuple[Any, ...], int | None]:
        """When people heard of each. A notice that is only reworded is not mailed again."""
        columns = notices.c
        query = select(
            columns.kind, as_ticks(columns.time), columns.reading_id, as_ticks(columns.told_at)
        ).where(columns.analyte_id == analyte_id, columns.known_at > time, columns.told_at.is_not(None))
        return {tuple(same): told_at for *same, told_at in self._tx.execute(query)}

    def _only_new(
        self,
        table: Table,
        analyte_id: int,
        records: Sequence[tuple[Any, ...]],
        time: int,
        *only: ColumnElement[bool],
    ) -> list[tuple[Any, ...]]:
        columns = [table.c[name] for name in _FIELDS[table]]
        query = select(table.c.id, *map(as_ticks, columns))
        query = query.where(
            table.c.analyte_id == analyte_id, columns[0] > time, table.c.superseded_at.is_(None), *only
        )
        stored: dict[tuple[Any, ...], list[int]] = defaultdict(list)
        for row in self._tx.execute(query.order_by(table.c.id)).all():
            stored[row[1:]].append(row[0])
        new: list[tuple[Any, ...]] = []
        last_id, last_time = 0, None
        for record in records:
            ids = stored.get(record)
            # Records of equal time are read in the order of their ids, which must stay the rules' order.
            if ids and (
                record[0] != last_time or (ids[0] > last_id and not (new and new[-1][0] == record[0]))
            ):
                last_id = ids.pop(0)
            else:
                new.append(record)
            last_time = record[0]
        bulk.update(
            self._tx, table, [row_id for ids in stored.values() for row_id in ids], superseded_at=self._now
        )
        return new

    def flush(self) -> None:
        for table, fields in _WRITTEN.items():
            columns = bulk.columns_of(fields, self._rows.pop(table, ()))
            bulk.insert_columns(self._tx, table, {**columns, "analyte_id": self._analytes.pop(table, [])})
