"""From the text of cells to readings, whatever the layout was."""

import re
from collections.abc import Callable, Hashable, Sequence
from datetime import datetime, tzinfo
from functools import partial
from itertools import groupby, repeat
from typing import Any, TypeVar

from qcd.model import Reading
from qcd.readers import limits
from qcd.readers.header import key
from qcd.readers.injections import Injection, unpack, vials
from qcd.readers.names import Solution, Solutions, analyte_name
from qcd.readers.numbers import Numbers, Unreadable
from qcd.readers.options import ReadOptions
from qcd.readers.recognise import Recognised
from qcd.readers.result import ReadError, ReadResult, Skipped, quoted
from qcd.readers.times import fixed, read_times

_RESULTS = ("response", "content")
_NEEDED = (*_RESULTS, "nominal")
_NUMERIC = (
    *_NEEDED,
    *("standard_nominal", "accuracy", "dilution", "auto_dilution", "istd_response", "istd_ratio"),
    *("mean_content", "mean_response", "injection"),
)
_YES = {"1", "true", "yes", "y", "x", "wahr", "vrai", "ja", "oui", "excluded", "rejected"}
_STATISTICS = re.compile(
    r"(?:max(?:imum)?|min(?:imum)?|average|avg|mean|median|sum|total|count|n|mittelwert|moyenne|%? ?(?:r?sd|cv)"
    r"|(?:rel(?:ative|\.) ?)?(?:st(?:andar)?d?\.? ?dev(?:iation|\.)?))(?: ?\(?%\)?)?:?",
    re.IGNORECASE,
)
_Key = TypeVar("_Key", bound=Hashable)
_Value = TypeVar("_Value")


def _each(read: Callable[[_Key], _Value], cells: Sequence[_Key]) -> list[_Value]:
    known = {cell: read(cell) for cell in set(cells)}
    return list(map(known.__getitem__, cells))


