"""What the rules take and what they give, for one instrument and analyte."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict

from qcd.clock import BEGINNING
from qcd.model import Kind, NoticeKind, State, Status
from qcd.rules.curves import Point
from qcd.rules.settings.method import Weighting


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


class Intervention(NamedTuple):
    """Something a person did. It comes before the readings of the same time."""

    time: int
    kind: Literal["calibrated", "readjusted", "settings"]
    data: dict[str, Any]
    """As stored: the fields of `Entered` for a calibration, and of `Signed` for a readjustment."""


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


Event = Entry | Intervention


class Label(NamedTuple):
    """What the rules made of a reading."""

    kind: Kind
    control: str | None
    found: float | None
    range: Literal["below", "above"] | None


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


class Transition(NamedTuple):
    time: int
    state: State
    why: str


@dataclass(slots=True)
class Incident:
    opened: Mark
    suspects_after: Mark
    worst: State
    rule: str
    cause: str
    """The finding that made it as grave as it is."""
    first_cause: str
    worsened: int | None = None
    failures: int = 0
    firm: bool = False
    """False while a passing repeat could still overturn every failure in it."""
    resolved: Mark | None = None
    outcome: str | None = None


class Checkpoint(NamedTuple):
    """The rules' memory after every event up to `time`; nothing later can change it."""

    time: int
    memory: str


@dataclass(slots=True)
class Verdicts:
    labels: dict[int, Label] = field(default_factory=dict)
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
