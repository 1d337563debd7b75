"""The keys that say how an instrument's files are read, and what follows when they change.

A stored row stays as it was read until `qcd reread`. So each file version remembers its keys once they
are no longer today's, and a file that grows meanwhile has its old rows read by the old keys.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from functools import cache
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple
from zoneinfo import ZoneInfo

from qcd.clock import ticks
from qcd.ingest.arrival import Arrival
from qcd.lab import Lab
from qcd.model import Reading
from qcd.names import fold
from qcd.readers import ReadError, ReadResult, read_bytes
from qcd.readers.options import ReadOptions
from qcd.rules.settings.layers import Keys, only
from qcd.store import Transaction, file_versions, files, notices
from qcd.store.rows import FileRow
from qcd.text import listing

_SUBJECT = "reading keys"
_MOST_BYTES_TRIED = 2_000_000
_LEAST_EFFORT = 5000
"""Reading any file takes as long as reading this many bytes."""


class ReadBefore(NamedTuple):
    """An earlier version of a file, and the keys that read the rows which were new in it."""

    version: FileRow
    keys: Keys


def of_section(section: Keys, timezone: str) -> Keys:
    """Return the reading keys of an instrument's section. `timezone` is the laboratory's."""
    return {**only(section, ReadOptions.model_fields), "timezone": section.get("timezone", timezone)}


def differing(old: Keys, new: Keys) -> list[str]:
    return [key for key in {**old, **new} if old.get(key) != new.get(key)]


@cache
def _options(keys_as_json: str) -> ReadOptions:
    return ReadOptions.model_validate(only(json.loads(keys_as_json), ReadOptions.model_fields))


def read(arrival: Arrival, keys: Keys) -> ReadResult | ReadError:
    if isinstance(arrival.data, ReadError):
        return arrival.data
    zone = ZoneInfo(keys["timezone"])
    try:
        return read_bytes(
            arrival.data,
            name=arrival.path,
            options=_options(json.dumps(keys)),
            zone=zone,
            modified=arrival.modified.astimezone(zone),
            growing=arrival.growing,
        )
    except ReadError as error:
        return error


def stored_copy(tx: Transaction, version: FileRow) -> Arrival:
    assert version.checksum
    return Arrival(
        version.path, version.size, ticks(version.modified) * 1000, files.content(tx, version.checksum)
    )


def _readings(arrival: Arrival, keys: Keys) -> list[Reading]:
    result = read(arrival, keys)
    return [] if isinstance(result, ReadError) else result.readings


def _identity(reading: Reading) -> tuple[object, ...]:
    """What a row is known by in the next version of its file."""
    measured = (reading.response, reading.content) if reading.approximate else reading.time
    return fold(reading.sample), measured


def read_on(
    tx: Transaction, arrival: Arrival, keys: Keys, earlier: Sequence[ReadBefore]
) -> ReadResult | ReadError:
    """Read a file by `keys`, but each row that an `earlier` version held by the keys that read it then."""
    result = read(arrival, keys)
    if isinstance(result, ReadError):
        return result
    last_by_keys = [list(alike)[-1] for _, alike in groupby(earlier, key=attrgetter("keys"))]
    if last_by_keys and last_by_keys[-1].keys == keys:
        last_by_keys.pop()
    parts: list[tuple[ReadResult, set[int]]] = []
    taken: set[int] = set()
    for version, its_keys in last_by_keys:
        if isinstance(as_before := read(arrival, its_keys), ReadResult):
            held = set(map(_identity, _readings(stored_copy(tx, version), its_keys)))
            lines = {reading.line for reading in as_before.readings if _identity(reading) in held} - taken
            parts.append((as_before, lines))
            taken |= lines
    if not taken:
        return result
    parts.append((result, {reading.line for reading in result.readings} - taken))
    readings: list[Reading] = []
    injections = {}
    for part, lines in parts:
        for place, reading in enumerate(part.readings):
            if reading.line in lines:
                if place in part.injections:
                    injections[len(readings)] = part.injections[place]
                readings.append(reading)
    skipped = [skip for skip in result.skipped if skip.line not in taken]
    return replace(result, readings=readings, injections=injections, skipped=skipped)


def present(lab: Lab, instrument: str) -> Keys:
    return of_section(lab.settings.written["instruments"][instrument], lab.settings.timezone)


def carried_on(lab: Lab, instrument: str, arrivals: Sequence[Arrival]) -> list[Arrival]:
    """Read ahead those arrivals whose earlier versions were read by other keys."""
    keys, earlier = present(lab, instrument), defaultdict(list)
    with lab.database.read() as tx:
        for version in file_versions.of_paths_with_former_keys(
            tx, instrument, [file.path for file in arrivals]
        ):
            earlier[version.path].append(ReadBefore(version, version.former_keys or keys))
        return [
            replace(arrival, read_ahead=read_on(tx, arrival, keys, earlier[arrival.path]))
            if arrival.path in earlier
            else arrival
            for arrival in arrivals
        ]


def _reads_otherwise(arrival: Arrival, version: FileRow, old: Keys, new: Keys, retried: bool) -> bool:
    """If the file is `retried` by the watcher, its rows that could not be read need no reread."""
    if retried and version.outcome == "empty":
        return False
    failed = {line for line, _ in version.problems} if retried else set()
    as_before, as_now = (
        [(row, row.time.utcoffset()) for row in _readings(arrival, keys) if row.line not in failed]
        for keys in (old, new)
    )
    return as_before != as_now


def standing_notice(tx: Transaction, instrument: str) -> str | None:
    """Return the call for a reread, if it has not been answered."""
    return next((row.message for row in notices.standing(tx, instrument) if row.kind == "keys_changed"), None)


def _in_question(tx: Transaction, instrument: str, new: Keys) -> list[FileRow]:
    """The versions that `new` may read otherwise. Those left to their former keys on purpose are not among them."""
    unanswered = standing_notice(tx, instrument) is not None
    return [
        version
        for version in file_versions.kept(tx, instrument)
        if not version.withdrawn_at and version.former_keys != new and (unanswered or not version.former_keys)
    ]


def calls_for_reread(tx: Transaction, instrument: str, old: Keys, new: Keys) -> bool:
    """Whether stored files would read otherwise once `new` replaces `old`. If there are too many to try, some may."""
    standing = notices.standing(tx, instrument)
    retried, tried = {row.subject for row in standing if row.kind in ("bad_rows", "no_readings")}, 0
    for version in reversed(_in_question(tx, instrument, new)):
        tried += max(version.size, _LEAST_EFFORT)
        if tried > _MOST_BYTES_TRIED:
            return True
        if _reads_otherwise(
            stored_copy(tx, version), version, version.former_keys or old, new, version.path in retried
        ):
            return True
    return False


def call_for_reread(instrument: str, changed: Iterable[str]) -> str:
    return (
        f"Reading keys changed ({listing(changed)}), but stored results stay as they were read. Read the files "
        f"again on the instrument's page, or with `qcd reread {instrument}`. If the old keys were right until some "
        "day, give it as --since."
    )


def change(tx: Transaction, instrument: str, old: Keys, new: Keys, now: datetime) -> None:
    """Note which keys read the stored files, and call for a reread if that would change them."""
    stored = file_versions.kept(tx, instrument)
    as_today = [version.id for version in stored if version.former_keys == new]
    if calls_for_reread(tx, instrument, old, new):
        message = call_for_reread(instrument, differing(old, new))
        notices.raise_condition(tx, instrument, "keys_changed", _SUBJECT, message, now)
    else:
        as_today += [version.id for version in _in_question(tx, instrument, new)]
        answered(tx, instrument, now)
    file_versions.change(tx, [version.id for version in stored if not version.former_keys], former_keys=old)
    file_versions.change(tx, as_today, former_keys=None)


def answered(tx: Transaction, instrument: str, now: datetime) -> None:
    notices.clear_condition(tx, instrument, ["keys_changed"], _SUBJECT, now)
