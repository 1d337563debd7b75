"""One measurement that a workbook shows on several sheets, such as a summary and a list of the controls."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby

from qcd.readers.records import Records

_VALUES = ("content", "response")


def _by_sheet(records: Records) -> list[list[int]]:
    """The places of each sheet's records, the sheet with the most first."""
    groups = groupby(records.sources, lambda source: source.sheet)
    sheets = [[place for source in sources for place in source.places] for _, sources in groups]
    return sorted(sheets, key=len, reverse=True)


class _Merger:
    def __init__(self, records: Records) -> None:
        self.cells = records.cells
        self.samples, self.dates, self.times = map(records.column, ("sample", "date", "time"))
        self.analytes = records.column("analyte")
        self.kept: dict[tuple[str, str], list[int]] = {}
        self.unnamed = all(source.header.unnamed for source in records.sources)

    def _name(self, place: int) -> tuple[str, str]:
        return self.samples[place].strip(), "" if self.unnamed else self.analytes[place].strip()

    def _both(self, role: str, first: int, second: int) -> bool:
        column = self.cells.get(role)
        return column is not None and bool(column[first].strip() and column[second].strip())

    def _is_timed(self, first: int, second: int) -> bool:
        return any(":" in column[first] and ":" in column[second] for column in (self.times, self.dates))

    def _agree(self, first: int, second: int) -> bool:
        shared = [role for role in (*_VALUES, "time", "date") if self._both(role, first, second)]
        if any(self.cells[role][first] != self.cells[role][second] for role in shared):
            return False
        return self._is_timed(first, second) or any(role in _VALUES for role in shared)

    def _pairs(self, sheet: list[int]) -> Iterator[tuple[int, int]]:
        """Each record of the sheet that agrees with one already kept, and that one."""
        passed: Counter[tuple[str, str]] = Counter()
        for place in sheet:
            name = self._name(place)
            earlier = self.kept.get(name, [])
            for index in range(passed[name], min(len(earlier), passed[name] + 200)):
                if self._agree(earlier[index], place):
                    passed[name] = index + 1
                    yield place, earlier[index]
                    break

    def take(self, sheet: list[int]) -> set[int]:
        """Merge a sheet's repeats into the records kept so far, and return their places."""
        pairs = dict(self._pairs(sheet))
        measured = [p for p in sheet if any(c[p].strip() for r in _VALUES if (c := self.cells.get(r)))]
        # Without a time, a control that reads the same on two days proves nothing: the whole sheet must repeat.
        if 10 * sum(place in pairs for place in measured) < 9 * len(measured):
            pairs = {place: first for place, first in pairs.items() if self._is_timed(place, first)}
        for place, first in pairs.items():
            for column in self.cells.values():
                column[first] = column[first] if column[first].strip() else column[place]
        for place in sheet:
            if place not in pairs:
                self.kept.setdefault(self._name(place), []).append(place)
        return set(pairs)


def merge_repeats(records: Records) -> set[int]:
    """The places of the records that repeat another sheet's. What they add, such as a nominal, goes to that."""
    sheets = _by_sheet(records)
    if len(sheets) < 2:
        return set()
    merger = _Merger(records)
    return set().union(*map(merger.take, sheets))
