"""Several rows for one vial and analyte, which to the laboratory are one result."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from statistics import fmean
from typing import NamedTuple

from qcd.model import Reading
from qcd.readers.records import Records

_PACKED = re.compile(r"([A-Za-z][\w-]{0,20}) ?: ?([<>]? ?-?[\d.,]+(?:[eE][+-]?\d+)?|-+)([^\s:]*)")


def unpack(records: Records) -> None:
    """Read cells like `NPOC:0.43mg/L TN:0.005mg/L`."""
    if "packed" not in records.cells:
        return
    packed = records.cells.pop("packed")
    known = {cell: {part[0]: part[1:] for part in _PACKED.findall(cell[:500])} for cell in set(packed)}
    if "analyte" in records.cells:
        parts = [known[c].get(a.strip()) for c, a in zip(packed, records.cells["analyte"], strict=True)]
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
    records.wide = True


class Injection(NamedTuple):
    reading: Reading
    excluded: bool
    number: float | None
    mean_content: float | None
    mean_response: float | None


@dataclass
class Vial:
    injections: list[Injection] = field(default_factory=list)

    def continues_with(self, injection: Injection) -> bool:
        last = self.injections[-1]
        if last[3:] != injection[3:] or last.reading.type != injection.reading.type:
            return False
        return last.number is None or injection.number is None or injection.number > last.number

    @property
    def counted(self) -> list[Reading]:
        return [injection.reading for injection in self.injections if not injection.excluded]

    @property
    def time(self) -> datetime:
        """That of the last injection, counted or not, as in the instrument's own summary."""
        return max(injection.reading.time for injection in self.injections)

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
        return counted[0]._replace(time=self.time, content=content, response=response, qualifier=qualifier)


def vials(injections: list[Injection]) -> list[Vial]:
    """Standards stay single: each injection is a point of the calibration."""
    found: list[Vial] = []
    current: dict[str, Vial] = {}
    last_place: dict[str, int] = {}
    sample = None
    for place, injection in enumerate(injections):
        reading = injection.reading
        if reading.sample != sample:
            sample, current = reading.sample, {}
        vial = current.get(reading.analyte)
        # Without injection numbers, an analyte that comes back after several rows of another is a new vial.
        returned = injection.number is None and place - last_place.get(reading.analyte, place) > len(current)
        if vial is None or returned or reading.type == "standard" or not vial.continues_with(injection):
            vial = current[reading.analyte] = Vial()
            found.append(vial)
        vial.injections.append(injection)
        last_place[reading.analyte] = place
    return found
