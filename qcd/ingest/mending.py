"""Bring the record's readings into line with a replay, and judge again what that changes.

A reading that the replay has too keeps its id, and so its exclusion and its findings. The others are marked
as withdrawn, and come back with their ids if a later replay has them again.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from qcd.clock import BEGINNING, ticks
from qcd.ingest import judging, storing
from qcd.ingest.replay import Replay
from qcd.lab import Lab
from qcd.names import fold
from qcd.store import Transaction, incidents, instruments, readings, replaying
from qcd.store.replaying import WholeReading
from qcd.store.rows import IncidentInTicks


class Slot(NamedTuple):
    """A measurement, in whichever version. `analyte` and `sample` are folded."""

    analyte: str
    time: int
    sample: str


@dataclass
class Mended:
    """How many readings came to count, ceased to, and stay with another file as their source."""

    added: int = 0
    withdrawn: int = 0
    moved: int = 0
    other_sources: set[int] = field(default_factory=set)
    """The files that those which stay are now from."""


def _replayed(replay: Replay, tx: Transaction) -> Iterator[tuple[str, list[WholeReading]]]:
    """Each analyte's key and readings, with the record's file ids."""
    file_ids = replay.file_ids(tx)
    for analyte in instruments.analyte_keys(tx, replay.instrument):
        yield (
            analyte.key,
            [
                row._replace(file_id=file_ids[row.file_id], place_file_id=file_ids[row.place_file_id])
                for row in replaying.readings_of(tx, analyte.id)
            ],
        )


def slots_that_differ(first: Replay, second: Replay) -> set[Slot]:
    """Return the measurements of which two replays hold other versions, or the same from other files."""
    holdings = []
    for replay in (first, second):
        held = defaultdict(list)
        with replay.lab.database.read() as tx:
            for key, rows in _replayed(replay, tx):
                for row in rows:
                    held[Slot(key, row.time, fold(row.sample))].append(
                        (row.as_read, row.file_id, row.place_file_id, row.superseded_at is None)
                    )
        holdings.append(held)
    return {
        slot for held in holdings for slot in list(held) if holdings[0].get(slot) != holdings[1].get(slot)
    }


def _row_in_file(reading: WholeReading) -> tuple[object, ...]:
    """What stays of a reading when its time, analyte or nominal content is read otherwise."""
    return reading.file_id, reading.line, reading.response, reading.content


class _Mending:
    def __init__(
        self, lab: Lab, tx: Transaction, replay: Replay, slots: set[Slot] | None, gone: Collection[int]
    ) -> None:
        self.tx, self.replay, self.slots, self.gone = tx, replay, slots, gone
        self.instrument, self.now = replay.instrument, ticks(lab.now())
        self.mended, self.work = Mended(), judging.Work()
        self.ids: dict[int, int] = {}
        """The record's id of each reading, by the replay's."""
        self.new: list[WholeReading] = []
        self.changed: list[WholeReading] = []
        self.withdrawn: list[WholeReading] = []
        self.revived: list[int] = []
        self.successors: dict[int, WholeReading] = {}
        """By a withdrawn reading's id, the same row of its file as it is read now."""
        self.emptied: set[int] = set()
        self.files_reached: set[int] = set()

    def compare(self, key: str, analyte_id: int, replayed: list[WholeReading]) -> None:
        def in_reach(row: WholeReading) -> bool:
            return self.slots is None or Slot(key, row.time, fold(row.sample)) in self.slots

        stored = replaying.readings_of(self.tx, analyte_id)
        # What can no longer be read stays as it is, and so do the other versions of it.
        frozen = {
            (row.time, row.sample)
            for row in stored
            if row.file_id in self.replay.unreadable and row.withdrawn_at is None
        }
        waiting: dict[tuple[object, ...], list[WholeReading]] = defaultdict(list)
        for row in sorted(
            stored, key=lambda row: (row.withdrawn_at is not None, row.superseded_at is not None)
        ):
            waiting[row.as_read].append(row)
        pairs: dict[int, WholeReading] = {}
        for same_source in (True, False):
            for wanted in sorted(replayed, key=lambda row: row.superseded_at is not None):
                alike = waiting[wanted.as_read] if wanted.id not in pairs else []
                for row in alike:
                    if not same_source or (row.file_id, row.line) == (wanted.file_id, wanted.line):
                        alike.remove(pairs.setdefault(wanted.id, row))
                        break
        self.ids |= {replayed_id: row.id for replayed_id, row in pairs.items()}
        replayed = [row for row in replayed if in_reach(row) and (row.time, row.sample) not in frozen]
        unknown = [row.id for row in replayed if row.id not in pairs]
        reserved = readings.reserve_ids(self.tx, len(unknown), self.work.last_id)
        self.ids |= dict(zip(unknown, reserved, strict=True))
        self.work.last_id = max([self.work.last_id, *reserved])
        for wanted in replayed:
            self._keep(analyte_id, wanted, pairs.get(wanted.id))
        for row in (row for alike in waiting.values() for row in alike if row.withdrawn_at is None):
            if row.file_id in self.gone or (in_reach(row) and (row.time, row.sample) not in frozen):
                self._withdraw(row)
        if self.slots is None and not replayed and not frozen:
            self.emptied.add(analyte_id)

    def _keep(self, analyte_id: int, wanted: WholeReading, stored: WholeReading | None) -> None:
        counts, counted = wanted.superseded_at is None, bool(stored and stored.superseded_at is None)
        row = wanted._replace(
            id=self.ids[wanted.id],
            analyte_id=analyte_id,
            amends=self.ids.get(wanted.amends or 0),
            superseded_at=None if counts else (stored and stored.superseded_at) or self.now,
            excluded_at=stored.excluded_at if stored else None,
        )
        if stored is None:
            self.new.append(row)
        elif row[:-1] == stored[:-1]:
            return
        else:
            self.changed.append(row)
            self.revived += [row.id] if counts and not counted else []
        self.files_reached |= {row.file_id, (stored or row).file_id}
        if counts or counted:
            self.work.touch(analyte_id, row.time)
        self.mended.added += counts and not counted
        self.mended.withdrawn += counted and not counts
        if counts and counted and stored and stored.file_id in self.gone:
            self.mended.moved += 1
            self.mended.other_sources.add(row.file_id)

    def _withdraw(self, row: WholeReading) -> None:
        self.withdrawn.append(row)
        self.changed.append(row._replace(superseded_at=row.superseded_at or self.now, withdrawn_at=self.now))
        if row.superseded_at is None:
            self.mended.withdrawn += 1
            self.work.touch(row.analyte_id, row.time)

    def hand_on(self) -> None:
        """What people did to a reading or an analyte holds for it as it is read now."""
        before: dict[tuple[object, ...], list[WholeReading]] = defaultdict(list)
        for row in self.withdrawn:
            before[_row_in_file(row)].append(row)
        heirs = defaultdict(set)
        for rows in (self.new, self.changed):
            for place, row in enumerate(rows):
                if row.withdrawn_at is None and (alike := before.get(_row_in_file(row))):
                    forerunner = next((old for old in alike if old.analyte_id == row.analyte_id), alike[0])
                    alike.remove(forerunner)
                    rows[place] = row._replace(excluded_at=forerunner.excluded_at)
                    self.successors[forerunner.id] = row
                    heirs[forerunner.analyte_id].add(row.analyte_id)
        if renamed := {old: heirs[old].pop() for old in self.emptied if len(heirs[old]) == 1}:
            recorded = instruments.interventions_after(self.tx, self.instrument, BEGINNING)
            for analyte_id, event in recorded:
                if (heir := renamed.get(analyte_id or 0)) and (heir, event) not in recorded:
                    instruments.add_intervention(self.tx, self.instrument, heir, event)
                    self.work.touch(heir, event.time)

    def move_incidents(self) -> list[IncidentInTicks]:
        """Let an incident open with its reading as that is read now, so that it keeps its id and its history."""
        moved = []
        for analyte_id in {row.analyte_id for row in self.successors.values()}:
            for incident in incidents.unsettled_after(self.tx, analyte_id, BEGINNING):
                opening = self.successors.get(incident.opened_reading)
                if opening and opening.analyte_id == analyte_id and opening.superseded_at is None:
                    incidents.change(self.tx, incident.id, opened=opening.time, opened_reading=opening.id)
                    moved.append(incident)
        return moved

    def write(self, replay_tx: Transaction) -> None:
        tx, instrument = self.tx, self.instrument
        replaying.add_readings(tx, self.new)
        replaying.change_readings(tx, self.changed)
        replaying.forget_verdicts(tx, self.revived)
        newest = {row.id: row.newest for row in instruments.analyte_keys(tx, instrument)}
        for row in self.new:
            newest[row.analyte_id] = max(row.time, newest[row.analyte_id] or row.time)
        instruments.save_analytes(tx, {analyte_id: {"newest": time} for analyte_id, time in newest.items()})
        stored, replayed = replaying.untimed(tx, instrument), replaying.untimed(replay_tx, instrument)
        for path, reading_ids in replayed.items():
            ids = [self.ids.get(replayed_id, 0) for replayed_id in reading_ids]
            if ids != stored.get(path) and all(ids):
                replaying.set_untimed(tx, instrument, path, ids)