class Assembly:
    def __init__(self, found: Recognised, name: str, options: ReadOptions, zone: tzinfo, modified: datetime):
        self.found, self.name, self.options = found, name, options
        self.profile, self.records = found.profile, found.records
        self.solutions = Solutions(self.profile, options)
        self.dropped: dict[int, Skipped | None] = {}
        """By record. None where there was nothing to lose."""
        self.qualifiers: dict[int, str] = {}
        unpack(self.records)
        self._leave_out_by_rule()
        self.times = read_times(
            self.records,
            name=name,
            order=options.date_order,
            usual=self.profile.date_order,
            zone=zone,
            modified=modified,
        )
        self.fallback = self.times.file_date or fixed(modified, zone)
        self.samples = self._names()
        self.analytes = _each(partial(analyte_name, aliases=options.aliases), self.records.column("analyte"))
        self.values = self._numbers()

    def _drop(self, index: int, reason: str, problem: bool = False) -> None:
        self.dropped.setdefault(index, Skipped(self.records.lines[index], reason, problem))

    def _leave_out_by_rule(self) -> None:
        records = self.records
        for rule in self.profile.skip:
            cells = set(records.cells.get(rule.role, ()))
            hits = [cell for cell in cells if re.fullmatch(rule.when, cell.strip(), re.IGNORECASE)]
            records.leave_out(rule.role, {cell: f"{rule.reason} ({quoted(cell)})" for cell in hits})
        ignored = [
            word for word in set(records.cells.get("type", ())) if self.solutions.meaning(word) == "ignore"
        ]
        records.leave_out("type", {word: f"the type {quoted(word)} is not a result" for word in ignored})
        # A sample may really be called "Max" or "N", but then it has a time or a type.
        if not all(map(all, (records.cells.get(role, [""]) for role in ("time", "type")))):
            names = records.column("sample")
            statistics = {
                name for name in set(names) if len(name) < 40 and _STATISTICS.fullmatch(name.strip())
            }
            if statistics:
                marks = zip(names, *map(records.column, ("time", "date", "type")), strict=True)
                records.cells["statistic"] = [
                    n if n in statistics and not any(rest) else "" for n, *rest in marks
                ]
                records.leave_out("statistic", {name: f"a statistic ({quoted(name)})" for name in statistics})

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
        values: dict[str, list[Any]] = {role: numbers.column(column) for role, column in cells.items()}
        for role, column in values.items():
            if set(map(type, column)) <= {float, type(None)}:
                continue
            for index, value in enumerate(column):
                if isinstance(value, Unreadable):
                    if value.ambiguous:
                        raise ReadError(self.name, f"{value.why}.", self.records.lines[index])
                    if role in _NEEDED and self.samples[index]:
                        self._drop(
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
                    values["content"][index], self.qualifiers[index] = None, found[0]
        for role in _NUMERIC:
            values.setdefault(role, [None] * len(self.records.lines))
        for role in _RESULTS:
            if role not in cells and self.profile.repeats != "mean":
                values[role] = values[f"mean_{role}"]
        return values

    def _solutions(self) -> list[Solution]:
        words = self.records.column("type")
        if all(map(self.solutions.is_final, set(words))):
            return _each(lambda word: self.solutions.identify(word, ""), words)
        names = [name[: limits.MAX_NAME] for name in self.samples]
        return _each(lambda pair: self.solutions.identify(*pair), list(zip(words, names, strict=True)))

    def _check_rows(self) -> None:
        """Drop what is no result, and what is a damaged one."""
        records, times = self.records, self.times
        timed = "time" in records.cells or "date" in records.cells
        if "excluded" in records.cells and self.profile.repeats != "mean":
            for index, cell in enumerate(records.cells["excluded"]):
                if key(cell) in _YES:
                    self.dropped[index] = Skipped(records.lines[index], "marked as excluded")
        for index, why in times.unreadable.items():
            self._drop(index, why, problem=True)
        longest = max(map(len, {*self.samples, *self.analytes}), default=0)
        complete = all(self.samples) and all(self.analytes) and (not timed or all(times.moments))
        if complete and longest <= limits.MAX_NAME and not records.wide:
            return
        empty = [
            not any(_filled(records.cells, role, index) for role in (*_RESULTS, "mean_content"))
            for index in range(len(records.lines))
        ]
        measured = {analyte for analyte, blank in zip(self.analytes, empty, strict=True) if not blank}
        for index, (sample, analyte) in enumerate(zip(self.samples, self.analytes, strict=True)):
            untimed = timed and times.moments[index] is None
            if empty[index] and (not analyte or (records.wide and measured and analyte not in measured)):
                self.dropped[index] = None
            elif not sample:
                # With a time or a type it is a measurement that lost its name; without, a line of totals.
                is_result = not empty[index] and bool(
                    times.moments[index] or _filled(records.cells, "type", index)
                )
                self._drop(
                    index,
                    "it has no sample name"
                    if is_result
                    else "no sample name: a row of statistics or a remark",
                    problem=is_result or not (records.wide or empty[index]),
                )
            elif not analyte:
                self._drop(index, f"{quoted(sample)} has no analyte", problem=True)
            elif max(len(sample), len(analyte)) > limits.MAX_NAME:
                self._drop(index, f"a name is longer than {limits.MAX_NAME} letters", problem=True)
            elif untimed and (empty[index] or self.profile.untimed == "skip"):
                self._drop(index, f"{quoted(sample)} has no time: it was never measured")

    def _moments(self) -> list[datetime]:
        """A row without a time keeps its place among rows that have one."""
        moments = []
        latest = next(filter(None, self.times.moments), self.fallback)
        for index, moment in enumerate(self.times.moments):
            if moment is None:
                self.times.approximate.add(index)
            else:
                latest = moment
            moments.append(latest)
        return moments

    def _standard(self, index: int, reading: Reading, zero: bool, derived: dict[object, float]) -> Reading:
        nominal = self.solutions.configured_nominal(reading.sample, reading.level, reading.analyte)
        if nominal is None:
            nominal = (
                reading.nominal if reading.nominal is not None else self.values["standard_nominal"][index]
            )
        if nominal is None:
            nominal = 0.0 if zero else self._from_accuracy(index, reading, derived)
        if nominal is None:
            nominal = self.solutions.named_nominal(reading.sample, reading.level, reading.unit)
        if self.records.wide and reading[4:6] == (None, None) and not reading.qualifier:
            self.dropped.setdefault(index, None)
        elif nominal is None and self.profile.standards_need_nominal:
            self._drop(index, f"{quoted(reading.sample)} is no standard for {reading.analyte}")
        whole_curve = self.profile.whole_curve and self.records.wide and reading.response is None
        content = reading.content if self.profile.standards_have_content else None
        return reading._replace(type="standard", nominal=nominal, content=content, whole_curve=whole_curve)

    def _from_accuracy(self, index: int, reading: Reading, derived: dict[object, float]) -> float | None:
        """Accuracy is rounded, so a level keeps the nominal that its first injection gives."""
        accuracy = self.values["accuracy"][index]
        if not (accuracy and reading.content) or abs(accuracy) < 1:
            return None
        nominal = float(f"{100 * reading.content / accuracy:.4g}")
        first = derived.setdefault((reading.analyte, reading.level or reading.sample), nominal)
        return first if abs(first - nominal) <= 0.02 * abs(nominal) else nominal

    def _readings(self) -> list[Reading]:
        records, values = self.records, self.values
        count = len(records.lines)
        solutions = self._solutions()
        moments = self._moments()
        dilutions = [1.0] * count
        for role in records.cells.keys() & {"dilution", "auto_dilution"}:
            dilutions = [d * f if f and f > 0 else d for d, f in zip(dilutions, values[role], strict=True)]
        for index, mark in enumerate(records.cells.get("undiluted", ())):
            if mark and values["content"][index] is not None:
                values["content"][index] *= dilutions[index]
        for index, ratio in enumerate(values["istd_ratio"] if "istd_ratio" in records.cells else ()):
            if (
                ratio
                and ratio > 1e-9
                and values["response"][index]
                and values["istd_response"][index] is None
            ):
                values["istd_response"][index] = values["response"][index] / ratio
        places = range(count)
        fields = zip(
            moments,
            self.samples,
            [solution.kind for solution in solutions],
            self.analytes,
            values["response"],
            values["content"],
            values["nominal"],
            _each(lambda cell: cell.strip()[:40] or self.profile.unit, records.column("unit")),
            records.lines,
            map(self.qualifiers.get, places),
            dilutions,
            values["istd_response"],
            _each(lambda cell: cell.strip()[:40] or None, records.column("level")),
            repeat(False, count),
            map(self.times.approximate.__contains__, places),
            strict=True,
        )
        readings: list[Reading] = list(map(tuple.__new__, repeat(Reading), fields))
        derived: dict[object, float] = {}
        zero_blanks, has_accuracy = self.profile.zero_blanks, "accuracy" in records.cells
        for index, (kind, zero, untyped) in enumerate(solutions):
            if kind == "standard" or (untyped and readings[index].nominal is not None):
                readings[index] = self._standard(index, readings[index], zero, derived)
            elif zero_blanks and kind == "blank" and readings[index].content == 0:
                readings[index] = self._standard(index, readings[index], True, derived)
            elif has_accuracy and kind == "control" and readings[index].nominal is None:
                nominal = self._from_accuracy(index, readings[index], derived)
                readings[index] = readings[index]._replace(nominal=nominal)
        return readings

    def _average(self, readings: list[Reading], places: Sequence[int], growing: bool) -> ReadResult:
        excluded = [key(cell) in _YES for cell in self.records.column("excluded")]
        extra = [self.values[role] for role in ("injection", "mean_content", "mean_response")]
        found = vials([Injection(readings[i], excluded[i], *(column[i] for column in extra)) for i in places])
        skipped = self.records.skipped
        if growing and found and self.options.injections == "mean":
            # The last vial may yet be injected again.
            last = found[-1].injections[0].reading
            waiting = {}
            while found and (reading := found[-1].injections[0].reading).sample == last.sample:
                if reading.analyte in waiting or reading.type == "standard":
                    break
                waiting[reading.analyte] = reading.line
                found.pop()
            self.records.held_line = min(waiting.values(), default=self.records.held_line)
        results: list[Reading] = []
        injections = {}
        for vial in found:
            skipped += [Skipped(i.reading.line, "marked as excluded") for i in vial.injections if i.excluded]
            counted = vial.counted
            if not counted or counted[0].type == "standard" or self.options.injections == "each":
                results += counted
                continue
            if len(vial.injections) > 1:
                injections[len(results)] = counted
            results.append(vial.result())
        return self._result(results, injections)

    def _result(self, readings: list[Reading], injections: dict[int, list[Reading]]) -> ReadResult:
        records = self.records
        skipped = dict.fromkeys([*records.skipped, *filter(None, self.dropped.values())])
        return ReadResult(
            self.found.format,
            readings,
            sorted(skipped, key=lambda row: row.line),
            self.times.file_date,
            records.held_line,
            injections,
            list(records.unused_columns),
        )

    def result(self, growing: bool) -> ReadResult:
        self._check_rows()
        readings = self._readings()
        places: Sequence[int] = range(len(readings))
        if self.profile.repeats == "first":
            seen: dict[tuple[object, ...], int] = {}
            for index, reading in enumerate(readings):
                if seen.setdefault(reading[:4], index) != index:
                    self._drop(index, f"a further signal of {reading.analyte}: the first is taken")
        if self.dropped:
            places = [index for index in places if index not in self.dropped]
        if self.times.newest_first:
            rows = [list(row) for _, row in groupby(places, self.records.lines.__getitem__)]
            places = [index for row in reversed(rows) for index in row]
        per_injection = self.records.cells.keys() & {"injection", "excluded", "mean_content", "mean_response"}
        if self.profile.repeats == "mean" and per_injection:
            return self._average(readings, places, growing)
        return self._result([readings[index] for index in places], {})


def _filled(cells: dict[str, list[str]], role: str, index: int) -> bool:
    return role in cells and bool(cells[role][index].strip())
