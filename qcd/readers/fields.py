"""Each record's cells as names, times and numbers, and which records cannot be used."""

import re
from collections.abc import Callable, Hashable, Sequence
from datetime import datetime, tzinfo
from functools import partial
from itertools import chain, compress
from typing import Any, TypeVar

from qcd.names import matches
from qcd.readers import dates, limits
from qcd.readers.contents import fill_from_solution, split_off_units
from qcd.readers.conventions import apply_conventions, names_in_doubt
from qcd.readers.header import key
from qcd.readers.injections import unpack
from qcd.readers.names import Solution, Solutions, analyte_name
from qcd.readers.numbers import Numbers, Unreadable, is_word
from qcd.readers.options import ReadOptions
from qcd.readers.recognise import Recognised
from qcd.readers.records import Records
from qcd.readers.refusal import SET_UP
from qcd.readers.result import ReadError, Skipped, quoted
from qcd.readers.times import fixed, read_times

_RESULTS = ("response", "content")
_NEEDED = (*_RESULTS, "nominal")
_DILUTIONS = ("dilution", "auto_dilution")
_NUMERIC = (
    *_NEEDED,
    *("standard_nominal", "accuracy", "dilution", "auto_dilution", "istd_response", "istd_ratio"),
    *("mean_content", "mean_response", "injection"),
)
_YES = {"1", "true", "yes", "y", "x", "wahr", "vrai", "ja", "oui", "excluded", "rejected"}
_STATISTICS = re.compile(
    r"(?:max(?:imum)?|min(?:imum)?|average|avg|mean|median|sum|total|count|n|mittelwert|moyenne"
    r"|%? ?(?:r?sd|cv)"
    r"|(?:rel(?:ative|\.) ?)?(?:st(?:andar)?d?\.? ?dev(?:iation|\.)?))(?: ?\(?%\)?)?:?",
    re.IGNORECASE,
)
_Key = TypeVar("_Key", bound=Hashable)
_Value = TypeVar("_Value")


def each(read: Callable[[_Key], _Value], cells: Sequence[_Key]) -> list[_Value]:
    known = {cell: read(cell) for cell in set(cells)}
    return list(map(known.__getitem__, cells))


def _order_shown(cells: Sequence[str]) -> str | None:
    """The order of day and month, if those of these dates that can be read in one way only agree on it."""
    days = (stamp.day for cell in cells if (stamp := dates.parse(cell)) and stamp.day)
    possible = (day.by_order.keys() & {"dmy", "mdy"} for day in days)
    proven = {orders.pop() for orders in possible if len(orders) == 1}
    return proven.pop() if len(proven) == 1 else None


def _usual_order(order: str | None, records: Records) -> str | None:
    """Windows pads neither month nor day in the United States, and one or both where the day comes first."""
    if order != "mdy-if-unpadded":
        return order
    cells = {records.file_date, *records.cells.get("date", ()), *records.cells.get("time", ())}
    return None if any(re.match(r" *(0\d/|\d\d?/0\d/)", cell) for cell in cells) else "mdy-if-12h"


