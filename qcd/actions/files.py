"""Put right what was read: read an instrument's stored files again, or withdraw one."""

from collections.abc import Sequence
from contextlib import ExitStack
from datetime import datetime, timedelta
from itertools import pairwise

from qcd.actions.common import past, sign
from qcd.clock import ticks
from qcd.errors import UsageError
from qcd.ingest import mending, origins, reading_keys
from qcd.ingest.replay import grew_into, replay
from qcd.ingest.transaction import FILE_NOTICES
from qcd.lab import Lab
from qcd.model import NoticeKind
from qcd.rules.records import Notice
from qcd.store import Transaction, audit, file_versions, files, instruments, notices, replaying
from qcd.store.rows import FileRow
from qcd.text import count, listing, plural, when

_SAME_DAY = timedelta(days=1)
"""Rows without a time are compared with all of their day's."""


def _configured(lab: Lab, instrument: str) -> str:
    if instrument not in lab.settings.instruments:
        raise UsageError(
            f"{instrument} is not in this configuration, so its files cannot be read here. "
            "Do this where it is watched."
        )
    return instrument


def _counting(tx: Transaction, instrument: str) -> list[FileRow]:
    return [version for version in file_versions.kept(tx, instrument) if not version.withdrawn_at]


def _lock_and_list(tx: Transaction, instrument: str, before: Sequence[FileRow]) -> list[FileRow]:
    """Take the lock, and return the versions that came while `before` were replayed without it."""
    instruments.lock(tx, instrument)
    stored = file_versions.kept(tx, instrument)
    if stored[: len(before)] != before:
        raise UsageError(f"the files of {instrument} were changed meanwhile. Nothing was done; try again.")
    return stored[len(before) :]


def reread(lab: Lab, instrument: str, *, who: str, reason: str, since: datetime | None = None) -> str:
    """Read the stored copies again by today's keys. Files saved before `since` keep the keys that read them."""
    signature, since = sign(lab, who, reason), since and past(lab, since)
    with ExitStack() as stack:
        with lab.database.read() as tx:
            instrument = _configured(lab, lab.instrument_named(tx, instrument))
            stored = file_versions.kept(tx, instrument)
            anew = [version for version in stored if not since or version.modified >= since]
            again = stack.enter_context(replay(lab, instrument))
            if anew:
                again.take(tx, _counting(tx, instrument), frozenset(version.id for version in anew))
        with lab.database.write() as tx:
            later = _lock_and_list(tx, instrument, stored)
            mended = mending.Mended()
            if anew:
                again.take(tx, [version for version in later if not version.withdrawn_at])
                mended = mending.mend(lab, tx, again)
            left = again.refused | again.unreadable
            file_versions.change(
                tx, [version.id for version in anew if version.id not in left], former_keys=None
            )
            reading_keys.answered(tx, instrument, signature.time)
            origins.review(tx, instrument, lab.settings.instruments[instrument].select, signature.time)
            remarks = _changed_remarks(tx, instrument, stored, signature.time)
            paths = {version.path for version in anew if not version.withdrawn_at and version.id not in left}
            audit.record(
                tx,
                signature,
                "reread",
                f"files since {when(since, lab.settings.zone)}" if since else "all files",
                instrument=instrument,
                old=_distinct([version.former_keys for version in anew if version.former_keys]) or None,
                new={
                    "keys": reading_keys.present(lab, instrument),
                    "files": len(paths),
                    "added": mended.added,
                    "withdrawn": mended.withdrawn,
                },
            )
    if not anew:
        return f"No stored file of {instrument} was saved {'since then' if since else 'yet'}, so nothing changed."
    said = f"Read {count(len(paths), 'file')} of {instrument} again: "
    if mended.added or mended.withdrawn:
        said += (
            f"{count(mended.added, 'reading')} added and {mended.withdrawn} superseded, and what follows them "
            "is judged again. The earlier readings and findings stay on record."
        )
    else:
        said += "no reading changed."
    if left:
        n = len({version.path for version in stored if version.id in left})
        said += (
            f" {count(n, 'file')} cannot be read now, and {plural(n, 'keeps its', 'keep their')} readings: "
            f"{next(iter(left.values()))}"
        )
    if remarks:
        said += (
            f" {count(len(remarks), 'file')} now {plural(len(remarks), 'has', 'have')} a remark: {remarks[0]}"
        )
    return said


def _distinct(items: Sequence[object]) -> list[object]:
    distinct: list[object] = []
    for item in items:
        if item not in distinct:
            distinct.append(item)
    return distinct


def _changed_remarks(tx: Transaction, instrument: str, before: Sequence[FileRow], now: datetime) -> list[str]:
    """Clear the notices of files that now read whole, and give notice of the remarks that are new."""
    had, remarks = {version.path: version.message for version in before}, []
    for path, version in {version.path: version for version in _counting(tx, instrument)}.items():
        if had.get(path) and not version.message:
            notices.clear_condition(tx, instrument, ["bad_rows", "no_readings"], path, now)
        elif version.message and version.message != had.get(path, version.message):
            kind: NoticeKind = "bad_rows" if version.problems else "no_readings"
            notices.add(
                tx, instrument, None, Notice(ticks(now), ticks(now), kind, None, version.message), now
            )
            remarks.append(version.message)
    return remarks


