"""From a file's fields to its readings, whatever the layout was."""

from collections.abc import Sequence
from itertools import groupby, repeat
from operator import mul

from qcd.model import Reading
from qcd.readers.annotations import annotate, origins
from qcd.readers.fields import Fields, each
from qcd.readers.injections import Injection, results, take_last_vial, vials
from qcd.readers.names import Solution
from qcd.readers.result import ReadResult, Skipped, quoted

_PER_INJECTION = ("injection", "excluded", "mean_content", "mean_response")


class Assembly:
    def __init__(self, fields: Fields) -> None:
        self.fields = fields
        self.profile, self.records, self.values = fields.profile, fields.records, fields.values
        self._derived: dict[tuple[str, str], float] = {}

    def _standard(self, index: int, reading: Reading, zero: bool) -> Reading:
        nominal = self.fields.solutions.configured_nominal(reading.sample, reading.level, reading.analyte)
        if nominal is None:
            nominal = (
                reading.nominal if reading.nominal is not None else self.values["standard_nominal"][index]
            )
        if nominal is None:
            nominal = 0.0 if zero else self._from_accuracy(index, reading)
        if nominal is None:
            nominal = self.fields.solutions.named_nominal(reading.sample, reading.level, reading.unit)
        if self.records.wide and reading.response is reading.content is None and not reading.qualifier:
            self.fields.dropped.setdefault(index, None)
        elif nominal is None and self.profile.standards_need_nominal:
            self.fields.drop(index, f"{quoted(reading.sample)} is no standard for {reading.analyte}")
        summary = self.records.wide or self.records.unpacked
        whole_curve = self.profile.whole_curve and summary and reading.response is None
        if marks := self.records.cells.get("whole_curve"):
            whole_curve = bool(marks[index])
        content = reading.content if self.profile.standards_have_content else None
        return reading._replace(type="standard", nominal=nominal, content=content, whole_curve=whole_curve)

    def _from_accuracy(self, index: int, reading: Reading) -> float | None:
        """Accuracy is rounded, so a level keeps the nominal that its first injection gives."""
        accuracy = self.values["accuracy"][index]
        if not (accuracy and reading.content) or abs(accuracy) < 1:
            return None
        nominal = float(f"{100 * reading.content / accuracy:.4g}")
        first = self._derived.setdefault((reading.analyte, reading.level or reading.sample), nominal)
        return first if abs(first - nominal) <= 0.02 * abs(nominal) else nominal

    def _dilutions(self, solutions: Sequence[Solution]) -> list[float]:
        dilutions = [1.0] * len(solutions)
        parts = self.profile.dilution_parts
        for role in self.records.cells.keys() & {"dilution", "auto_dilution"}:
            factors = [factor + parts if factor and factor > 0 else 1.0 for factor in self.values[role]]
            if role == "auto_dilution":
                # A standard that the dilutor made is reported, like its nominal, at its diluted content.
                marks = self.records.column("undiluted")
                for index, solution in enumerate(solutions):
                    if solution.kind == "standard" and (parts or marks[index]):
                        factors[index] = 1.0
            dilutions = list(map(mul, dilutions, factors))
        return dilutions

    def _readings(self) -> list[Reading]:
        records, values = self.records, self.values
        count = len(records.lines)
        solutions = self.fields.kinds()
        moments = self.fields.moments()
        dilutions = self._dilutions(solutions)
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
            self.fields.samples,
            [solution.kind for solution in solutions],
            self.fields.analytes,
            values["response"],
            values["content"],
            values["nominal"],
            each(lambda cell: cell.strip()[:40] or self.profile.unit, records.column("unit")),
            records.lines,
            map(self.fields.qualifiers.get, places),
            dilutions,
            values["istd_response"],
            each(lambda cell: cell.strip()[:40] or None, records.column("level")),
            repeat(False, count),
            map(self.fields.times.approximate.__contains__, places),
            repeat(None, count),
            strict=True,
        )
        readings: list[Reading] = list(map(tuple.__new__, repeat(Reading), fields))
        zero_blanks, has_accuracy = self.profile.zero_blanks, "accuracy" in records.cells
        for index, (kind, zero, untyped) in enumerate(solutions):
            if kind == "standard" or (untyped and readings[index].nominal is not None):
                readings[index] = self._standard(index, readings[index], zero)
            elif zero_blanks and kind == "blank" and readings[index].content == 0:
                readings[index] = self._standard(index, readings[index], True)
            elif has_accuracy and kind == "control" and readings[index].nominal is None:
                nominal = self._from_accuracy(index, readings[index])
                readings[index] = readings[index]._replace(nominal=nominal)
        annotate(self.fields, readings)
        return readings

    def _in_order(self, readings: list[Reading]) -> Sequence[int]:
        """The places of the readings that count, oldest first."""
        fields = self.fields
        places: Sequence[int] = range(len(readings))
        if self.profile.repeats == "first":
            seen: dict[object, int] = {}
            for index, reading in enumerate(readings):
                if seen.setdefault((reading.time, reading.sample, reading.analyte), index) != index:
                    fields.drop(index, f"a further signal of {reading.analyte}: the first is taken")
        if fields.dropped:
            places = [index for index in places if index not in fields.dropped]
        if fields.times.newest_first:
            rows = [list(row) for _, row in groupby(places, self.records.lines.__getitem__)]
            places = [index for row in reversed(rows) for index in row]
        return places

    def result(self, growing: bool) -> ReadResult:
        fields, records = self.fields, self.records
        readings = self._readings()
        places = self._in_order(readings)
        named = origins(fields, readings, places)
        skipped = [*records.skipped, *filter(None, fields.dropped.values())]
        held_line, injections = records.held_line, dict[int, list[Reading]]()
        if self.profile.repeats == "mean" and records.cells.keys() & _PER_INJECTION:
            extra = [self.values[role] for role in ("injection", "mean_content", "mean_response")]
            excluded = fields.excluded or [False] * len(readings)
            found = vials([Injection(readings[i], excluded[i], *(c[i] for c in extra)) for i in places])
            averaged = fields.options.injections == "mean"
            if growing and averaged:
                held_line = take_last_vial(found) or held_line
            skipped += [Skipped(records.lines[i], "marked as excluded") for i in places if excluded[i]]
            readings, injections = results(found, averaged)
        elif not isinstance(places, range):
            readings = [readings[index] for index in places]
        return ReadResult(
            format=fields.found.format,
            readings=readings,
            skipped=sorted(dict.fromkeys(skipped), key=lambda row: row.line),
            file_date=fields.times.file_date,
            held_line=held_line,
            injections=injections,
            unused_columns=list(records.unused_columns),
            date_order=fields.times.order,
            decimal=fields.decimal,
            origins=named,
            deselected=fields.deselected,
        )
