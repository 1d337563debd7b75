"""Take one file. Its copy, readings, findings, incidents and notices commit together or not at all."""

import logging
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

from qcd.clock import moment, ticks
from qcd.intake import judging, storing, untimed
from qcd.intake.configuration import fingerprint
from qcd.intake.reconcile import Source
from qcd.lab import Lab
from qcd.model import NoticeKind
from qcd.readers import ReadError, ReadResult, read_bytes
from qcd.rules.records import Notice
from qcd.store import Record, Transaction, files, instruments, notices
from qcd.store.files import Seen
from qcd.text import count, when

log = logging.getLogger(__name__)

FILE_NOTICES: tuple[NoticeKind, ...] = ("unreadable_file", "no_readings", "bad_rows")

# A file that is written slowly is unreadable or empty for a while, and that is no news.
_PATIENCE: dict[NoticeKind, timedelta] = {
    "unreadable_file": timedelta(seconds=10),
    "bad_rows": timedelta(seconds=10),
    "no_readings": timedelta(minutes=30),
}
_CLOCK_SLACK = timedelta(minutes=10)


@dataclass(frozen=True)
class Arrival:
    path: str
    """Below the instrument's folder, with forward slashes."""
    size: int
    mtime_ns: int
    data: bytes | ReadError
    growing: bool = False
    """More may be written, so a last line that could be cut short waits."""
    historic: bool = False

    @property
    def modified(self) -> datetime:
        return moment(self.mtime_ns // 1000)


@dataclass
class _Understood:
    digest: str | None
    result: ReadResult | None = None
    outcome: str = "read"
    trouble: NoticeKind | None = None
    message: str | None = None
    problems: list[tuple[int, str]] = field(default_factory=list)
    unfinished: bool = False
    rows: storing.Rows = field(default_factory=dict)


def read(lab: Lab, instrument: str, arrival: Arrival) -> ReadResult:
    if isinstance(arrival.data, ReadError):
        raise arrival.data
    settings = lab.settings
    zone = settings.zone_of(instrument)
    return read_bytes(
        arrival.data,
        name=arrival.path,
        options=settings.instruments[instrument],
        zone=zone,
        modified=arrival.modified.astimezone(zone),
        growing=arrival.growing,
    )


def _understand(lab: Lab, instrument: str, arrival: Arrival) -> _Understood:
    digest = files.checksum(arrival.data) if isinstance(arrival.data, bytes) else None
    try:
        result = read(lab, instrument, arrival)
    except ReadError as error:
        return _Understood(digest, None, "unreadable", "unreadable_file", str(error))
    problems = [(one.line, one.reason) for one in result.skipped if one.problem]
    found = _Understood(
        digest, result, problems=problems, rows=storing.by_analyte(result.readings, arrival.modified)
    )
    found.unfinished = arrival.growing and result.held_line is not None
    if result.held_line is not None and not arrival.growing:
        problems.append((result.held_line, "it is cut short, and will be read when the rest is written."))
    if problems:
        line, reason = problems[0]
        more = f" {count(len(problems) - 1, 'more row')} could not be read." if len(problems) > 1 else ""
        found.trouble, found.message = "bad_rows", f"{arrival.path}, line {line}: {reason}{more}"
    if not result.readings:
        found.outcome = "empty"
        if not problems and not found.unfinished:
            skipped = (
                f" (line {result.skipped[0].line}: {result.skipped[0].reason})" if result.skipped else ""
            )
            found.trouble = "no_readings"
            found.message = (
                f"{arrival.path} holds no readings{skipped}. `qcd read` shows what qcd sees in it."
            )
    return found


def take(lab: Lab, instrument: str, arrival: Arrival) -> Seen:
    """Returns what the ledger now says of the file."""
    settings_mark = fingerprint(lab.settings)
    found = _understand(lab, instrument, arrival)
    with lab.database.write() as tx:
        instruments.lock(tx, instrument)
        before = files.latest(tx, instrument, arrival.path)
        unchanged = before is not None and before.checksum == found.digest and not before.unfinished
        if before and unchanged and before.message is None:
            found = _Understood(found.digest)
        told = None
        if before and unchanged and before.message == found.message:
            file_id, without_times = before.id, before.untimed
        else:
            if before and unchanged and before.outcome == "read":
                found.rows = _only_lines(found.rows, {line for line, _ in before.problems})
            without_times = before.untimed if before else []
            if original := _original(lab, tx, instrument, arrival, found, before):
                found, told = _Understood(found.digest, outcome="copy"), f"a copy of {original.path}"
                first = files.latest(tx, instrument, original.path)
                without_times = first.untimed if first and first.checksum == found.digest else []
            file_id, stored = _record(lab, tx, instrument, arrival, found, before)
            if stored:
                without_times = stored.untimed
                told = count(stored.added, "new reading") + (
                    f", {stored.amended} amended" if stored.amended else ""
                )
        seen = Seen(
            arrival.size, arrival.mtime_ns, settings_mark if found.trouble else None, found.unfinished
        )
        files.note_seen(tx, instrument, arrival.path, file_id, seen, without_times)
        _report(tx, instrument, arrival.path, found, lab.now())
    if told:
        log.log(
            logging.DEBUG if arrival.historic else logging.INFO, "%s: %s: %s", instrument, arrival.path, told
        )
    return seen


def _original(
    lab: Lab, tx: Transaction, instrument: str, arrival: Arrival, found: _Understood, before: Record | None
) -> Record | None:
    """The file that this one is a copy of. Under one path, bytes that come back undo an amendment instead."""
    if not found.digest or (before and before.outcome == "read"):
        return None
    twin = files.twin(tx, instrument, found.digest, arrival.path)
    readings = found.result.readings if found.result else []
    # A lone control with no date can well read the same on another day.
    if twin and readings and readings[0].time == arrival.modified and not untimed.distinctive(readings):
        return twin if abs(arrival.modified - twin.modified) <= lab.settings.series_gap else None
    return twin


def _record(
    lab: Lab, tx: Transaction, instrument: str, arrival: Arrival, found: _Understood, before: Record | None
) -> tuple[int, storing.Stored | None]:
    """Add a version of the file, and judge what is new in it."""
    if found.digest and isinstance(arrival.data, bytes) and found.outcome != "unreadable":
        files.keep(
            tx, found.digest, arrival.data, before if before and before.outcome != "unreadable" else None
        )
    version = _version(instrument, arrival, found, lab.now())
    file_id = files.add(tx, **version)
    if not (found.rows and found.result):
        return file_id, None
    time, zone = ticks(found.result.file_date or arrival.modified), lab.settings.zone_of(instrument)
    source = Source(file_id, arrival.path, ticks(arrival.modified), time, zone)
    stored = storing.store(tx, instrument, source, found.rows, before.untimed if before else [], lab.now())
    judging.run(lab, tx, instrument, stored.work, arrival.historic)
    files.change(tx, file_id, added=stored.added, amended=stored.amended, repeated=stored.repeated)
    _check_clock(lab, tx, instrument, arrival.path, version["last_reading"])
    if stored.contradicted and not (before or arrival.historic):
        _report_conflict(lab, tx, instrument, arrival.path, stored)
    return file_id, stored


def _report_conflict(lab: Lab, tx: Transaction, instrument: str, path: str, stored: storing.Stored) -> None:
    (row, known), now = stored.contradicted[0], ticks(lab.now())
    message = (
        f"{path}, line {row.reading.line}: {row.reading.sample} differs from {known.path}, which is taken as "
        f"the amended version ({count(len(stored.contradicted), 'result')} in all). If {path} is right, "
        f"save it over {known.path}."
    )
    notices.add(tx, instrument, None, Notice(now, now, "conflicting_files", None, message), lab.now())


def _only_lines(rows: storing.Rows, lines: set[int]) -> storing.Rows:
    """New settings mend the rows that failed. The others stay as they were read, whatever the settings now say.

    Rows without a time are known by their position, so all of them are kept.
    """
    kept = {
        key: [row for row in own if row.reading.line in lines or row.reading.approximate]
        for key, own in rows.items()
    }
    return {key: own for key, own in kept.items() if own}


def _version(instrument: str, arrival: Arrival, found: _Understood, now: datetime) -> dict[str, Any]:
    times = [row.time for own in found.rows.values() for row in own]
    return {
        "instrument": instrument,
        "path": arrival.path,
        "checksum": found.digest,
        "size": len(arrival.data) if isinstance(arrival.data, bytes) else arrival.size,
        "modified": arrival.modified,
        "taken_at": now,
        "outcome": found.outcome,
        "format": found.result.format if found.result else None,
        "message": found.message,
        "problems": found.problems,
        "first_reading": min(times, default=None),
        "last_reading": max(times, default=None),
        **dict.fromkeys(("added", "amended", "repeated"), 0),
    }


def _report(tx: Transaction, instrument: str, path: str, found: _Understood, now: datetime) -> None:
    notices.clear_condition(
        tx, instrument, [kind for kind in FILE_NOTICES if kind != found.trouble], path, now
    )
    if found.trouble and found.message:
        notices.raise_condition(
            tx, instrument, found.trouble, path, found.message, now, _PATIENCE[found.trouble]
        )


def _check_clock(lab: Lab, tx: Transaction, instrument: str, path: str, latest: int) -> None:
    now = lab.now()
    if latest <= ticks(now + _CLOCK_SLACK):
        notices.clear_condition(tx, instrument, ["future_time"], "clock", now)
        return
    message = (
        f"{path} holds a result dated {when(moment(latest), lab.settings.zone)}, in the future. "
        "Check the instrument's clock, and the timezone and date_order settings. Results are judged in the "
        "order of their dates, so exclude misdated controls."
    )
    notices.raise_condition(tx, instrument, "future_time", "clock", message, now)
