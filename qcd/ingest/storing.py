"""Turn a file's readings into stored rows and work for the rules."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import repeat
from operator import itemgetter

from qcd.clock import ticks
from qcd.ingest import reconcile, untimed
from qcd.ingest.amendments import Amendment
from qcd.ingest.events import NewReading
from qcd.ingest.judging import Work
from qcd.ingest.versions import Changes, Row, Source, entries_of
from qcd.model import Reading, from_fields
from qcd.names import fold
from qcd.rules.records import Label
from qcd.store import Transaction, instruments, readings
from qcd.store.instruments import AnalyteKey
from qcd.store.readings import Known, Origin

Rows = dict[str, list[Row]]


@dataclass(frozen=True)
class Stored:
    added: int
    amended: int
    repeated: int
    untimed: list[int]
    changes: dict[int, Changes]
    """By analyte id."""

    @property
    def amendments(self) -> list[Amendment]:
        return [
            Amendment(row, known, change.guessed)
            for change in self.changes.values()
            for row, known in change.amended
        ]


def by_analyte(file_readings: Sequence[Reading], modified: datetime) -> Rows:
    spelt: Rows = defaultdict(list)
    before, time = None, 0
    for place, reading in enumerate(file_readings):
        if reading.time is not before:
            before, time = reading.time, ticks(reading.time)
        own_time = untimed.placed(reading, modified) if reading.approximate else time
        spelt[reading.analyte].append(from_fields(Row, (own_time, place, reading)))
    rows: Rows = defaultdict(list)
    for name, analyte_rows in spelt.items():
        rows[fold(name)] += analyte_rows
    return rows


def ensure_analytes(tx: Transaction, instrument: str, names: dict[str, str]) -> dict[str, AnalyteKey]:
    """Return the analytes, adding the new ones. `names` gives each one's spelling by its folded name."""
    known = {row.key: row for row in instruments.analyte_keys(tx, instrument)}
    if missing := {key: name for key, name in names.items() if key not in known}:
        instruments.add_analytes(tx, instrument, missing)
        known = {row.key: row for row in instruments.analyte_keys(tx, instrument)}
    return known


def store(
    tx: Transaction,
    instrument: str,
    source: Source,
    rows: Rows,
    before: Sequence[int],
    work: Work,
    now: datetime,
) -> Stored:
    """What is new goes into `work`. `before` are the readings without times in this path's last version."""
    analytes = ensure_analytes(
        tx, instrument, {key: analyte_rows[0].reading.analyte for key, analyte_rows in rows.items()}
    )
    changes = {analytes[key].id: Changes() for key in rows}
    newest = {analyte.id: analyte.newest for analyte in analytes.values()}

    def lookup(analyte_id: int, first: int, last: int) -> list[Known]:
        latest = newest[analyte_id]
        return readings.between(tx, analyte_id, first, last) if latest is not None and first <= latest else []

    timed: dict[int, list[Row]] = defaultdict(list)
    approximate: dict[int, list[Row]] = defaultdict(list)
    for key, analyte_rows in rows.items():
        analyte_id = analytes[key].id
        for row in sorted(analyte_rows, key=itemgetter(1)):
            (approximate if row.reading.approximate else timed)[analyte_id].append(row)
    reconcile.compare(timed, lookup, source, changes)
    if approximate:
        untimed.compare(tx, instrument, approximate, before, lookup, source, changes)
    return _write(tx, source, changes, work, now)


_APPROXIMATE = Origin._fields.index("approximate")


def _added(analyte_id: int, rows: Sequence[Row], ids: Iterator[int], source: Source) -> list[NewReading]:
    if not rows:
        return []
    origins = [
        (analyte_id, reading.approximate, source.id, reading.line, source.id, place, None, None)
        for _, place, reading in rows
    ]
    places = zip(repeat(source.path), map(itemgetter(1), rows))
    return list(zip(entries_of(rows, ids), places, origins, strict=True))


def _write(tx: Transaction, source: Source, changes: dict[int, Changes], work: Work, now: datetime) -> Stored:
    added, amended, outdated, repeated = (
        sum(len(getattr(change, kind)) for change in changes.values())
        for kind in ("added", "amended", "outdated", "repeated")
    )
    reserved = readings.reserve_ids(tx, added + amended + outdated, work.last_id)
    ids, work.last_id = iter(reserved), reserved[-1] if reserved else work.last_id
    superseded, moved, dead = [], [], readings.Judged()
    places: list[tuple[float, int]] = []
    for analyte_id, change in changes.items():
        new_readings = _added(analyte_id, change.added, ids, source)
        for row, known in change.amended:
            file_id, (path, place) = change.place_of(row, known, source)
            origin = Origin(
                analyte_id,
                known.approximate,
                source.id,
                row.reading.line,
                file_id,
                place,
                known.entry.id,
                None,
            )
            new_readings.append((entries_of([row], ids)[0], (path, place), origin))
            superseded.append(known.entry.id)
        for row in change.outdated:
            origin = Origin(
                analyte_id,
                row.reading.approximate,
                source.id,
                row.reading.line,
                source.id,
                row.place,
                None,
                ticks(now),
            )
            dead.entries += entries_of([row], ids)
            dead.origins.append(origin)
            dead.labels.append(Label(row.reading.type, None, None, None))
            dead.assessments.append(None)
        for row, known in change.repeated:
            file_id, (path, place) = change.place_of(row, known, source)
            if (path, place) != known.place:
                moved.append({"reading_id": known.entry.id, "place_file_id": file_id, "place": place})
        superseded += [known.entry.id for known in change.replaced]
        places += change.gaps
        standing = {row.place: known for row, known in [*change.repeated, *change.contradicted]}
        places += [(place, known.entry.id) for place, known in standing.items() if known.approximate]
        places += [(place[1], entry.id) for entry, place, origin in new_readings if origin[_APPROXIMATE]]
        times = [entry.time for entry, _, _ in new_readings]
        if times:
            work.new_readings[analyte_id] += new_readings
        if changed := times + change.reordered + [known.entry.time for known in change.replaced]:
            work.touch(analyte_id, min(changed))
    readings.supersede(tx, superseded, now)
    readings.change(tx, moved)
    readings.add(tx, dead)
    in_order = [reading_id for _, reading_id in sorted(places)]
    return Stored(added, amended, repeated + outdated, in_order, changes)
