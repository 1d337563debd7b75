"""Store and judge files. A file's copy, readings, findings, incidents and notices commit together or not at all."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache, partial
from typing import Any

from qcd.clock import span, ticks
from qcd.ingest import (
    absences,
    amendments,
    foresight,
    judging,
    old_dates,
    origins,
    reading_keys,
    storing,
    untimed,
)
from qcd.ingest.arrival import Arrival, ParsedFile, export_date, parse
from qcd.ingest.configuration import fingerprint
from qcd.ingest.judging import Work
from qcd.ingest.versions import Source
from qcd.lab import Lab
from qcd.model import NoticeKind
from qcd.rules.engine.changes import LONG_AGO
from qcd.rules.engine.judge import CLOCK_SLACK
from qcd.rules.records import Notice
from qcd.store import Transaction, files, instruments, notices
from qcd.store.files import Seen, Twin
from qcd.store.rows import LatestFile
from qcd.text import count, when_of

log = logging.getLogger(__name__)

FILE_NOTICES: tuple[NoticeKind, ...] = ("unreadable_file", "no_readings", "bad_rows")

# A file that is written slowly is unreadable or empty for a while, and that needs no alert.
_GRACE: dict[NoticeKind, timedelta] = {
    "unreadable_file": timedelta(seconds=10),
    "bad_rows": timedelta(seconds=10),
    "dropped_rows": timedelta(seconds=30),
    "no_readings": timedelta(minutes=30),
}


def ingest(
    lab: Lab,
    instrument: str,
    arrivals: Sequence[Arrival],
    before_commit: Callable[[Transaction], None] = lambda _: None,
    relay: foresight.Relay | None = None,
) -> list[Seen]:
    """Store and judge files of different paths in one transaction. Returns what the ledger now says of each."""
    settings_fingerprint = fingerprint(lab.settings)
    arrivals = reading_keys.carried_on(lab, instrument, arrivals)
    parsed_files = [parse(lab, instrument, arrival) for arrival in arrivals]
    handover, rows = relay and relay.receive(), (parsed.rows for parsed in parsed_files)
    foreseen = foresight.judge_ahead(lab, instrument, rows, handover) if handover else {}
    with lab.database.write() as tx:
        batch = _FileBatch(lab, tx, instrument, settings_fingerprint)
        seen = list(map(batch.add, arrivals, parsed_files))
        batch.work.foreseen, batch.work.hand_over = foreseen, relay.send if relay else None
        batch.finish()
        origins.record(lab, tx, instrument, list(zip(arrivals, parsed_files, strict=True)))
        if len(arrivals) == 1 and not arrivals[0].historic:
            absences.review(lab, tx, instrument)
        before_commit(tx)
    for arrival, outcome in batch.outcomes:
        level = logging.DEBUG if arrival.historic else logging.INFO
        log.log(level, "%s: %s: %s", instrument, arrival.path, outcome)
    return seen


class _FileBatch:
    """Stores the files of one transaction.

    Those that simply follow one another are judged in one go, which is much of a backlog's speed.
    """

    def __init__(self, lab: Lab, tx: Transaction, instrument: str, settings_fingerprint: str) -> None:
        instruments.lock(tx, instrument)
        self.lab, self.tx, self.instrument, self.settings_fingerprint = (
            lab,
            tx,
            instrument,
            settings_fingerprint,
        )
        self.now = lab.now()
        self.standing = {(notice.kind, notice.subject) for notice in notices.standing(tx, instrument)}
        self.outcomes: list[tuple[Arrival, str]] = []
        self.work, self.historic = Work(), False
        self.unjudged_until: int | None = None
        self.old_files: list[old_dates.OldFile] = []

    def finish(self) -> None:
        self.judge()
        if self.old_files:
            old_dates.report(self.lab, self.tx, self.instrument, self.old_files, self.now)

    def judge(self) -> None:
        judging.run(self.lab, self.tx, self.instrument, self.work, self.historic)
        self.work, self.unjudged_until = Work(), None

    def add(self, arrival: Arrival, parsed: ParsedFile) -> Seen:
        before = files.latest(self.tx, self.instrument, arrival.path)
        unchanged = before if before and before.checksum == parsed.digest and not before.unfinished else None
        if unchanged and self._saved_anew(arrival, unchanged):
            unchanged = None
        if before and before.withdrawn_at and before.checksum == parsed.digest:
            unchanged = replace(before, message=None)
        if unchanged and unchanged.message is None:
            parsed = ParsedFile(parsed.digest)
        if unchanged and unchanged.message == parsed.message:
            file_id, without_times = unchanged.id, unchanged.untimed
        elif original := self._original(arrival, parsed, before):
            parsed = ParsedFile(parsed.digest, outcome="copy")
            file_id, _ = self._record(arrival, parsed, before)
            first = files.latest(self.tx, self.instrument, original.path)
            without_times = first.untimed if first and first.checksum == parsed.digest else []
            self.outcomes.append((arrival, f"a copy of {original.path}"))
        else:
            if unchanged and unchanged.outcome == "read":
                parsed.rows = _only_lines(parsed.rows, {line for line, _ in unchanged.problems})
            file_id, without_times = self._record(arrival, parsed, before)
        seen = Seen(
            arrival.size,
            arrival.mtime_ns,
            self.settings_fingerprint if parsed.notice_kind else None,
            parsed.unfinished,
        )
        files.note_seen(self.tx, self.instrument, arrival.path, file_id, seen, without_times)
        for kind in FILE_NOTICES:
            self._condition(kind, arrival.path, parsed.message if kind == parsed.notice_kind else None)
        return seen

    def _saved_anew(self, arrival: Arrival, before: LatestFile) -> bool:
        """Whether these bytes lost to a later version of their path, and have now been saved after it."""
        if not before.repeated or arrival.modified <= before.modified:
            return False
        latest = files.last_modified(self.tx, self.instrument, arrival.path)
        return latest is not None and before.modified < latest < arrival.modified

    def _original(self, arrival: Arrival, parsed: ParsedFile, before: LatestFile | None) -> Twin | None:
        """The file that this one is a copy of. Under one path, bytes that come back undo an amendment instead."""
        if not parsed.digest or (before and before.outcome == "read"):
            return None
        twin = files.twin(self.tx, self.instrument, parsed.digest, arrival.path)
        readings = parsed.result.readings if parsed.result else []
        # A lone control with no date can well read the same on another day.
        if twin and readings and readings[0].time == arrival.modified and not untimed.distinctive(readings):
            return twin if abs(arrival.modified - twin.modified) <= self.lab.settings.series_gap else None
        return twin

    def _record(
        self, arrival: Arrival, parsed: ParsedFile, before: LatestFile | None
    ) -> tuple[int, list[int]]:
        """Add a version of the file. Returns its id, and those of its readings that have no time."""
        tx, without_times = self.tx, before.untimed if before else []
        if parsed.digest and isinstance(arrival.data, bytes) and parsed.outcome != "unreadable":
            files.keep(
                tx, parsed.digest, arrival.data, before if before and before.outcome != "unreadable" else None
            )
        version = _version(self.instrument, arrival, parsed, self.now)
        file_id = files.add(tx, **version)
        if not (parsed.rows and parsed.result):
            return file_id, without_times
        # Rows are compared with what is stored, so whatever they might repeat must be stored first.
        follows = self.unjudged_until is None or version["first_reading"] > self.unjudged_until
        historic = arrival.historic or old_dates.is_old(
            tx, self.instrument, version["last_reading"], self.now
        )
        if (
            not follows
            or historic != self.historic
            or any(reading.approximate for reading in parsed.result.readings)
        ):
            self.judge()
        self.historic, self.unjudged_until = historic, version["last_reading"]
        source = self._source(file_id, arrival, parsed.result.file_date)
        stored = storing.store(tx, self.instrument, source, parsed.rows, without_times, self.work, self.now)
        files.change(tx, file_id, added=stored.added, amended=stored.amended, repeated=stored.repeated)
        self._check_clock(arrival.path, version["last_reading"])
        if version["first_reading"] < ticks(self.now) - LONG_AGO:
            times = {key: [row.time for row in change.added] for key, change in stored.changes.items()}
            self.old_files.append(old_dates.OldFile(arrival, times))
        self._report_changes(arrival, stored, seen_before=before is not None)
        amended = f", {stored.amended} amended" if stored.amended else ""
        self.outcomes.append((arrival, count(stored.added, "new reading") + amended))
        return file_id, stored.untimed

    def _source(self, file_id: int, arrival: Arrival, file_date: datetime | None) -> Source:
        settings = self.lab.settings
        return Source(
            file_id,
            arrival.path,
            modified=ticks(arrival.modified),
            time=ticks(file_date or arrival.modified),
            zone=settings.zone_of(self.instrument),
            gap=span(settings.series_gap),
            exported=file_date,
            exported_of=cache(partial(export_date, self.lab, self.tx)),
        )

    def _condition(self, kind: NoticeKind, subject: str, message: str | None) -> None:
        if message:
            grace = _GRACE.get(kind, timedelta(0))
            notices.raise_condition(self.tx, self.instrument, kind, subject, message, self.now, grace)
            self.standing.add((kind, subject))
        elif (kind, subject) in self.standing:
            notices.clear_condition(self.tx, self.instrument, [kind], subject, self.now)

    def _check_clock(self, path: str, latest: int) -> None:
        """The notice stands until housekeeping finds no reading in the future any more."""
        if latest > ticks(self.now) + CLOCK_SLACK:
            message = (
                f"{path} holds a result dated {when_of(latest, self.lab.settings.zone)}, in the future. "
                "Check the instrument's clock, and the timezone and date_order settings. Until their time comes, "
                "such results can fail but vouch for nothing. Export them again with the right date, and withdraw this file."
            )
            notices.raise_condition(self.tx, self.instrument, "future_time", "clock", message, self.now)

    def _report_changes(self, arrival: Arrival, stored: storing.Stored, seen_before: bool) -> None:
        """Tell of what this file says differently from an earlier export of its run."""
        tx, path, zone = self.tx, arrival.path, self.lab.settings.zone
        # At the first start, only what was saved in the last day can still be news.
        tell_at = None if arrival.historic and self.now - arrival.modified > timedelta(days=1) else self.now
        if amended := stored.amendments:
            stood = amendments.at_stake(tx, self.instrument, amended)
            self.judge()
            self._notice(
                "conflicting_files", amendments.explain(tx, stood, amended, path, zone, self.now), tell_at
            )
        changes = list(stored.changes.values())
        self._notice("conflicting_files", amendments.conflict(changes, path, zone, seen_before), tell_at)
        if seen_before and stored.repeated:
            notices.take_back(tx, self.instrument, "dropped_rows", f"{path} lacks ", self.now)
        self._notice(
            "dropped_rows", amendments.dropped(changes, path), tell_at and tell_at + _GRACE["dropped_rows"]
        )

    def _notice(self, kind: NoticeKind, message: str | None, tell_at: datetime | None) -> None:
        if message and not notices.has_said(self.tx, self.instrument, kind, message):
            now = ticks(self.now)
            notices.add(self.tx, self.instrument, None, Notice(now, now, kind, None, message), tell_at)


def _only_lines(rows: storing.Rows, lines: set[int]) -> storing.Rows:
    """Keep the rows that failed before, which new settings may mend.

    The others stay as they were read, whatever the settings now say.
    Rows without a time are known by their position, so all of them are kept.
    """
    kept = {
        key: [row for row in analyte_rows if row.reading.line in lines or row.reading.approximate]
        for key, analyte_rows in rows.items()
    }
    return {key: analyte_rows for key, analyte_rows in kept.items() if analyte_rows}


def _version(instrument: str, arrival: Arrival, parsed: ParsedFile, now: datetime) -> dict[str, Any]:
    times = [row.time for analyte_rows in parsed.rows.values() for row in analyte_rows]
    return {
        "instrument": instrument,
        "path": arrival.path,
        "checksum": parsed.digest,
        "size": len(arrival.data) if isinstance(arrival.data, bytes) else arrival.size,
        "modified": arrival.modified,
        "taken_at": now,
        "outcome": parsed.outcome,
        "format": parsed.result.format if parsed.result else None,
        "message": parsed.message,
        "problems": parsed.problems,
        "first_reading": min(times, default=None),
        "last_reading": max(times, default=None),
        **dict.fromkeys(("added", "amended", "repeated"), 0),
    }
