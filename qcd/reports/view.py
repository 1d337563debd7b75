"""What a day's report shows, apart from how it looks."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from qcd.model import State, Status
from qcd.plots import Plot
from qcd.standing import Aside
from qcd.store.days import DayReading, Undelivered
from qcd.store.pauses import Pause
from qcd.store.rows import AuditRow, CalibrationRow, FileRow, NoteRow, SignOffRow, StudyRow, TransitionRow
from qcd.studies import Study
from qcd.text import when
from qcd.views.calibrations import Sheet
from qcd.views.grouping import Fault, NoticeGroup
from qcd.views.history import Link
from qcd.views.runs import Headline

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
    run: Link = _nowhere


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


class RunLine(NamedTuple):
    """A run that reaches into the day, with the verdict on all of it."""

    time: datetime
    end: datetime
    headline: Headline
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
    evidence: Plot | None = None
    """The chart of its gravest signal."""
    aside: Aside | None = None
    """Why it has no say in its instrument's state."""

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
        return self.signalled or (not self.aside and self.state in ("recalibrate", "check", "warning"))

    @property
    def signals(self) -> list[CheckRow]:
        """The checks that did not pass, and excluded results."""
        return [row for row in self.checks if row.status != "pass"]

    @property
    def passed(self) -> int:
        return sum(row.results for row in self.checks if row.status == "pass")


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
    """Still to be rerun."""
    unchecked: list[SampleRow]
    pending: list[SampleRow]
    flagged: list[SampleRow]
    replaced: list[SampleRow]
    """Each holds the day's samples with at least one such result."""
    runs: list[RunLine]
    flags: list[str]
    """Those of the flagged results, in words."""
    remarks: list[str]
    """Which analytes have no say in its state."""
    outside: list[SampleRow]
    files: list[FileRow]
    more_files: int
    studies: list[tuple[StudyRow, Study]]
    notes: Sequence[NoteRow]
    pauses: list[Pause]
    """Its times out of service that reach into the day. One that outlasts the day has no `until`."""

    @property
    def quiet(self) -> list[list[AnalyteDay]]:
        """The analytes that need no attention, those together of which the same is to be said."""
        alike = defaultdict(list)
        for analyte in self.analytes:
            if not analyte.needs_attention and analyte.aside != "dormant":
                alike[analyte.state, bool(analyte.checks), analyte.state != "ok" and analyte.why].append(
                    analyte
                )
        return list(alike.values())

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
