"""Notice a configured analyte that its control now comes without: it was renamed, or its column is gone.

An instrument that measures other analytes in other runs is healthy, so it takes more than an absence: the
analyte's table goes on without it, or an analyte that nobody has configured has come in its place.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import timedelta
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from qcd.clock import span, ticks
from qcd.ingest import judging
from qcd.lab import Lab
from qcd.model import DORMANT_AFTER
from qcd.rules.engine.memory import VERSION
from qcd.rules.plan import Plan
from qcd.rules.records import Intervention
from qcd.rules.timeline import Timeline
from qcd.store import Transaction, absences, instruments, notices
from qcd.store.absences import ControlRow
from qcd.store.rows import AnalyteWithMemory
from qcd.text import listing, plural, when_of

_LONGEST = span(timedelta(days=400))
"""An analyte that has been away for longer is no longer looked for."""
_HABIT = span(timedelta(days=30))
"""An analyte that was left out twice in this time, and came back, is measured only now and then."""


class Absence(NamedTuple):
    analytes: list[AnalyteWithMemory]
    control: ControlRow
    """The first that came without them."""
    newcomers: list[str]


def changes(lab: Lab, tx: Transaction, instrument: str) -> dict[str, Absence | None]:
    """By the notice's subject: each absence that is new, and None for each that is over."""
    conditions = notices.standing(tx, instrument)
    standing = {row.subject for row in conditions if row.kind == "missing_analyte" and row.subject}
    present = {
        ", ".join(analyte.key for analyte in absence.analytes): absence
        for absence in _Search(lab, tx, instrument).absences()
    }
    return {subject: present.get(subject) for subject in sorted(standing ^ present.keys())}


def review(lab: Lab, tx: Transaction, instrument: str) -> None:
    """Bring the notices up to date, and take the state `ok` from what is missing. The caller holds the lock."""
    for subject, absence in changes(lab, tx, instrument).items():
        if absence is None:
            notices.clear_condition(tx, instrument, ["missing_analyte"], subject, lab.now())
            continue
        time, n = absence.control.time, len(absence.analytes)
        advice = (
            "If that is a new name, change it back or configure it."
            if absence.newcomers
            else f"If {plural(n, 'it is', 'they are')} still measured, look at the columns of the export."
        )
        message = f"{_what_came(lab, absence, absence.analytes)} {advice}"
        notices.raise_condition(tx, instrument, "missing_analyte", subject, message, lab.now())
        recorded = instruments.interventions_after(tx, instrument, time - 1)
        doubted = {
            analyte_id for analyte_id, event in recorded if (event.time, event.kind) == (time, "doubted")
        }
        for analyte in absence.analytes:
            if analyte.id not in doubted:
                doubt = Intervention(time, "doubted", {"why": _what_came(lab, absence, [analyte])})
                instruments.add_intervention(tx, instrument, analyte.id, doubt)
                judging.rejudge(lab, tx, instrument, time, analyte.id)


def _what_came(lab: Lab, absence: Absence, analytes: Sequence[AnalyteWithMemory]) -> str:
    instead = f" and with an unconfigured {listing(absence.newcomers, 6)}" if absence.newcomers else ""
    return (
        f"{absence.control.sample} came without {listing((analyte.name for analyte in analytes), 6)}{instead}, "
        f"at {when_of(absence.control.time, lab.settings.zone)}."
    )


def _beside(row: ControlRow, rows: Sequence[ControlRow]) -> set[int]:
    """The analytes that have the control in the same file or injection."""
    return {other.analyte_id for other in rows if other.file_id == row.file_id or other.time == row.time}


