"""Was this result measured under control? It was only if a control passed before it and one after it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Literal, NamedTuple

from qcd.clock import day_bounds, moment, ticks
from qcd.lab import Lab
from qcd.store import Transaction, readings, samples
from qcd.store.rows import ReadingRow
from qcd.text import when
from qcd.views.grouping import some

Verdict = Literal["suspect", "unverified", "warning", "uncovered", "waiting", "controlled", "no sample"]
VERDICTS: tuple[Verdict, ...] = (
    "suspect",
    "unverified",
    "warning",
    "uncovered",
    "waiting",
    "controlled",
    "no sample",
)
"""Worst first."""

_MOST = 10


class Answer(NamedTuple):
    reading: ReadingRow
    verdict: Verdict
    why: str
    incident: int | None = None


class _Question:
    def __init__(self, lab: Lab, tx: Transaction, reading: ReadingRow) -> None:
        self.lab, self.tx, self.reading = lab, tx, reading
        self.passed = samples.passed_controls(tx, reading.analyte_id, reading.time)

    @cached_property
    def tied(self) -> dict[int, str]:
        """The kinds of the readings of the same time, by id and in order: a file may give its rows no times."""
        time = ticks(self.reading.time)
        return {
            reading_id: kind
            for reading_id, _, kind in readings.kinds_between(self.tx, self.reading.analyte_id, time, time)
        }

    def _place(self, time: datetime, reading_id: int | None) -> tuple[datetime, int]:
        if time != self.reading.time or reading_id not in self.tied:
            return time, -1
        return time, list(self.tied).index(reading_id)

    def state(self) -> tuple[str, str]:
        before, same_time = samples.states_around(self.tx, self.reading.analyte_id, self.reading.time)
        possible = [change for change in (before, *same_time) if change]
        if same_time:
            ids = list(self.tied)
            earlier = [
                reading_id
                for reading_id in ids[: ids.index(self.reading.id)]
                if self.tied[reading_id] in ("control", "standard")
            ]
            if earlier and any(control.reading_id == earlier[-1] for control in self.passed):
                possible = [change for change in possible if change.state != "unverified"]
            elif not earlier and len(ids) > 1:
                possible = possible[:1]
        for state in ("unverified", "warning", "ok"):
            if match := next((change for change in possible if change.state == state), None):
                return state, match.why
        return "unverified", "No control had passed."

    def _series_reaches(self, time: datetime) -> bool:
        reading, last = self.reading, self.reading.time
        gap = self.lab.timeline(self.tx, reading.instrument).plan(reading.analyte, ticks(last)).gap
        while (reach := moment(ticks(last) + gap)) < time:
            later = samples.last_measured(self.tx, reading.analyte_id, reach)
            if later is None or later <= last:
                return False
            last = later
        return True

    def _recalibrated_before(self, end: tuple[datetime, int]) -> bool:
        reading = self.reading
        lines = samples.calibrations_between(self.tx, reading.analyte_id, reading.time, end[0])
        return any(self._place(reading.time, reading.id) < self._place(*line) <= end for line in lines)

    def cover(self) -> tuple[Verdict, str]:
        reading = self.reading
        later = (
            control
            for control in self.passed
            if control.time > reading.time
            or self._place(control.time, control.reading_id) > self._place(reading.time, reading.id)
        )
        control = next(later, None)
        end = (
            self._place(control.time, control.reading_id)
            if control
            else (max(self.lab.now(), reading.time), 2**31)
        )
        if not self._series_reaches(end[0]):
            return "uncovered", "Its series ended with no control after it."
        if self._recalibrated_before(end):
            return "uncovered", "The instrument was recalibrated before any control followed it."
        if control is None:
            return "waiting", "No control has passed since. The next one may still make it suspect."
        return (
            "controlled",
            f"{control.sample} passed after it, at {when(control.time, self.lab.settings.zone)}.",
        )


def answer(lab: Lab, tx: Transaction, reading: ReadingRow) -> Answer:
    """`reading` is current, and has `instrument` and `analyte`."""
    if reading.kind != "sample":
        return Answer(reading, "no sample", f"It is a {reading.kind}.")
    if incident := samples.suspected_in(tx, reading.id):
        return Answer(reading, "suspect", "A failed check puts it in doubt. Measure it again.", incident)
    if reading.excluded_at:
        return Answer(reading, "unverified", "It is excluded from the rules.")
    question = _Question(lab, tx, reading)
    state, why = question.state()
    if state == "unverified":
        return Answer(reading, "unverified", why)
    verdict, cover = question.cover()
    return (
        Answer(reading, "warning", f"{why} {cover}")
        if state == "warning"
        else Answer(reading, verdict, cover)
    )


@dataclass(frozen=True, slots=True)
class Measurement:
    answers: list[Answer]
    """One for each analyte, worst first."""

    @property
    def summary(self) -> list[tuple[Answer, str]]:
        """Each verdict's first answer, with the analytes that share it."""
        alike = defaultdict(list)
        for answer in self.answers:
            alike[answer.verdict].append(answer)
        return [
            (answers[0], some(dict.fromkeys(answer.reading.analyte for answer in answers)))
            for answers in alike.values()
        ]


@dataclass(frozen=True, slots=True)
class Search:
    measurements: list[Measurement]
    more: bool
    similar: Sequence[str]


def search(lab: Lab, tx: Transaction, name: str, day: date | None) -> Search:
    occasions = samples.occasions(tx, name, day_bounds(day, lab.settings.zone) if day else None, 6000)
    grouped = defaultdict(list)
    for row in samples.results(tx, set(occasions[:_MOST])):
        grouped[row.time, row.instrument, row.sample].append(row)
    measurements = [
        Measurement(
            sorted(
                (answer(lab, tx, row) for row in grouped[key]),
                key=lambda answered: VERDICTS.index(answered.verdict),
            )
        )
        for key in sorted(grouped, reverse=True)[:_MOST]
    ]
    shown = {sample for _, sample in occasions}
    similar = [other_name for other_name in samples.names_like(tx, name, 40) if other_name not in shown]
    return Search(measurements, max(len(occasions), len(grouped)) > _MOST, similar)
