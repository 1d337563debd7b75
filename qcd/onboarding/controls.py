"""Which solutions are probably controls, and what they should probably read."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from itertools import combinations, groupby
from statistics import median

from qcd import units
from qcd.model import Reading
from qcd.names import fold, matches
from qcd.readers.names import CHECK, amounts_in_name
from qcd.stats import StatsError, fit_line

MOST_CONTROLS = 30
_NOT_CONTROLS = re.compile(r"dup|spik|drift|unknown|untitled", re.IGNORECASE)
_Values = dict[str, list[float]]


@dataclass(frozen=True)
class Target:
    analyte: str
    value: float
    origin: str
    """The file, the name or the results."""
    low: float
    high: float
    count: int
    doubt: str | None
    """Why it is only offered, and not put in force."""


@dataclass(frozen=True)
class Control:
    names: list[str]
    evidence: str
    """Its type, its name, or its repeats."""
    targets: list[Target]
    days: frozenset[date]
    """On which it was measured."""

    @property
    def in_force(self) -> dict[str, float]:
        return {target.analyte: target.value for target in self.targets if target.doubt is None}

    @property
    def usable(self) -> bool:
        return bool(self.in_force)


def _with_contents(
    readings: list[Reading], unit_of: dict[str, str | None], ppm: str | None
) -> Iterator[Reading]:
    """What is not a standard, with its content in the analyte's unit: reported, or found by the last line."""
    by_analyte = defaultdict(list)
    for reading in readings:
        if reading.type != "blank":
            by_analyte[reading.analyte].append(reading)
    for analyte, measured in by_analyte.items():
        line = None
        for is_standard, run in groupby(measured, lambda reading: reading.type == "standard"):
            if is_standard:
                points = [
                    (r.nominal, r.response) for r in run if r.nominal is not None and r.response is not None
                ]
                with suppress(StatsError):
                    line = (
                        fit_line([x for x, _ in points], [y for _, y in points]) if len(points) > 2 else line
                    )
                continue
            for reading in run:
                content, unit = reading.content, unit_of[analyte]
                if content is None and line and reading.response is not None:
                    with suppress(StatsError):
                        content = line.content(reading.response)
                scale = units.factor(reading.unit, unit, ppm) if reading.unit and unit else 1.0
                yield reading._replace(content=None if content is None or scale is None else content * scale)


def _values(readings: list[Reading]) -> _Values:
    values = defaultdict(list)
    for reading in readings:
        if reading.content is not None:
            values[reading.analyte].append(reading.content)
    return values


def _near(values: list[float], centre: float, share: float) -> int:
    return sum(abs(value - centre) <= share * abs(centre) for value in values)


def _steady(values: _Values, share: float) -> bool:
    """Whether most results of most analytes lie near their median."""
    steady = sum(3 * _near(series, median(series), share) >= 2 * len(series) for series in values.values())
    return 2 * steady > len(values)


def _evidence(name: str, measured: list[Reading], returns: int) -> str | None:
    if _NOT_CONTROLS.search(name):
        return None
    if any(reading.type == "control" for reading in measured):
        return "type"
    # A name with a date in it is a sample's, even one from a "control" plot.
    if re.search(r"\d{6}", name) and not (CHECK.match(name) or returns >= 5):
        return None
    if CHECK.search(name) or any(unit for _, unit in amounts_in_name(name)):
        return "name"
    return "repeats" if returns >= 3 and not name.isdigit() and _steady(_values(measured), 0.05) else None


def _numbered(candidates: dict[str, list[Reading]], others: set[str]) -> dict[str, list[Reading]]:
    """QC_Low_1, QC_Low_2 and so on are one control if each comes once and they read alike."""
    stems = defaultdict(list)
    for name, measured in candidates.items():
        once = len(measured) == len({reading.analyte for reading in measured})
        stem = re.sub(r"(?<=\D\D)\d+(?=(\.\w+)?$)", "*", name) if once else name
        stems[stem].append(name)
    merged = {}
    for stem, names in stems.items():
        together = [reading for name in names for reading in candidates[name]]
        alone = not any(matches(other, [stem]) for other in others - set(map(fold, names)))
        if len(names) > 2 and alone and _steady(_values(together), 0.2):
            merged[stem] = together
        else:
            merged.update({name: candidates[name] for name in names})
    return merged


def _named_contents(name: str, unit: str | None) -> list[float]:
    """Contents that the name may give. A lone digit is more often a number in a series."""
    contents = []
    for value, named_unit in amounts_in_name(name):
        if named_unit and unit:
            # Only a proposal, and only kept if the results bear it out, so ppm may be taken as mg/l here.
            contents.append(float(f"{value * (units.factor(named_unit, unit, 'mg/l') or 1):.12g}"))
        elif (
            named_unit
            or not re.search(rf"(?<![\d.]){value:g}$", name)
            or not (value.is_integer() and value < 10)
        ):
            contents.append(value)
    return [value for value in contents if value > 0]


