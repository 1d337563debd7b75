"""What a day's report shows, apart from how it looks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from qcd.model import State, Status
from qcd.plots import Plot
from qcd.store.days import DayReading, Undelivered
from qcd.store.pauses import Pause
from qcd.store.rows import AuditRow, CalibrationRow, FileRow, NoteRow, SignOffRow, StudyRow, TransitionRow
from qcd.studies import Study
from qcd.text import when
from qcd.views.calibrations import Sheet
from qcd.views.grouping import Fault, NoticeGroup
from qcd.views.history import Link

Gravity = Literal["recalibrate", "check", "unverified", "warning", "info", "ok"]
GRAVITIES: tuple[Gravity, ...] = ("recalibrate", "check", "warning", "unverified", "info", "ok")


def _nowhere(_id: int) -> str:
    return ""


@dataclass(frozen=True, slots=True)
class Links:
    """Addresses by id; an empty one gives no link. A calibration is given whole."""

    calibration: Callable[[CalibrationRow], str] = lambda _row: ""
    study: Link = _nowhere
    reading: Link = _nowhere
    incident: Link = _nowhere
    analyte: Link = _nowhere
    file: Link = _nowhere


class Matter(NamedTuple):
    """Something that needs attention."""

    gravity: Gravity
    instrument: str | None
    """Its name; None for the laboratory as a whole."""
    title: str
    text: str = ""
    advice: str = ""
    diagnosis: Sequence[str] = ()
    link: str = ""

    @property
    def sentence(self) -> str:
        return " ".join(filter(None, (f"{self.title}.", self.text, self.advice)))


class CheckRow(NamedTuple):
    """One check, or with no `time`, all the passes of one rule and control."""

    time: datetime | None
    check: str
    of: str
    result: str
    limits: str
    status: Status | Literal["excluded"]
    message: str = ""
    link: str = ""
    results: int = 1


class SampleRow(NamedTuple):
    """One sample, however many of its analytes are meant."""

    time: datetime
    sample: str
    analytes: str
    link: str


@dataclass(slots=True)
class AnalyteDay:
    id: int
    name: str
    unit: str | None
    changes: list[TransitionRow]
    """The state that the day began in, if it had one, and each change of state."""
    readings: list[DayReading]
    calibrations: list[Sheet] = field(default_factory=list)
    checks: list[CheckRow] = field(default_factory=list)
    signalled: bool = False
    """Some check of the day warned or failed."""
    baselines: list[str] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)

    @property
    def state(self) -> State:
        """At the day's end."""
        state: State = self.changes[-1].state if self.changes else "unverified"
        return state

    @property
    def why(self) -> str:
        why: str = self.changes[-1].why if self.changes else "No reading counts."
        return why

    @property
    def needs_attention(self) -> bool:
        return self.signalled or self.state in ("recalibrate", "check", "warning")


@dataclass(slots=True)
class InstrumentDay:
    name: str
    title: str
    state: State
    analytes: list[AnalyteDay]
    samples: int
    controls: int
    passed: int
    warned: int
    failed: int
    faults: list[Fault]
    overview: list[Plot]
    suspects: list[SampleRow]
    outside: list[SampleRow]
    files: list[FileRow]
    more_files: int
    studies: list[tuple[StudyRow, Study]]
    notes: Sequence[NoteRow]
    pauses: list[Pause]
    """Its times out of service that reach into the day. One that outlasts the day has no `until`."""

    @property
    def out_of_service(self) -> bool:
        """At the day's end."""
        return any(pause.until is None for pause in self.pauses)


@dataclass(slots=True)
class Day:
    day: date
    laboratory: str | None
    zone: ZoneInfo
    written: datetime
    until: datetime
    whole: bool
    """The day was over when this was written."""
    instruments: list[InstrumentDay]
    notices: dict[str | None, list[NoticeGroup]]
    actions: dict[str | None, list[AuditRow]]
    undelivered: dict[str | None, list[Undelivered]]
    sign_offs: Sequence[SignOffRow]
    links: Links
    matters: list[Matter] = field(default_factory=list)
    headline: str = ""

    @property
    def status(self) -> Gravity:
        if self.matters:
            return self.matters[0].gravity
        return "ok" if any(instrument.passed for instrument in self.instruments) else "info"

    def clock(self, time: datetime | None) -> str:
        """With the date only if it is another day's."""
        return when(time, self.zone).removeprefix(f"{self.day} ")