class _Search:
    def __init__(self, lab: Lab, tx: Transaction, instrument: str) -> None:
        self.lab, self.tx, self.instrument, self.now = lab, tx, instrument, ticks(lab.now())
        self.analytes = {row.id: row for row in instruments.analytes_of(tx, instrument) if row.last_reading}
        self.last = {row.id: row.last_reading or 0 for row in self.analytes.values()}
        self.gap = span(lab.settings.series_gap)

    def absences(self) -> list[Absence]:
        # What an earlier version has read is no news until a file follows it.
        judged = (self.last[row.id] for row in self.analytes.values() if row.head_version == VERSION)
        latest = max(judged, default=0)
        behind = [row for row in self.analytes.values() if 0 < latest - self.last[row.id] < _LONGEST]
        last_controls = defaultdict(list)
        for analyte in behind:
            vouching, measured = self._plan(analyte).vouching, analyte.summary.measured
            if last := max(((measured[key], key) for key in vouching if key in measured), default=None):
                last_controls[last].append(analyte)
        found = (self._absence(group, *last) for last, group in last_controls.items())
        return [
            absence for absence in found if absence and latest - absence.control.time < span(DORMANT_AFTER)
        ]

    @cached_property
    def _timeline(self) -> Timeline:
        return self.lab.timeline(self.tx, self.instrument)

    def _plan(self, analyte: AnalyteWithMemory) -> Plan:
        return self._timeline.plan(analyte.name, self.now)

    @cached_property
    def _first(self) -> dict[int, int]:
        return absences.first_readings(self.tx, self.instrument)

    def _rows(self, control: str, around: int) -> list[ControlRow]:
        return absences.control_rows(self.tx, self.analytes, [control], around - self.gap, around + self.gap)

    def _absence(self, group: list[AnalyteWithMemory], time: int, control: str) -> Absence | None:
        """`group` are analytes whose last control was this one, at this time."""
        rows, ids = self._rows(control, time), {analyte.id for analyte in group}
        own = next((row for row in rows if row.time == time and row.analyte_id in ids), None)
        if own is None:
            return None
        since = min(self.last[analyte_id] for analyte_id in ids)
        absence = self._renamed(group, own, _beside(own, rows), since)
        return absence or self._left_out(group, own, rows, since)

    def _away(self, group: list[AnalyteWithMemory], control: ControlRow) -> list[AnalyteWithMemory]:
        return [analyte for analyte in group if self.last[analyte.id] < control.time]

    def _renamed(
        self, group: list[AnalyteWithMemory], own: ControlRow, companions: set[int], since: int
    ) -> Absence | None:
        newcomers = {
            key: first
            for key, first in self._first.items()
            if since < first <= self.now
            and key in self.analytes
            and self._is_unconfigured(self.analytes[key])
        }
        for first in sorted(set(newcomers.values())):
            earlier = {key for key, time in self._first.items() if time < first}
            rows = [row for row in self._rows(own.control, first) if row.time > since]
            if new := next((row for row in rows if row.analyte_id in newcomers), None):
                came = _beside(new, rows)
                away = [analyte for analyte in self._away(group, new) if analyte.id not in came]
                if away and (came & companions or earlier <= companions):
                    return Absence(away, new, [self.analytes[key].name for key in newcomers if key in came])
        return None

    def _is_unconfigured(self, analyte: AnalyteWithMemory) -> bool:
        plan = self._plan(analyte)
        return not (plan.controls or plan.is_internal_standard)

    def _left_out(
        self, group: list[AnalyteWithMemory], own: ControlRow, rows: Sequence[ControlRow], since: int
    ) -> Absence | None:
        """Only a table with a column for each analyte shows this. In a list, an analyte may not have been asked for."""
        in_line = (row.analyte_id for row in rows if (row.file_id, row.line) == (own.file_id, own.line))
        witness = max(in_line, key=lambda key: (self.last[key], -key))
        without = absences.next_control(self.tx, witness, own.control, since, self.last[witness])
        if without is None:
            return None
        away = self._away(group, without)
        ids = [witness, *(analyte.id for analyte in away)]
        times = defaultdict(list)
        for row in absences.control_rows(self.tx, ids, [own.control], own.time - _HABIT, own.time):
            times[row.analyte_id].append(row.time)
        regular = [analyte for analyte in away if _times_left_out(times[analyte.id], times[witness]) < 2]
        return Absence(regular, without, []) if regular else None


def _times_left_out(own: Sequence[int], others: Sequence[int]) -> int:
    """How often, after its first result of a control, that control has come for a while without an analyte."""
    present = set(own)
    stretches = groupby(time in present for time in others if own and time >= own[0])
    return sum(not came for came, _ in stretches)
