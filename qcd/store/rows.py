"""The tables' rows as the store hands them out. Fields are matched to columns by name.

To hand out a new column, add a field here. A row that serves one query alone stands beside that query.
"""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from qcd.model import Kind, NoticeKind, State, Status
from qcd.rules.engine.summary import Summary
from qcd.rules.records import Fault
from qcd.stats import Model, Weighting


@dataclass(frozen=True, slots=True)
class InstrumentRow:
    """An instrument that is or was configured."""

    name: str
    title: str | None
    active: bool
    first_seen: datetime
    history_taken: bool
    former_names: list[str] | None


@dataclass(frozen=True, slots=True)
class NodeRow:
    """A machine that runs the service."""

    name: str
    configuration: dict[str, Any]
    seen_at: datetime
    first_started_at: datetime | None
    running: bool | None


@dataclass(frozen=True, slots=True)
class AnalyteRow:
    """An analyte and its present state, without the rules' memory."""

    id: int
    instrument: str
    key: str
    name: str
    unit: str | None
    state: State
    since: datetime | None
    why: str
    newest: datetime | None
    last_reading: datetime | None
    last_control: datetime | None
    summary: Summary
    judged_until: datetime | None


@dataclass(frozen=True, slots=True)
class TitledAnalyte(AnalyteRow):
    """An analyte with its instrument's title."""

    title: str | None


@dataclass(frozen=True, slots=True)
class AnalyteWithMemory:
    """An analyte as judging needs it: with the rules' memory, and times as ticks."""

    id: int
    instrument: str
    key: str
    name: str
    unit: str | None
    state: State
    since: int | None
    why: str
    newest: int | None
    last_reading: int | None
    last_control: int | None
    summary: Summary
    judged_until: int | None
    head_time: int | None
    head: str | None
    head_version: int | None


@dataclass(frozen=True, slots=True)
class NoteRow:
    """What someone noted on an instrument or an analyte."""

    id: int
    instrument: str
    analyte_id: int | None
    time: datetime
    who: str
    text: str


@dataclass(frozen=True, slots=True)
class StudyRow:
    """A saved study."""

    id: int
    instrument: str
    time: datetime
    who: str
    data: dict[str, Any]


@dataclass(frozen=True, slots=True)
class AuditRow:
    """An entry of the audit trail."""

    id: int
    time: datetime
    who: str
    action: str
    instrument: str | None
    analyte: str | None
    subject: str
    reason: str | None
    old: Any
    new: Any


@dataclass(frozen=True, slots=True)
class FileRow:
    """One version of a result file."""

    id: int
    instrument: str
    path: str
    checksum: str | None
    size: int
    modified: datetime
    taken_at: datetime
    outcome: str
    format: str | None
    message: str | None
    problems: list[tuple[int, str]]
    added: int
    amended: int
    repeated: int
    first_reading: datetime | None
    last_reading: datetime | None
    withdrawn_at: datetime | None
    former_keys: dict[str, Any] | None


@dataclass(frozen=True, slots=True)
class LatestFile(FileRow):
    """A path's latest version, with what the ledger says of it."""

    unfinished: bool
    untimed: list[int]


@dataclass(frozen=True, slots=True)
class ReadingRow:
    """A reading, with the names of its instrument and analyte."""

    id: int
    analyte_id: int
    time: datetime
    sample: str
    type: Kind
    response: float | None
    content: float | None
    nominal: float | None
    unit: str | None
    qualifier: str | None
    dilution: float
    istd_response: float | None
    level: str | None
    whole_curve: bool
    approximate: bool
    file_id: int
    line: int
    place_file_id: int
    place: int
    amends: int | None
    superseded_at: datetime | None
    withdrawn_at: datetime | None
    excluded_at: datetime | None
    kind: Kind
    control: str | None
    found: float | None
    range: str | None
    instrument: str
    analyte: str


@dataclass(frozen=True, slots=True)
class CalibrationRow:
    """A calibration, with the names of its instrument and analyte."""

    id: int
    analyte_id: int
    time: datetime
    digest: int
    source: str
    reading_id: int | None
    slope: float | None
    intercept: float | None
    s_y: float | None
    r_squared: float | None
    unit: str | None
    weighting: Weighting
    model: Model
    through_origin: bool
    curvature: float | None
    strategy: str
    points: str
    note: str | None
    superseded_at: datetime | None
    instrument: str
    analyte: str


