"""All that the engine remembers of one analyte between readings."""

from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeAlias, TypeVar

from qcd.model import State, Status
from qcd.rules.curves import Curve
from qcd.rules.records import START, Incident, Mark, Rule
from qcd.rules.spec import Learned

VERSION = 3
"""Raise it when a remembered field changes. Stored memories of another version are rebuilt from the readings."""

ANALYTE = ""
"""Stands in the place of a control's key for what concerns the analyte as a whole."""


class Range(NamedTuple):
    low: float
    high: float


@dataclass(frozen=True, slots=True)
class InForce:
    """The calibration by which responses become contents now."""

    curve: Curve | None = None
    """None where only the fact of a recalibration is known."""
    unit: str | None = None
    range: Range | None = None
    """Of the standards other than zero."""
    istd: float | None = None
    """The internal standard's mean response in the standards."""
    time: int = 0
    digest: int = 0


class Signal(NamedTuple):
    """A rule's latest finding, while that is not a pass."""

    rule: Rule
    status: Status
    message: str
    time: int
    episode: int | None
    """For a warning that is mailed: when it began. Each episode is mailed once."""


class Repeat(NamedTuple):
    """A control's single failure, which a repeat could still overturn."""

    reading: int
    deadline: int


class LastSample(NamedTuple):
    time: int
    reading: int
    name: str


@dataclass(slots=True)
class Series:
    """The readings since the last pause."""

    has_control: bool = False
    samples_since_control: int = 0
    last_sample: LastSample | None = None
    originals: dict[str, float] = field(default_factory=dict)
    """Found contents by sample, kept only where spikes or duplicates are checked."""


Checks = TypeVar("Checks")


@dataclass(slots=True)
class MemoryOf(Generic[Checks]):
    checks: Checks
    """What each check remembers, by rule and control. `engine.checkpoints` knows their types."""

    state: State | None = None
    since: int = 0
    why: str = ""
    incident: Incident | None = None

    recalibrated: Mark = START
    calibration: InForce | None = None
    verified: bool = False
    """A control has passed since the recalibration."""
    calls_for_recalibration: Signal | None = None
    signals: list[Signal] = field(default_factory=list)
    last_pass: dict[str, dict[str, Mark]] = field(default_factory=dict)
    """By rule and control, since the recalibration."""
    baselines: dict[str, Learned] = field(default_factory=dict)
    repeats: dict[str, Repeat] = field(default_factory=dict)
    """By control."""

    last_reading: Mark | None = None
    measured: dict[str, int] = field(default_factory=dict)
    """When each control last gave a result."""
    series: Series = field(default_factory=Series)
    noticed: list[str] = field(default_factory=list)
    """Notices that are given once per calibration."""

    events: int = 0
    since_checkpoint: int = 0

    def signal(self, rule: str, control: str | None = None) -> Signal | None:
        return next((signal for signal in self.signals if signal.rule == (rule, control)), None)

    def passed_at(self, rule: str, control: str | None = None) -> Mark:
        """Where this rule last passed, or the recalibration if that is later."""
        return self.last_pass.get(rule, {}).get(control or ANALYTE, self.recalibrated)


Memory: TypeAlias = MemoryOf[dict[str, dict[str, object]]]


def empty() -> Memory:
    return MemoryOf({})
