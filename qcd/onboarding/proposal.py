"""What is proposed for an instrument, and on what grounds. `proposing` makes it, and `writing` turns it into TOML.

The records are frozen: to take a person's corrections, use `dataclasses.replace`.
"""

from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal

from qcd.model import Role
from qcd.onboarding.survey import Survey

Evidence = Literal["type", "name", "repeats"]
"""What makes a solution a control: the file's word for it, its name, or that it comes again and reads alike."""
Origin = Literal["file", "name", "results"]
Doubt = Literal["absent", "scattered", "few", "sample"]
"""The solution holds none of the analyte, scatters widely, has too few results, or may be a field sample."""
Weakness = Literal["unsteady", "rare"]


@dataclass(frozen=True)
class Seen:
    """A control's results for one analyte, in the analyte's unit."""

    values: tuple[float, ...]
    """In order of time."""
    runs: int
    median: float
    sd: float | None
    """Without wild results. None if there are too few."""


@dataclass(frozen=True)
class Chart:
    centre: float
    sd: float
    sd_between: float | None
    since: date
    until: date
    """The period from which the service learns the centre."""


@dataclass(frozen=True)
class Target:
    analyte: str
    value: float
    origin: Origin
    seen: Seen
    tolerance: float = 0.1
    """A fraction of `value`."""
    above: float | None = None
    """Takes the tolerance's place above the target, where the results need more room there."""
    role: Role = "check"
    weakness: Weakness | None = None
    """Why it is advisory. On a check: why it would be, if the runs had another."""
    doubt: Doubt | None = None
    """Why it is only offered, and not put in force."""
    disagrees_with: float | None = None
    """The content that the name or the file gives, where the results do not bear it out."""
    chart: Chart | None = None

    @property
    def is_check(self) -> bool:
        return self.doubt is None and self.role == "check"

    @property
    def outside(self) -> int:
        """How many of the results would have failed."""
        down, up = (share * abs(self.value) for share in (self.tolerance, self.above or self.tolerance))
        return sum(not -down <= value - self.value <= up for value in self.seen.values)


@dataclass(frozen=True)
class Control:
    names: list[str]
    evidence: Evidence
    targets: list[Target]
    every_hours: int | None = None

    @property
    def in_force(self) -> list[Target]:
        return [target for target in self.targets if target.doubt is None]

    @property
    def usable(self) -> bool:
        return bool(self.in_force)


@dataclass(frozen=True)
class Slope:
    """Only what differs from qcd's defaults."""

    controls: tuple[str, str] | None = None
    tolerance: float | None = None
    off: bool = False


@dataclass(frozen=True)
class Duplicates:
    pairs: int
    tolerance: float
    above: float | None


@dataclass(frozen=True)
class Spikes:
    pairs: int
    added: float
    origin: Origin


@dataclass(frozen=True)
class Analyte:
    unit: str | None
    slope: Slope = Slope()
    duplicates: Duplicates | None = None
    spikes: Spikes | None = None
    unclear_spikes: int = 0
    """How many there are, where they do not show what was added."""


@dataclass(frozen=True)
class Budget:
    false_alarms_per_month: float
    controls_per_day: float
    recalibrate_every_hours: int
    controls_per_run: int


@dataclass(frozen=True)
class Proposal:
    name: str
    survey: Survey
    folder: str
    include: list[str]
    reading_keys: dict[str, Any]
    analytes: dict[str, Analyte]
    controls: dict[str, Control]
    """By their keys in the configuration."""
    clears_by_controls: bool = False
    unique_names: bool = False
    days_off: list[str] = field(default_factory=list)
    budget: Budget | None = None