@dataclass(frozen=True, slots=True)
class FindingRow:
    """What one rule found at one reading."""

    id: int
    analyte_id: int
    time: datetime
    reading_id: int | None
    rule: str
    control: str | None
    status: Status
    value: float | None
    low: float | None
    high: float | None
    target: float | None
    sd: float | None
    n: int | None
    unit: str | None
    calibration: int | None
    message: str | None
    detail: str | None
    superseded_at: datetime | None


@dataclass(frozen=True, slots=True)
class FindingWithSample(FindingRow):
    """A finding with its reading's name."""

    sample: str | None


@dataclass(frozen=True, slots=True)
class TransitionRow:
    """A change of an analyte's state."""

    id: int
    analyte_id: int
    time: datetime
    state: State
    why: str
    superseded_at: datetime | None


@dataclass(frozen=True, slots=True)
class IncidentRow:
    """An incident, with its analyte's names and present `state`, `since`, `why` and `summary`."""

    id: int
    analyte_id: int
    opened: datetime
    opened_reading: int
    resolved: datetime | None
    resolved_reading: int | None
    suspects_after: int
    suspects_after_reading: int
    worst: State
    rule: str
    cause: str
    advice: str | None
    faults: list[Fault]
    told_faults: list[Fault]
    outcome: str | None
    firm: bool
    failures: int
    suspects: int
    withdrawn_at: datetime | None
    merged_into: int | None
    revision: int
    pending: bool
    historic: bool
    told: str | None
    told_at: datetime | None
    told_since: datetime | None
    told_suspects: int | None
    alerted_at: datetime | None
    escalated_at: datetime | None
    acknowledged_at: datetime | None
    acknowledged_by: str | None
    instrument: str
    analyte: str
    state: State
    since: datetime | None
    why: str
    summary: Summary
    leaves_reruns: bool
    """One of its suspect results has not been replaced."""


@dataclass(frozen=True, slots=True)
class IncidentInTicks:
    """An incident as judging compares it with what the rules give. Times are ticks."""

    id: int
    analyte_id: int
    opened: int
    opened_reading: int
    resolved: int | None
    resolved_reading: int | None
    suspects_after: int
    suspects_after_reading: int
    worst: State
    rule: str
    cause: str
    advice: str | None
    faults: list[Fault]
    told_faults: list[Fault]
    outcome: str | None
    firm: bool
    failures: int
    suspects: int
    withdrawn_at: int | None
    merged_into: int | None
    revision: int
    historic: bool
    told: str | None
    told_suspects: int | None


@dataclass(frozen=True, slots=True)
class IncidentEventRow:
    """A step in an incident's history."""

    id: int
    incident_id: int
    recorded_at: datetime
    time: datetime
    kind: str
    who: str | None
    text: str


@dataclass(frozen=True, slots=True)
class NoticeRow:
    """A notice, with `analyte` where it is about one."""

    id: int
    instrument: str | None
    analyte_id: int | None
    known_at: datetime
    time: datetime
    kind: NoticeKind
    reading_id: int | None
    message: str
    subject: str | None
    cleared_at: datetime | None
    superseded_at: datetime | None
    tell_at: datetime | None
    told_at: datetime | None
    analyte: str | None


@dataclass(frozen=True, slots=True)
class MessageRow:
    """A message in the outbox, without its content."""

    id: int
    uid: str
    created_at: datetime
    instrument: str | None
    channel: str
    kind: str
    subject: str
    waiting: list[str]
    attempts: int
    due_at: datetime | None
    sent_at: datetime | None
    error: str | None


@dataclass(frozen=True, slots=True)
class MessageWithPayload(MessageRow):
    """A message with what is to be sent."""

    payload: bytes


@dataclass(frozen=True, slots=True)
class DeliveryRow:
    """How sending a message to one recipient ended."""

    id: int
    message_id: int
    time: datetime
    recipient: str
    error: str | None


@dataclass(frozen=True, slots=True)
class ReportRow:
    """One version of a daily report, without its HTML."""

    id: int
    day: date
    version: int
    scheduled_for: date | None
    written_at: datetime
    until: datetime
    status: str
    headline: str
    checksum: str


@dataclass(frozen=True, slots=True)
class SignOffRow:
    """A sign-off, with the report version that was signed."""

    id: int
    report_id: int
    time: datetime
    who: str
    comment: str | None
    day: date
    version: int
    written_at: datetime
    checksum: str