def _whole_file(tx: Transaction, chosen: FileRow, stored: Sequence[FileRow]) -> list[FileRow]:
    """A version with those that it grew from and into. Another run saved under the same name is another file."""
    of_path = [version for version in stored if version.path == chosen.path]
    growths = [of_path[:1]]
    for earlier, later in pairwise(of_path):
        if not (earlier.withdrawn_at == later.withdrawn_at and grew_into(tx, earlier, later)):
            growths.append([])
        growths[-1].append(later)
    return next(growth for growth in growths if chosen in growth)


def _related(whole: Sequence[FileRow], stored: Sequence[FileRow]) -> list[FileRow]:
    """The versions that may hold the same measurements as `whole`, and these themselves."""
    checksums = {version.checksum for version in whole}
    alike = [version for version in stored if version.checksum in checksums]
    firsts = [version.first_reading for version in alike if version.first_reading]
    lasts = [version.last_reading for version in alike if version.last_reading]
    if firsts and lasts:
        start, end = min(firsts) - _SAME_DAY, max(lasts) + _SAME_DAY
        checksums |= {
            version.checksum
            for version in stored
            if (version.first_reading or end) < end and (version.last_reading or start) > start
        }
    paths = {version.path for version in stored if version.checksum in checksums}
    return [row for row in stored if row.path in paths and (row in whole or not row.withdrawn_at)]


def set_withdrawn(lab: Lab, file_id: int, withdrawn: bool, *, who: str, reason: str) -> str:
    """Let the record stand as if a file had never come, or take that back."""
    signature = sign(lab, who, reason)
    with ExitStack() as stack:
        with lab.database.read() as tx:
            chosen = _to_withdraw(tx, file_id, withdrawn)
            instrument = _configured(lab, chosen.instrument)
            stored = file_versions.kept(tx, instrument)
            whole = _whole_file(tx, chosen, stored)
            ids, related = [version.id for version in whole], _related(whole, stored)
            with_it, without_it = (stack.enter_context(replay(lab, instrument)) for _ in range(2))
            with_it.take(tx, related)
            without_it.take(tx, [version for version in related if version.id not in ids])
            if not withdrawn and (error := with_it.unreadable.get(file_id)):
                raise UsageError(f"the file can no longer be read, so it stays withdrawn. {error}")
        with lab.database.write() as tx:
            if later := _lock_and_list(tx, instrument, stored):
                if _whole_file(tx, chosen, [*stored, *later]) != whole:
                    raise UsageError(f"{chosen.path} is still being written. Nothing was done; try again.")
                with_it.take(tx, later)
                without_it.take(tx, later)
            file_versions.change(tx, ids, withdrawn_at=signature.time if withdrawn else None)
            slots = mending.slots_that_differ(with_it, without_it)
            if withdrawn:
                _forget_path(tx, whole, signature.time)
                mended = mending.mend(lab, tx, without_it, slots, ids)
            else:
                mended = mending.mend(lab, tx, with_it, slots)
            origins.review(tx, instrument, lab.settings.instruments[instrument].select, signature.time)
            subject = f"file {file_id} ({chosen.path})"
            audit.record(
                tx,
                signature,
                "withdraw" if withdrawn else "withdraw-undo",
                subject,
                instrument=instrument,
                old={"files": ids, "withdrawn": not withdrawn},
                new={
                    "files": ids,
                    "withdrawn": withdrawn,
                    "added": mended.added,
                    "superseded": mended.withdrawn,
                },
            )
    back = f"{_readings(mended.added, 'counts', 'count')} again."
    if not withdrawn:
        return f"Took back the withdrawal of {subject}: {back}"
    gone = _readings(mended.withdrawn, "no longer counts", "no longer count")
    said = [f"Withdrew {subject} from {instrument}: {gone}."]
    if mended.added:
        said.append(f"Of what it had amended, {back}")
    if mended.moved:
        holders = [f"file {row.id} ({row.path})" for row in stored if row.id in mended.other_sources]
        said.append(f"{_readings(mended.moved, 'stays', 'stay')}, being also in {listing(holders, 3)}.")
    return " ".join([*said, "It is not taken again unless it changes."])


def _readings(n: int, of_one: str, of_many: str) -> str:
    return f"{count(n, 'reading')} {plural(n, of_one, of_many)}"


def _to_withdraw(tx: Transaction, file_id: int, withdrawn: bool) -> FileRow:
    chosen = files.get(tx, file_id) if 0 < file_id < 2**62 else None
    if chosen is None:
        raise UsageError(f"there is no file {file_id}; `qcd export files` gives each one's id")
    subject = f"file {file_id} ({chosen.path})"
    if chosen.outcome == "unreadable" or not chosen.checksum:
        raise UsageError(f"{subject} could not be read, so nothing of it counts. Take it out of the folder.")
    if bool(chosen.withdrawn_at) == withdrawn:
        raise UsageError(f"{subject} is {'already' if withdrawn else 'not'} withdrawn")
    return chosen


def _forget_path(tx: Transaction, whole: Sequence[FileRow], now: datetime) -> None:
    """If these are what the path holds now, its notices and its rows without times go with them."""
    last = whole[-1]
    latest = files.latest(tx, last.instrument, last.path)
    if latest and latest.id == last.id:
        notices.clear_condition(tx, last.instrument, FILE_NOTICES, last.path, now)
        replaying.set_untimed(tx, last.instrument, last.path, [])
