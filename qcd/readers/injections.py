"""Several rows for one vial and analyte, which to the laboratory are one result."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from itertools import groupby
from statistics import fmean
from typing import NamedTuple

from qcd.model import Reading
from qcd.readers.numbers import is_number
from qcd.readers.records import Records

_PACKED = re.compile(r"([A-Za-z][\w-]{0,20}) ?: ?([<>]? ?-?[\d.,]+(?:[eE][+-]?\d+)?|-+)([^\s:]*)")


def _add_calculated_toc(
    records: Records, packed: list[str], known: Mapping[str, Mapping[str, tuple[str, ...]]]
) -> list[str]:
    """TOC as TC less IC, or POC plus NPOC, has no injection: give it a record after the vial's last."""
    if not any("TOC" in results for results in known.values()):
        return packed
    analytes = records.cells["analyte"]
    labels: list[tuple[int, str, str]] = []
    vial, seen = 0, set[tuple[str, str]]()
    for sample, cell, analyte, number in zip(
        records.column("sample"), packed, analytes, records.column("injection"), strict=True
    ):
        if (labels and labels[-1][1:] != (sample, cell)) or (number and (analyte, number) in seen):
            vial, seen = vial + 1, set()
        seen.add((analyte, number))
        labels.append((vial, sample, cell))
    places: list[int] = []
    added = []
    for (_, _, cell), group in groupby(range(len(packed)), labels.__getitem__):
        rows = list(group)
        places += rows
        injected = {analytes[row].strip() for row in rows}
        if "TOC" in known[cell] and "TOC" not in injected and len(injected) > 1:
            added.append(len(places))
            places.append(rows[-1])
    records.lines = [records.lines[place] for place in places]
    records.cells = {role: [cells[place] for place in places] for role, cells in records.cells.items()}
    for role in records.cells.keys() & {"response", "mean_response", "content", "excluded", "injection"}:
        for place in added:
            records.cells[role][place] = known[packed[places[place]]]["TOC"][0] if role == "content" else ""
    for place in added:
        records.cells["analyte"][place] = "TOC"
    return [packed[place] for place in places]


def unpack(records: Records) -> None:
    """Read cells like `NPOC:0.43mg/L TN:0.005mg/L`."""
    if "packed" not in records.cells:
        return
    packed = records.cells.pop("packed")
    known = {cell: {part[0]: part[1:] for part in _PACKED.findall(cell[:500])} for cell in set(packed)}
    if "analyte" in records.cells:
        packed = _add_calculated_toc(records, packed, known)
        parts = [
            known[cell].get(analyte.strip()) or ((cell, "") if is_number(cell) else None)
            for cell, analyte in zip(packed, records.cells["analyte"], strict=True)
        ]
        units = {a: part[1] for a, part in zip(records.cells["analyte"], parts, strict=True) if part}
        records.cells["mean_content"] = [
            part[0] if part else cell
            for part, cell in zip(parts, records.column("mean_content"), strict=True)
        ]
        records.cells.setdefault("unit", [units.get(analyte, "") for analyte in records.cells["analyte"]])
        return
    # A standard's row has no packed result, and names its analyte only as the kind of analysis.
    results = [
        (index, analyte, *part)
        for index, (cell, analysis) in enumerate(zip(packed, records.column("category"), strict=True))
        for analyte, part in (known[cell] or dict.fromkeys(analysis.split("/", 9), (cell, ""))).items()
    ]
    records.lines = [records.lines[result[0]] for result in results]
    records.cells = {role: [cells[result[0]] for result in results] for role, cells in records.cells.items()}
    for place, role in enumerate(("analyte", "content", "unit"), 1):
        records.cells[role] = [str(result[place]) for result in results]
    for role in records.cells.keys() & {"response", "mean_response", "mean_content"}:
        # Nothing says which of the row's analytes these belong to.
        pairs = zip(results, records.cells[role], strict=True)
        records.cells[role] = [cell if len(known[packed[result[0]]]) < 2 else "" for result, cell in pairs]
    records.unpacked = True


class Injection(NamedTuple):
    reading: Reading
    excluded: bool
    number: float | None
    mean_content: float | None
    mean_response: float | None


@dataclass
class Vial:
    times: list[datetime]
    """Of its injections for any analyte, counted or not."""
    injections: list[Injection] = field(default_factory=list)
    last_place: int = 0

    def continues_with(self, injection: Injection, place: int, analytes: int) -> bool:
        last = self.injections[-1]
        if (last.mean_content, last.mean_response) != (injection.mean_content, injection.mean_response):
            return False
        if last.reading.type != injection.reading.type:
            return False
        if last.number is None or injection.number is None:
            # An analyte that comes back after several rows of another is a new vial.
            return place - self.last_place <= analytes
        return injection.number > last.number

    @property
    def counted(self) -> list[Reading]:
        return [injection.reading for injection in self.injections if not injection.excluded]

    def result(self) -> Reading:
        counted, first = self.counted, self.injections[0]

        def mean(given: float | None, values: list[float | None]) -> float | None:
            numbers = [value for value in values if value is not None]
            return given if given is not None or not numbers else float(f"{fmean(numbers):.12g}")

        content = mean(first.mean_content, [reading.content for reading in counted])
        response = mean(first.mean_response, [reading.response for reading in counted])
        qualifier = next(filter(None, (reading.qualifier for reading in counted)), None)
        if qualifier and first.mean_content is None:
            content = None
        else:
            qualifier = None
        # The instrument's own summary gives a vial the time of its last injection.
        time = max(self.times)
        over_range = (r.annotation for r in counted if r.annotation and r.annotation.over_range)
        annotation = next(over_range, counted[0].annotation)
        return counted[0]._replace(
            time=time, content=content, response=response, qualifier=qualifier, annotation=annotation
        )


def vials(injections: list[Injection]) -> list[Vial]:
    """A vial for each analyte. Standards stay single: each injection is a point of the calibration."""
    found: list[Vial] = []
    current: dict[str, Vial] = {}
    times: list[datetime] = []
    for place, injection in enumerate(injections):
        reading = injection.reading
        vial = current.get(reading.analyte)
        if (
            reading.type == "standard"
            or reading.sample != injections[place - 1].reading.sample
            or (vial and not vial.continues_with(injection, place, len(current)))
        ):
            vial, current, times = None, {}, []
        if vial is None:
            vial = current[reading.analyte] = Vial(times)
            found.append(vial)
        vial.injections.append(injection)
        vial.last_place = place
        times.append(reading.time)
    return found


def take_last_vial(found: list[Vial]) -> int | None:
    """Remove the vial that may yet be injected again, and give the line where it begins."""
    waiting: dict[str, Reading] = {}
    while found:
        reading = found[-1].injections[0].reading
        same_vial = all(other.sample == reading.sample for other in waiting.values())
        if reading.type == "standard" or reading.analyte in waiting or not same_vial:
            break
        waiting[reading.analyte] = reading
        found.pop()
    return min((reading.line for reading in waiting.values()), default=None)


def results(found: list[Vial], averaged: bool) -> tuple[list[Reading], dict[int, list[Reading]]]:
    """The readings, and for each that is a mean the injections behind it."""
    readings: list[Reading] = []
    injections = {}
    for vial in found:
        counted = vial.counted
        if not (counted and averaged) or counted[0].type == "standard":
            readings += counted
            continue
        if len(vial.injections) > 1:
            injections[len(readings)] = counted
        readings.append(vial.result())
    return readings, injections
