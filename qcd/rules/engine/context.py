"""What a check sees of the present event, and reports its findings to."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from qcd.model import NoticeKind, Status, from_fields
from qcd.names import fold
from qcd.rules.engine.brackets import Caveat, Sample
from qcd.rules.engine.memory import ANALYTE, Exemption, Memory, Signal
from qcd.rules.records import Finding, Mark, Notice, Rule, Verdicts, earlier
from qcd.text import number

if TYPE_CHECKING:
    from qcd.rules.plan import Plan


class Figures(NamedTuple):
    """The numbers of a finding."""

    value: float | None = None
    low: float | None = None
    high: float | None = None
    target: float | None = None
    sd: float | None = None
    n: int | None = None
    unit: str | None = None
    """None for the unit of the present reading's content, and "" for a pure number."""


class Consequence(NamedTuple):
    """What follows if a finding is a failure. By default: a stop, and the samples since the rule last passed."""

    recalibrate: bool = False
    back_to: Mark | None = None
    """Widens the suspect samples."""
    rests_on: Sequence[int] = ()
    """Other readings whose passing repeat would withdraw the failure."""
    overturned: bool = False
    """A repeat has passed, so no sample is suspect."""
    exemption: Exemption | None = None
    stands: bool = True
    """False for a finding that goes on record and leaves the instrument's state alone."""


class Remark(NamedTuple):
    """A finding in words, and whatever else the rule wants on record."""

    message: str
    detail: Mapping[str, object] | None = None
    episode: int | None = None
    """When a warning began that is to be mailed."""


class Failure(NamedTuple):
    """What a failure of the present event adds to the incident."""

    signal: Signal
    suspects_after: Mark
    firm: bool
    """No repeat can overturn it."""
    overturned: bool = False
    exemption: Exemption | None = None
    batch: list[Sample] | None = None
    """The samples that it reaches, if it is a preparation batch's and not the instrument's."""
    counts: bool = True
    """False where an earlier failure merely reaches one more sample."""


_USUAL = Consequence()


class Context:
    def __init__(self, memory: Memory, plan: "Plan") -> None:
        self.memory = memory
        self.plan = plan.having_learned(memory.baselines)
        self.out = Verdicts()
        self.mark = memory.last_reading or memory.recalibrated
        """The present event."""
        self.unit: str | None = None
        """Of the present reading's found content."""
        self.state_may_change = False
        self.reason: str | None = None
        """What the present event did, should it change the state for the better."""
        self.retired = False
        """The present event took away what had failed, so nothing is left that could pass."""
        self.failures: list[Failure] = []
        """Those of the present event."""

    def amount(self, value: float, digits: int = 4) -> str:
        """A content with its unit."""
        return f"{number(value, digits)} {self.unit}" if self.unit else number(value, digits)

    def off_target(self, value: float, target: float, digits: int = 3) -> str:
        """As in "12.4 % above its target of 50"."""
        size = (
            f"{number(abs(value / target - 1) * 100, digits)} %"
            if target
            else self.amount(abs(value), digits + 1)
        )
        return f"{size} {'above' if value > target else 'below'} its target of {number(target)}"

    def report(
        self,
        rule: str,
        control: str | None,
        status: Status,
        figures: Figures,
        remark: str | Remark | None = None,
        consequence: Consequence = _USUAL,
    ) -> None:
        """Record a finding at the present event. Only a pass may go without a remark."""
        memory, mark = self.memory, self.mark
        message, noted, episode = remark, None, None
        if isinstance(message, Remark):
            message, detail, episode = message
            noted = json.dumps(detail, sort_keys=True) if detail else None
        value, low, high, target, sd, n, unit = figures
        unit = self.unit if unit is None else unit or None
        digest = memory.calibration.digest if memory.calibration else None
        fields = (mark.time, mark.reading or None, rule, control, status, value, low, high, target, sd, n, unit, digest, message, noted)  # fmt: skip # noqa: E501
        self.out.findings.append(from_fields(Finding, fields))
        if status == "pass":
            self.note_pass(rule, control)
            if memory.signals and (signal := memory.signal(rule, control)):
                self.clear(signal)
        elif consequence.stands:
            assert message
            recalibrate, series = consequence.recalibrate, memory.series.began
            self._signal(
                Signal(Rule(rule, control), status, message, mark.time, episode, recalibrate, series),
                consequence,
            )

    def flag(self, reading: int, caveat: Caveat) -> None:
        """Qualify a sample's result. A reading that is no remembered sample has no verdict to qualify."""
        remembered = (
            sample for bracket in reversed(self.memory.brackets) for sample in reversed(bracket.samples)
        )
        if any(sample.reading == reading for sample in remembered):
            self.memory.caveats.setdefault(reading, []).append(caveat)

    def samples_of_series(self) -> Iterator[Sample]:
        """The present series' sample results, the latest first."""
        for bracket in reversed(self.memory.brackets):
            if bracket.series == self.memory.series.began:
                yield from reversed(bracket.samples)

    def sample_named(self, name: str) -> Sample | None:
        folded = fold(name)
        return next((sample for sample in self.samples_of_series() if fold(sample.name) == folded), None)

    def note_pass(self, rule: str, control: str | None = None) -> None:
        """A later failure of this rule reaches back no further than the present event."""
        try:
            self.memory.last_pass[rule][control or ANALYTE] = self.mark
        except KeyError:
            self.memory.last_pass[rule] = {control or ANALYTE: self.mark}

    def clear(self, signal: Signal) -> None:
        self.memory.signals.remove(signal)
        self.state_may_change = True

    def _signal(self, signal: Signal, consequence: Consequence) -> None:
        memory = self.memory
        if before := memory.signal(*signal.rule):
            memory.signals[memory.signals.index(before)] = signal
        else:
            memory.signals.append(signal)
        self.state_may_change = True
        if signal.status != "fail":
            return
        call = memory.calls_for_recalibration
        if consequence.recalibrate and not call:
            memory.calls_for_recalibration = signal
        elif call and call.rule == signal.rule and call.series != signal.series:
            # The same fault goes on in a later series, whose figures now stand. The call dates from the first.
            memory.calls_for_recalibration = signal._replace(recalibrate=True, series=call.series)
        since = self.mark if consequence.overturned else memory.passed_at(*signal.rule)
        awaited = {repeat.reading for repeat in memory.repeats.values()}
        firm = awaited.isdisjoint((self.mark.reading, *consequence.rests_on))
        since = earlier(since, consequence.back_to or since)
        since = since if since.ordinal >= memory.reach_from.ordinal else memory.reach_from
        self.failures.append(Failure(signal, since, firm, consequence.overturned, consequence.exemption))

    def notice(self, kind: NoticeKind, message: str) -> None:
        """Say something about the present event that changes no state."""
        self.out.notices.append(
            Notice(self.mark.time, self.mark.time, kind, self.mark.reading or None, message)
        )

    def notice_once(self, kind: NoticeKind, message: str, topic: str = "") -> None:
        """Give a notice at most once per calibration."""
        if kind + topic not in self.memory.noticed:
            self.memory.noticed.append(kind + topic)
            self.notice(kind, message)

    def stop_awaiting(self, controls: Sequence[str]) -> None:
        """These controls' single failures can no longer be overturned."""
        for control in controls:
            if self.memory.repeats.pop(control, None) and self.memory.incident:
                self.memory.incident.firm = True

    def restart_charts(self, control: str) -> None:
        """The control's charts have another centre."""
        for check in self.plan.checks:
            check.on_new_centre(self, control)