def mend(
    lab: Lab, tx: Transaction, replay: Replay, slots: set[Slot] | None = None, gone: Collection[int] = ()
) -> Mended:
    """Mend all readings, or only those in `slots` and those from the files `gone`. The caller holds the lock."""
    instrument, mending = replay.instrument, _Mending(lab, tx, replay, slots, gone)
    with replay.lab.database.read() as replay_tx:
        names = {row.key: row.name for row in instruments.analytes_of(replay_tx, instrument)}
        if slots is not None:
            reached = {slot.analyte for slot in slots}
            names = {key: name for key, name in names.items() if key in reached}
        analytes = storing.ensure_analytes(tx, instrument, names)
        for key, replayed in _replayed(replay, replay_tx):
            if analyte := analytes.pop(key, None):
                mending.compare(key, analyte.id, replayed)
        for key, analyte in analytes.items():
            mending.compare(key, analyte.id, [])
        mending.hand_on()
        mending.write(replay_tx)
        file_ids = replay.file_ids(replay_tx).items()
        replaying.copy_outcomes(
            replay_tx,
            tx,
            {there: here for there, here in file_ids if slots is None or here in mending.files_reached},
        )
    moved = mending.move_incidents()
    judging.run(lab, tx, instrument, mending.work)
    for incident in moved:
        # The same samples at other times are no further ones to rerun.
        incidents.change(tx, incident.id, told_suspects=incident.told_suspects)
    return mending.mended
