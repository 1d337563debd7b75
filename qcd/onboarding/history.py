"""A survey's readings as the rules will meet them: for each analyte, run after run."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from itertools import groupby
from typing import NamedTuple

from qcd import units
from qcd.model import Kind, Reading, Relation
from qcd.names import fold
from qcd.onboarding.survey import Survey
from qcd.rules.checks import duplicate, portions, spike
from qcd.rules.engine.standards import is_calibration
from qcd.rules.settings.keys import Method
from qcd.stats import Line, StatsError, fit_line

_DEFAULTS = Method()
_PORTIONS: dict[Relation, tuple[str, ...]] = {
    "spike_duplicate": spike.USUAL_DUPLICATES,
    "spike": spike.USUAL,
    "duplicate": duplicate.USUAL,
}


class Result(NamedTuple):
    name: str
    """Folded."""
    written: str
    kind: Kind
    analyte: str
    run: int
    """Its place among the analyte's runs."""
    time: datetime
    content: float | None
    """In the analyte's unit. None if censored or over range."""
    nominal: float | None


class Portion(NamedTuple):
    """A duplicate or a spike, with its sample's content."""

    relation: Relation
    result: Result
    original: float | None


@dataclass
class Run:
    """One analyte's results in one series and under one calibration."""

    calibrated: bool
    results: list[Result] = field(default_factory=list)
    """Of samples and controls."""


@dataclass
class History:
    """Of one analyte."""

    unit: str | None
    runs: list[Run] = field(default_factory=list)
    portions: list[Portion] = field(default_factory=list)
    blanks: list[float] = field(default_factory=list)
    top_standard: float = 0.0
    calibrations: int = 0

    @property
    def results(self) -> Iterator[Result]:
        return (result for run in self.runs for result in run.results)

    def bracketed(self, checks: Collection[str], controls: Collection[str]) -> list[int]:
        """For each run, the samples with one of `checks` after them, and one or the calibration before."""
        counts = []
        for run in self.runs:
            opened, waiting, count = run.calibrated, 0, 0
            for result in run.results:
                if result.name in checks:
                    opened, waiting, count = True, 0, count + waiting
                elif opened and result.name not in controls:
                    waiting += 1
            counts.append(count)
        return counts


def histories(survey: Survey) -> dict[str, History]:
    series: dict[str, list[list[Reading]]] = defaultdict(list)
    last_file: dict[str, int] = {}
    for file, reading in _each_once(survey):
        so_far = series[reading.analyte]
        # Without times, files that were copied together would look like one series.
        other_file = reading.approximate and last_file.get(reading.analyte) != file
        if not so_far or other_file or reading.time - so_far[-1][-1].time > _DEFAULTS.series_gap:
            so_far.append([])
        so_far[-1].append(reading)
        last_file[reading.analyte] = file
    return {name: _history(series[name], unit, survey.options.ppm) for name, unit in survey.units.items()}


def _each_once(survey: Survey) -> list[tuple[int, Reading]]:
    """The readings in order of time, each with its file's number, without those of a second export."""
    known: set[object] = set()
    kept = []
    for file, result in enumerate(survey.results.values()):
        keys = [
            (None if r.approximate else r.time, r.sample, r.analyte, r.content, r.response)
            for r in result.readings
        ]
        again = sum(key in known for key in keys) > 0.8 * len(keys)
        for reading, key in zip(result.readings, keys, strict=True):
            if key not in known or (reading.approximate and not again):
                kept.append((file, reading))
        known.update(keys)
    return sorted(kept, key=lambda pair: pair[1].time)


def _history(series: list[list[Reading]], unit: str | None, ppm: str | None) -> History:
    history, line = History(unit), None
    for readings in series:
        run, contents = Run(calibrated=False), dict[str, float | None]()
        solutions = [reading for reading in readings if reading.type != "blank"]
        for are_standards, group in groupby(solutions, lambda reading: reading.type == "standard"):
            rows = list(group)
            if not are_standards:
                for reading in rows:
                    _add(history, run, reading, _content(reading, line, unit, ppm), contents)
            elif _calibrates(rows):
                run, line = Run(calibrated=True), _line(rows) or line
                history.calibrations += 1
                history.top_standard = max(row.nominal or row.content or 0.0 for row in rows)
        blanks = (_content(reading, line, unit, ppm) for reading in readings if reading.type == "blank")
        history.blanks += [blank for blank in blanks if blank is not None]
    return history


def _calibrates(standards: list[Reading]) -> bool:
    recorded = any(r.whole_curve or (r.annotation and r.annotation.ends_calibration) for r in standards)
    return recorded or is_calibration(standards, _DEFAULTS.min_levels)


def _line(standards: list[Reading]) -> Line | None:
    points = [(r.nominal, r.response) for r in standards if r.nominal is not None and r.response is not None]
    with suppress(StatsError):
        return fit_line([x for x, _ in points], [y for _, y in points]) if len(points) > 2 else None
    return None


def _content(reading: Reading, line: Line | None, unit: str | None, ppm: str | None) -> float | None:
    """As reported, or else found by the last line."""
    content = reading.content
    if content is None and line and reading.response is not None and not reading.qualifier:
        with suppress(StatsError):
            content = line.content(reading.response)
    scale = units.factor(reading.unit, unit, ppm) if reading.unit and unit else 1.0
    if content is None or scale is None or (reading.annotation and reading.annotation.over_range):
        return None
    return content * scale


def _add(
    history: History, run: Run, reading: Reading, content: float | None, contents: dict[str, float | None]
) -> None:
    """`contents` holds the series' samples so far, by name."""
    place = len(history.runs) - bool(run.results)
    name = fold(reading.sample)
    result = Result(
        name, reading.sample, reading.type, reading.analyte, place, reading.time, content, reading.nominal
    )
    if portion := _portion(reading, result, contents):
        history.portions.append(portion)
        return
    if not run.results:
        history.runs.append(run)
    run.results.append(result)
    contents[name] = content


def _portion(reading: Reading, result: Result, contents: dict[str, float | None]) -> Portion | None:
    said = reading.annotation
    if said and said.relation in _PORTIONS:
        return Portion(said.relation, result, contents.get(fold(said.parent or reading.sample)))
    if not result.name.endswith(("dup", "duplicate", "spike", "spk", "ms", "msd", "lfm", "lfmd")):
        return None
    for relation, patterns in _PORTIONS.items():
        if (parent := portions.parent_by_name(reading.sample, patterns)) in contents:
            return Portion(relation, result, contents[parent])
    return None
