"""All that the engine remembers of one analyte between readings."""

from dataclasses import dataclass, field
from typing import Generic, Literal, NamedTuple, TypeAlias, TypeVar

from qcd.clock import BEGINNING
from qcd.model import State, Status
from qcd.rules.curves import Curve
from qcd.rules.engine.brackets import Bracket, Caveat, Sample
from qcd.rules.records import START, Incident, Mark, Rule
from qcd.rules.spec import Learned

VERSION = 6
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
    top_response: float | None = None
    """Of the standards, where they give no curve to judge the range by."""
    time: int = 0
    digest: int = 0


class Signal(NamedTuple):
    """A rule's latest finding, while that is not a pass."""

    rule: Rule
    status: Status
    message: str
    time: int
    episode: int | None = None
    """For a warning that is mailed: when it began. Each episode is mailed once."""
    recalibrate: bool = False
    series: int = 0
    """The ordinal at which its series began."""


class Exemption(NamedTuple):
    """The samples that one failure spares."""

    not_detected: bool
    above: float | None = None
    earlier: bool = False
    """All that were measured before it."""

    def spares(self, sample: Sample) -> str | None:
        """Why this one is spared, if it is."""
        if self.not_detected and sample.flag == "not_detected":
            return "The method spares this result, since nothing was detected in it."
        if self.above is not None and sample.low is not None and sample.low >= self.above:
            return "The method spares this result, since it is far above the blank."
        return "The method asks for no rerun at this deviation." if self.earlier else None


class BatchFailure(NamedTuple):
    signal: Signal
    exemption: Exemption | None
    is_blank: bool


@dataclass(slots=True)
class Batch:
    """A preparation batch, as one control's results mark it."""

    control: str
    name: str | None
    """From the file. Without one, the batch is the samples up to the control's next result."""
    after: int
    """The ordinal from which samples belong to it."""
    series: int
    samples_before: int
    time: int
    failure: BatchFailure | None = None
    stands_in: int = -1
    """The last series that its failure has concerned."""


@dataclass(slots=True)
class Opening:
    """What vouches for the next sample from before."""

    by: Literal["control", "calibration"]
    until: int
    controls: list[str] = field(default_factory=list)
    """The checks that passed together."""
    series: int = 0
    series_until: int = BEGINNING
    """Of a calibration: a reading up to this time is in its series."""
    used: bool = False
    """A sample has followed, so the next control begins another group."""
    expired: str | None = None


class Repeat(NamedTuple):
    """A control's single failure, which a repeat could still overturn."""

    reading: int
    deadline: int
    batch: str | None
    """The preparation batch that the file names. Another batch's control is no repeat."""


class LastSample(NamedTuple):
    time: int
    reading: int
    name: str


@dataclass(slots=True)
class Series:
    """The readings since the last pause."""

    began: int = 0
    """The ordinal of its first event."""
    samples: int = 0
    has_control: bool = False
    samples_since_control: int = 0
    last_sample: LastSample | None = None
    just_calibrated: bool = False
    had_failure: bool = False
    bracket_open: bool = False
    """The next sample joins the last bracket."""
    unjudged: dict[str, str | None] = field(default_factory=dict)
    """Rows that look like controls and vouched for nothing, with the reason if it is known."""
    lack_noticed: bool = False
    above_range: dict[str, float] = field(default_factory=dict)
    """What the samples read that were above the range, by folded name."""
    advisory: str | None = None
    advisory_until: int = 0
    """An advisory control's failure, and until when it flags results."""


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
    reach_from: Mark = START
    """No failure reaches back beyond it."""
    calibration: InForce | None = None
    shows_calibrations: bool = False
    """The instrument's files have shown one."""
    verified: bool = False
    """A control has passed since the recalibration."""
    doubt: str | None = None
    """Why that no longer counts, until a control passes."""
    out_of_service: str | None = None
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

    opening: Opening | None = None
    brackets: list[Bracket] = field(default_factory=list)
    caveats: dict[int, list[Caveat]] = field(default_factory=dict)
    """By reading, for the samples in `brackets`."""
    batches: list[Batch] = field(default_factory=list)
    has_links: bool = False
    lack_of_controls_noticed: bool = False
    control_units: dict[str, str] = field(default_factory=dict)
    sample_units: list[str | None] = field(default_factory=list)
    """The units that have been reported, where none is configured."""

    events: int = 0
    since_checkpoint: int = 0

    def signal(self, rule: str, control: str | None = None) -> Signal | None:
        return next((signal for signal in self.signals if signal.rule == (rule, control)), None)

    def passed_at(self, rule: str, control: str | None = None) -> Mark:
        """Where this rule last passed, or the recalibration if that is later."""
        return self.last_pass.get(rule, {}).get(control or ANALYTE, self.reach_from)


Memory: TypeAlias = MemoryOf[dict[str, dict[str, object]]]


def empty() -> Memory:
    return MemoryOf({})