def _target(name: str, analyte: str, measured: list[Reading], unit: str | None, absent: bool) -> Target:
    values = _values(measured)[analyte]
    nominals = [reading.nominal for reading in measured if reading.analyte == analyte and reading.nominal]
    # "0.15 mg/l" means it even when it reads 0.20, and then the median would hide a fault.
    amounts = amounts_in_name(name)
    reach = 0.6 if len(amounts) == 1 and amounts[0][1] else 0.25
    named = max(_named_contents(name, unit), key=lambda value: _near(values, value, reach), default=None)
    doubt = None
    if nominals:
        value, origin = nominals[-1], "file"
    elif named and _near(values, named, reach):
        value, origin = named, "name"
    else:
        value, origin = float(f"{median(values):.4g}"), "results"
        if absent:
            doubt = "absent"
        elif 2 * _near(values, value, 0.15) <= len(values):
            doubt = "scattered"
    return Target(analyte, value, origin, min(values), max(values), len(values), doubt)


def propose(readings: list[Reading], unit_of: dict[str, str | None], ppm: str | None) -> list[Control]:
    by_name = defaultdict(list)
    for reading in _with_contents(readings, unit_of, ppm):
        by_name[fold(reading.sample)].append(reading)
    returns: dict[str, int] = defaultdict(int)
    for name, _ in groupby(fold(reading.sample) for reading in readings):
        returns[name] += 1
    evidence = {name: _evidence(name, measured, returns[name]) for name, measured in by_name.items()}
    candidates = _numbered(
        {measured[0].sample: measured for name, measured in by_name.items() if evidence[name]}, set(by_name)
    )
    largest = sorted(candidates, key=lambda name: -len(candidates[name]))[:MOST_CONTROLS]
    # A mixed control shows a trace of what it does not hold; the other controls tell what a real level is.
    usual: dict[str, float] = defaultdict(float)
    for name in largest:
        for analyte, values in _values(candidates[name]).items():
            usual[analyte] = max(usual[analyte], abs(median(values)))
    controls = []
    for name, measured in candidates.items():
        if name in largest:
            traces = {a: abs(median(values)) <= 0.02 * usual[a] for a, values in _values(measured).items()}
            mixed = not all(traces.values())
            targets = [_target(name, a, measured, unit_of[a], mixed and trace) for a, trace in traces.items()]
            days = frozenset(reading.time.date() for reading in measured)
            controls.append(Control([name], evidence[fold(measured[0].sample)] or "", targets, days))
    controls = _spellings_joined(controls)
    well_founded = [
        replace(control, targets=list(map(_doubted_if_few, control.targets))) for control in controls
    ]
    return well_founded if any(control.usable for control in well_founded) else controls


def _doubted_if_few(target: Target) -> Target:
    few = target.origin == "results" and target.count < 3 and not target.doubt
    return replace(target, doubt="few") if few else target


def _one_solution(candidate: Control, other: Control) -> bool:
    """Two names in use on one day are two solutions, such as a check from a second source."""
    numbers = [{value for value, _ in amounts_in_name(control.names[0])} for control in (candidate, other)]
    stated = [
        {(target.analyte, target.value) for target in control.targets if target.origin != "results"}
        for control in (candidate, other)
    ]
    agree = bool(stated[1]) and stated[1] <= stated[0]
    return agree and numbers[0] == numbers[1] and candidate.days.isdisjoint(other.days)


def _spellings_joined(controls: list[Control]) -> list[Control]:
    """A solution whose name changed over the years is one control, or its results would never pair for the slope."""
    joined: dict[str, Control] = {}
    for control in sorted(controls, key=lambda control: -len(control.days)):
        first = next((candidate for candidate in joined.values() if _one_solution(candidate, control)), None)
        both = first and replace(first, names=first.names + control.names, days=first.days | control.days)
        joined[(first or control).names[0]] = both or control
    return [joined[control.names[0]] for control in controls if control.names[0] in joined]


def slope_pair(controls: dict[str, Control], analyte: str) -> list[str] | None:
    """The two that are most often measured together, where the lowest and the highest are not."""
    targets = {
        key: control.in_force[analyte] for key, control in controls.items() if analyte in control.in_force
    }
    pairs = [
        pair
        for pair in combinations(sorted(targets, key=targets.__getitem__), 2)
        if targets[pair[0]] != targets[pair[1]]
    ]
    if not pairs:
        return None

    def together(pair: tuple[str, str]) -> tuple[int, float]:
        return len(controls[pair[0]].days & controls[pair[1]].days), targets[pair[1]] - targets[pair[0]]

    best, usual = (
        max(pairs, key=together),
        (min(targets, key=targets.__getitem__), max(targets, key=targets.__getitem__)),
    )
    return list(best) if together(best)[0] > together(usual)[0] else None
