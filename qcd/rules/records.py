"""What the rules take and what they give, for one instrument and analyte."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict

from qcd.clock import BEGINNING
from qcd.model import Annotation, Kind, NoticeKind, State, Status, Verdict
from qcd.rules.curves import Point
from qcd.stats import Model, Weighting


class Mark(NamedTuple):
    """A place among an analyte's events."""

    time: int
    reading: int
    """Its id; 0 lies before every reading of that time."""
    ordinal: int


START = Mark(BEGINNING, 0, 0)


def earlier(first: Mark, second: Mark) -> Mark:
    return first if first.ordinal <= second.ordinal else second


class Rule(NamedTuple):
    """A rule as it runs for one control, or for the analyte as a whole."""

    name: str
    control: str | None


class Entry(NamedTuple):
    """A stored reading."""

    id: int
    time: int
    sample: str
    type: Kind
    response: float | None = None
    content: float | None = None
    nominal: float | None = None
    unit: str | None = None
    qualifier: str | None = None
    dilution: float = 1.0
    istd_response: float | None = None
    level: str | None = None
    whole_curve: bool = False
    annotation: Annotation | None = None


class Intervention(NamedTuple):
    """Something a person did. It comes before the readings of the same time."""

    time: int
    kind: Literal["calibrated", "readjusted", "settings", "paused", "resumed", "doubted"]
    data: dict[str, Any]
    """As stored: the fields of `Entered` for a calibration, `why` for a doubt, and else those of `Signed`."""


class Signed(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    by: str
    reason: str


class Entered(Signed):
    """A calibration that a person typed."""

    points: list[Point]
    unit: str | None
    slope: float | None
    intercept: float | None
    s_y: float | None
    r_squared: float | None
    weighting: Weighting
    model: Model = "linear"
    through_origin: bool = False
    curvature: float | None = None


Event = Entry | Intervention


class Label(NamedTuple):
    """What the rules made of a reading."""

    kind: Kind
    control: str | None
    found: float | None
    range: Literal["below", "above"] | None


class Assessment(NamedTuple):
    """A sample result's verdict, short of what failures and reruns make of it."""

    verdict: Verdict
    flags: str | None
    """Separated by spaces."""
    reason: str | None


class Finding(NamedTuple):
    time: int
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
    """The result's place on its chart, from 1."""
    unit: str | None
    calibration: int | None
    """The digest of the calibration in force."""
    message: str | None
    """None on a plain pass, which its numbers describe in full."""
    detail: str | None
    """JSON: whatever else the rule wants on record."""


class Notice(NamedTuple):
    known_at: int
    """When the readings first showed it, which for the end of a series is later than `time`."""
    time: int
    kind: NoticeKind
    reading_id: int | None
    message: str


CalibrationSource = Literal["standards", "instrument", "entered", "readjustment"]


class Calibration(NamedTuple):
    time: int
    digest: int
    """Names this calibration by its content, so that judging again finds the same one."""
    source: CalibrationSource
    reading_id: int | None
    slope: float | None
    intercept: float | None
    s_y: float | None
    r_squared: float | None
    unit: str | None
    weighting: str
    strategy: str
    points: str
    """JSON: a list of `[content, response]`; with an internal standard, the ratio of responses."""
    note: str | None
    model: Model = "linear"
    through_origin: bool = False
    curvature: float | None = None
    """Of a quadratic, whose `slope` is that at a content of zero."""


class Transition(NamedTuple):
    time: int
    state: State
    why: str


class Fault(NamedTuple):
    """A failure that is news within an incident: of another rule or control, or in a later series or calibration."""

    time: int
    rule: str
    control: str | None
    message: str
    advice: str
    of_batch: bool = False
    """A preparation batch is at fault, and not the instrument."""


@dataclass(slots=True)
class Stretch:
    """The samples that a stop of the instrument reaches."""

    after: Mark
    cause: str
    until: Mark | None = None
    spares_not_detected: bool = False
    continues: bool = False
    """It took over from the stretch before it, with no sample left out."""

    def holds(self, ordinal: int) -> bool:
        return self.after.ordinal < ordinal and (self.until is None or ordinal < self.until.ordinal)


class Spared(NamedTuple):
    """A sample within a stretch that the method exempts."""

    reading: int
    ordinal: int


class ReachedBatch(NamedTuple):
    """The samples of a preparation batch whose control failed."""

    cause: str
    readings: list[int]


@dataclass(slots=True)
class Incident:
    opened: Mark
    suspects_after: Mark
    worst: State
    first_cause: str
    rule: str = ""
    cause: str = ""
    advice: str = ""
    """Of the gravest failure that stands now, or that stood last."""
    worsened: int | None = None
    worsened_by: str = ""
    failures: int = 0
    firm: bool = False
    """False while a passing repeat could still overturn every failure in it."""
    faults: list[Fault] = field(default_factory=list)
    failed_lately: list[Rule] = field(default_factory=list)
    """In the present series and calibration."""
    stopped: bool = False
    """The instrument has failed, and has not been shown to work since."""
    stretches: list[Stretch] = field(default_factory=list)
    spared: list[Spared] = field(default_factory=list)
    batches: list[ReachedBatch] = field(default_factory=list)
    resolved: Mark | None = None
    outcome: str | None = None


class Checkpoint(NamedTuple):
    """The rules' memory after every event up to `time`; nothing later can change it."""

    time: int
    memory: str


@dataclass(slots=True)
class Verdicts:
    labels: dict[int, Label] = field(default_factory=dict)
    assessments: dict[int, Assessment] = field(default_factory=dict)
    """By reading, for sample results: those judged now, and earlier ones that were still open."""
    findings: list[Finding] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    calibrations: list[Calibration] = field(default_factory=list)
    transitions: list[Transition] = field(default_factory=list)
    incidents: list[Incident] = field(default_factory=list)
    checkpoints: list[Checkpoint] = field(default_factory=list)
    head: Checkpoint | None = None
    """Where judging can go on when newer readings come."""

    def _lists(self) -> tuple[list[Any], ...]:
        return self.findings, self.notices, self.calibrations, self.transitions, self.incidents

    def extent(self) -> list[int]:
        return [len(items) for items in self._lists()]

    def cut(self, extent: list[int]) -> None:
        for items, length in zip(self._lists(), extent, strict=True):
            del items[length:]