class Fields:
    def __init__(self, found: Recognised, name: str, options: ReadOptions, zone: tzinfo, modified: datetime):
        self.found, self.name, self.options = found, name, options
        self.profile, self.records = found.profile, found.records
        self.solutions = Solutions(self.profile, options)
        self.dropped: dict[int, Skipped | None] = {}
        """By record. None where there was nothing to lose."""
        self.qualifiers: dict[int, str] = {}
        unpack(self.records)
        fill_from_solution(self.records)
        self._leave_out_by_rule()
        self.times = read_times(
            self.records,
            name=name,
            order=options.date_order or _order_shown(self.records.other_dates),
            usual=_usual_order(self.profile.date_order, self.records),
            zone=zone,
            modified=modified,
        )
        self.fallback = self.times.file_date or fixed(modified, zone)
        self.samples = self._names()
        self.analytes = each(partial(analyte_name, aliases=options.aliases), self.records.column("analyte"))
        self.decimal: str | None = None
        self.values = self._numbers()
        self.excluded = each(
            lambda cell: key(re.sub(r"[.,]0+$", "", cell)) in _YES, self.records.cells.get("excluded", ())
        )
        self._check_rows()
        self.deselected = self._deselect()

    def drop(self, index: int, reason: str, problem: bool = False) -> None:
        self.dropped.setdefault(index, Skipped(self.records.lines[index], reason, problem))

    def _leave_out_by_rule(self) -> None:
        records = self.records
        if self.options.profile is None and (doubt := names_in_doubt(records)):
            raise ReadError(self.name, f"{doubt} {SET_UP}", records.lines[0])
        apply_conventions(records, self.profile)
        ignored = [
            word for word in set(records.cells.get("type", ())) if self.solutions.meaning(word) == "ignore"
        ]
        records.leave_out("type", {word: f"the type {quoted(word)} is not a result" for word in ignored})
        self._leave_out_statistics()

    def _leave_out_statistics(self) -> None:
        """A sample may really be called "Max" or "N", but then it has a time or a type as well."""
        columns = [
            self.records.cells[r] for r in ("sample", "time", "date", "type") if r in self.records.cells
        ]
        if len(columns) > 1 and all(map(all, columns)):
            return
        labels = ["".join(cells).strip() for cells in zip(*columns, strict=True)]
        found = {label for label in set(labels) if len(label) < 40 and _STATISTICS.fullmatch(label)}
        if found:
            self.records.cells["label"] = labels
            self.records.leave_out("label", {label: f"a statistic ({quoted(label)})" for label in found})

    def _names(self) -> list[str]:
        names = list(map(str.strip, self.records.column("sample")))
        if "sample_id" in self.records.cells:
            ids = self.records.cells["sample_id"]
            names = [
                name if name not in ("", "Untitled") else other.strip()
                for name, other in zip(names, ids, strict=True)
            ]
        return names

    def _numbers(self) -> dict[str, list[Any]]:
        """Each role's column as numbers or None, with qualifiers and unreadable cells noted."""
        cells = {role: self.records.cells[role] for role in _NUMERIC if role in self.records.cells}
        numbers = Numbers(
            cells.values(), self.found.separator, self.options.decimal, self.profile.number_flags
        )
        values: dict[str, list[Any]] = {
            role: numbers.dilutions(column) if role in _DILUTIONS else numbers.column(column)
            for role, column in cells.items()
        }
        if Unreadable in map(type, values.get("content", ())) and split_off_units(self.records):
            return self._numbers()
        self.decimal = numbers.telling_mark()
        for role, column in values.items():
            if set(map(type, column)) <= {float, type(None)}:
                continue
            for index, value in enumerate(column):
                if isinstance(value, Unreadable):
                    if value.ambiguous:
                        raise ReadError(self.name, f"{value.why}.", self.records.lines[index])
                    responded = "response" in values and isinstance(values["response"][index], float)
                    if role == "content" and responded and is_word(cells[role][index]):
                        self.qualifiers[index] = cells[role][index].strip()[:60]
                    elif role in (*_NEEDED, *_DILUTIONS) and self.samples[index]:
                        self.drop(
                            index, f"{value.why} ({role} of {quoted(self.samples[index])})", problem=True
                        )
                    column[index] = None
                elif isinstance(value, str):
                    column[index] = None
                    if role == "content" or (role == "response" and not _filled(cells, "content", index)):
                        self.qualifiers[index] = value
        if self.profile.failed_flags and "content" in values:
            for index, flags in enumerate(self.records.cells.get("flags", ())):
                if found := re.search(self.profile.failed_flags, flags[:100], re.IGNORECASE):
                    word = found[0].strip()
                    bound = cells["content"][index].strip()[:40] if word.startswith(tuple("<>≤≥")) else ""
                    values["content"][index] = None
                    self.qualifiers[index] = bound if bound.startswith(word) else word + bound
        absent = [None] * len(self.records.lines)
        for role in _NUMERIC:
            # Only these are filled in later. The others share one column, which spares a large file's memory.
            values.setdefault(role, absent[:] if role in (*_RESULTS, "istd_response") else absent)
        for role in _RESULTS:
            if role not in cells and self.profile.repeats != "mean":
                values[role] = values[f"mean_{role}"][:]
        return values

    def kinds(self) -> list[Solution]:
        words = self.records.column("type")
        if all(map(self.solutions.is_final, set(words))):
            return each(lambda word: self.solutions.identify(word, ""), words)
        names = [name[: limits.MAX_NAME] for name in self.samples]
        return each(lambda pair: self.solutions.identify(*pair), list(zip(words, names, strict=True)))

    def _check_rows(self) -> None:
        """Drop what is no result, and what is a damaged one."""
        records, times = self.records, self.times
        timed = "time" in records.cells or "date" in records.cells
        if self.profile.repeats != "mean":
            for index, excluded in enumerate(self.excluded):
                if excluded:
                    self.dropped[index] = Skipped(records.lines[index], "marked as excluded")
        for index, why in times.unreadable.items():
            self.drop(index, why, problem=True)
        longest = max(map(len, chain(self.samples, set(self.analytes))), default=0)
        complete = all(self.samples) and all(self.analytes) and (not timed or all(times.moments))
        if complete and longest <= limits.MAX_NAME and not records.wide:
            return
        empty = [
            index not in self.qualifiers
            and not any(_filled(records.cells, role, index) for role in (*_RESULTS, "mean_content"))
            for index in range(len(records.lines))
        ]
        measured = {analyte for analyte, blank in zip(self.analytes, empty, strict=True) if not blank}
        responded = set(compress(records.lines, self.values["response"]))
        rows = zip(self.samples, self.analytes, records.lines, strict=True)
        for index, (sample, analyte, line) in enumerate(rows):
            untimed = timed and times.moments[index] is None
            if empty[index] and (not analyte or (records.wide and measured and analyte not in measured)):
                self.dropped[index] = None
            elif not sample:
                # With a time or a type it is a measurement that lost its name; without, a line of totals.
                placed = times.moments[index] or _filled(records.cells, "type", index)
                number = any(self.values[role][index] is not None for role in _RESULTS)
                if (placed and not empty[index]) or (number and not records.wide):
                    self.drop(index, "it has no sample name", problem=True)
                else:
                    self.drop(index, "no sample name: a row of statistics or a remark")
            elif not analyte:
                self.drop(index, f"{quoted(sample)} has no analyte", problem=True)
            elif max(len(sample), len(analyte)) > limits.MAX_NAME:
                self.drop(index, f"a name is longer than {limits.MAX_NAME} letters", problem=True)
            elif untimed and (empty[index] or (self.profile.untimed == "skip" and line not in responded)):
                self.drop(index, f"{quoted(sample)} has no time: it was never measured")

    def _deselect(self) -> int:
        """Drop the records of other methods and instruments, damaged or not, and count them."""
        others: set[int] = set()
        for role, wanted in self.options.select.items():
            if role not in self.records.cells and self.records.lines:
                advice = f"Export the {role}, name its column in a profile, or remove select."
                raise ReadError(self.name, f"select asks for the {role}, and no column gives it. {advice}")
            cells = self.records.column(role)
            fits = {cell: matches(cell[: limits.MAX_NAME], wanted) for cell in set(cells)}
            for index, cell in enumerate(cells):
                if not fits[cell] and cell.strip():
                    others.add(index)
                elif not fits[cell]:
                    self.drop(
                        index, f"{quoted(self.samples[index])} has no {role} to select by", problem=True
                    )
        self.dropped.update(dict.fromkeys(others))
        return len(others)

    def moments(self) -> list[datetime]:
        """A row without a time keeps its place among rows that have one."""
        if all(self.times.moments):
            return list(filter(None, self.times.moments))
        moments = []
        latest = next(filter(None, self.times.moments), self.fallback)
        for index, moment in enumerate(self.times.moments):
            if moment is None:
                self.times.approximate.add(index)
            else:
                latest = moment
            moments.append(latest)
        return moments


def _filled(cells: dict[str, list[str]], role: str, index: int) -> bool:
    return role in cells and bool(cells[role][index].strip())
