"""A file's bytes as they arrived, and what can be made of them without the database."""

from dataclasses import dataclass, field
from datetime import datetime

from qcd.clock import moment, ticks
from qcd.ingest import storing
from qcd.lab import Lab
from qcd.model import NoticeKind
from qcd.readers import ReadError, ReadResult, read_bytes
from qcd.store import Transaction, files
from qcd.text import count


@dataclass(frozen=True)
class Arrival:
    """A file as it was fetched from the folder."""

    path: str
    """Below the instrument's folder, with forward slashes."""
    size: int
    mtime_ns: int
    data: bytes | ReadError
    growing: bool = False
    """More may be written, so a last line that could be cut short waits."""
    historic: bool = False
    read_ahead: ReadResult | ReadError | None = None
    """Set where today's reading keys alone must not decide how it is read."""

    @property
    def modified(self) -> datetime:
        return moment(self.mtime_ns // 1000)


@dataclass
class ParsedFile:
    """What reading a file gave: its rows, and the notice to raise if something was wrong with it."""

    digest: str | None
    result: ReadResult | None = None
    outcome: str = "read"
    notice_kind: NoticeKind | None = None
    message: str | None = None
    problems: list[tuple[int, str]] = field(default_factory=list)
    unfinished: bool = False
    rows: storing.Rows = field(default_factory=dict)


def read(lab: Lab, instrument: str, arrival: Arrival) -> ReadResult:
    if isinstance(arrival.data, ReadError):
        raise arrival.data
    if isinstance(arrival.read_ahead, ReadError):
        raise arrival.read_ahead
    if arrival.read_ahead:
        return arrival.read_ahead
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


def export_date(lab: Lab, tx: Transaction, file_id: int) -> datetime | None:
    """The date that a stored file gives for itself, if it gives one."""
    stored = files.get(tx, file_id)
    if not (stored and stored.checksum):
        return None
    copy = Arrival(
        stored.path, stored.size, ticks(stored.modified) * 1000, files.content(tx, stored.checksum)
    )
    try:
        return read(lab, stored.instrument, copy).file_date
    except ReadError:
        return None


def parse(lab: Lab, instrument: str, arrival: Arrival) -> ParsedFile:
    digest = files.checksum(arrival.data) if isinstance(arrival.data, bytes) else None
    try:
        result = read(lab, instrument, arrival)
    except ReadError as error:
        return ParsedFile(digest, None, "unreadable", "unreadable_file", str(error))
    problems = [(skip.line, skip.reason) for skip in result.skipped if skip.problem]
    parsed = ParsedFile(
        digest, result, problems=problems, rows=storing.by_analyte(result.readings, arrival.modified)
    )
    parsed.unfinished = arrival.growing and result.held_line is not None
    if result.held_line is not None and not arrival.growing:
        problems.append((result.held_line, "it is cut short, and will be read when the rest is written."))
    if problems:
        line, reason = problems[0]
        more = f" {count(len(problems) - 1, 'more row')} could not be read." if len(problems) > 1 else ""
        parsed.notice_kind, parsed.message = "bad_rows", f"{arrival.path}, line {line}: {reason}{more}"
    if not result.readings:
        parsed.outcome = "empty"
        if not (problems or parsed.unfinished or result.deselected):
            skipped = (
                f" (line {result.skipped[0].line}: {result.skipped[0].reason})" if result.skipped else ""
            )
            parsed.notice_kind = "no_readings"
            parsed.message = (
                f"{arrival.path} holds no readings{skipped}. `qcd read` shows what qcd sees in it."
            )
    return parsed
