"""Signs that a table in no known format does not mean what its titles suggest.

Each check returns its doubt as part of a sentence, or None.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import groupby, pairwise, product
from statistics import fmean, median, stdev

from qcd import units
from qcd.readers import vocabulary
from qcd.readers.columns import Column, magnitude
from qcd.readers.names import CHECK, is_quality_name
from qcd.readers.numbers import is_number
from qcd.readers.plain import Roles, is_content_title, is_general
from qcd.readers.result import quoted
from qcd.readers.titles import is_content_unit, key, split_unit, words


def _examples(column: Column) -> str:
    return " and ".join(map(quoted, column.distinct[:2]))


def _ends_in_statistics(cells: Sequence[str]) -> bool:
    """Whether the last two are the mean and the standard deviation of the others, as far as rounding shows."""
    values = [value for cell in cells if (value := magnitude(cell)) is not None]
    if len(values) < len(cells):
        return False
    *singles, stated_mean, stated_sd = values
    rounding = 10.0 ** -max(len(re.sub(r"^\d*[.,]?", "", cell)) for cell in cells[:-2])
    return (
        0 < 10 * stated_sd < stated_mean
        and abs(stated_mean - fmean(singles)) <= rounding
        and abs(stated_sd - stdev(singles)) <= rounding
    )


class Doubts:
    """Checks one table. `results` are the columns taken for results; `unnamed` says that nothing names their analyte."""

    def __init__(self, roles: Roles, results: Sequence[Column], *, wide: bool, unnamed: bool) -> None:
        self.roles = roles
        self.results = results
        self.wide = wide
        self.unnamed = unnamed
        self.sample = roles.chosen["sample"]
        self.unused = [column for column in roles.free if column not in results]
        self.named = [column for column in results if column.filled and not is_general(column.title)]
        """The columns of results that are titled by something else than "Result" or "Area"."""
        self.analytes_known = "analyte" in roles.chosen or any(
            vocabulary.is_analyte(c.title) for c in self.named
        )
        self.vague = vocabulary.VAGUE_SAMPLE.fullmatch(self.sample.subject) is not None

    @cached_property
    def _has_quality_names(self) -> bool:
        return any(map(is_quality_name, self.sample.distinct))

    def first(self) -> str | None:
        """The most telling doubt about the table, if there is any."""
        if not self.sample.cells:
            return None
        checks = (
            self._grid,
            self._settings,
            self._no_names,
            self._names_elsewhere,
            self._repeated_titles,
            self._second_titles,
            self._unmarked_statistics,
            self._peak_table,
            self._merged_analytes,
            self._merged_signals,
            self._merged_quantities,
            self._trace,
            self._unused_results,
            self._no_analytes,
        )
        return next(filter(None, (check() for check in checks)), None) or next(iter(self.roles.doubts), None)

    def _grid(self) -> str | None:
        numbered = [c for c in self.results if is_number(re.sub(r" ?(?:nm|cm-1)$|^X(?=\d{3})", "", c.title))]
        if self.wide and 2 * len(numbered) > len(self.results):
            return f"its columns are titled by numbers such as {numbered[0]}, like a plate or a spectrum"
        return None

    def _settings(self) -> str | None:
        def is_setting(name: str) -> bool:
            return name.endswith((":", "=")) or vocabulary.SETTING.fullmatch(words(name)) is not None

        title = self.sample.title
        if self.sample.mostly(is_setting) and (len(self.sample.distinct) > 1 or title.endswith(":")):
            return f"{_examples(self.sample)} under {self.sample} look like settings, not samples"
        return None

    def _no_names(self) -> str | None:
        sample = self.sample
        if sample.mostly(lambda cell: re.fullmatch(r"-?\d+[.,]\d{3,}|-?0[.,]\d+", cell)) and not (
            self.analytes_known and sample.subject != "sample"
        ):
            return f"{sample} holds measured values such as {_examples(sample)}, not names"
        if len(sample.distinct) > 1 and not self.analytes_known and sample.mostly(vocabulary.is_substance):
            return f"{sample} holds analytes such as {_examples(sample)}, not samples"
        for column in (
            self.named if self.wide and not (self.analytes_known or self._has_quality_names) else ()
        ):
            if CHECK.search(column.title):
                return f"{column} looks like a control, so the samples seem to stand side by side"
        return None

    def _names_elsewhere(self) -> str | None:
        """The names of controls and blanks stand in a column that was not taken for the names."""
        sample = self.sample
        if not self.unused or self._has_quality_names:
            return None
        nameless = sample.is_counter or len(sample.distinct) == 1
        types = {key(word) for meant in self.roles.profile.types.values() for word in meant}
        for column in (column for column in self.unused if column.is_text):
            titled = self.vague and vocabulary.SAMPLE.fullmatch(column.subject)
            telling = (
                nameless
                and len(column.distinct) > 1
                and any(map(is_quality_name, column.distinct))
                and not column.mostly(lambda cell: key(cell) in types)
                and not re.search(r"comment|note|remark|file|status|flag", column.subject)
            )
            if titled or telling:
                return f"{sample} and {column} could each hold the samples' names"
        return None

    def _repeated_titles(self) -> str | None:
        """Channels or tables side by side, of which only the first would be read."""
        for taken in (self.sample, *self.results):
            if self.wide and taken is not self.sample and vocabulary.may_be_analyte(taken.title):
                continue
            for other in (*self.unused, *self.results):
                twin = other is not taken and key(other.title) == key(taken.title)
                if twin and other.distinct and other.cells != taken.cells and not self._in_runs(taken):
                    return f"several columns are titled {taken}, and nothing says what each is of"
        return None

    def _second_titles(self) -> str | None:
        """A title spans several columns, and the row below says what each of them holds."""
        if self.sample.cells[0]:
            return None
        for before, column in pairwise(self.roles.columns):
            titled_below = all(c.cells[0] and not is_number(c.cells[0]) for c in (before, column))
            if before in self.results and not column.title and titled_below and column.magnitudes:
                below = f"{quoted(before.cells[0])} and {quoted(column.cells[0])}"
                return f"{before} stands above a second row of titles, {below}"
        return None

    def _unmarked_statistics(self) -> str | None:
        """Replicates, their mean and their deviation under one name, with no column to say which is which."""
        if not self.wide or len(self.results) < 2 or "statistic" in self.roles.chosen:
            return None
        names = self.sample.cells
        for count, end in product((4, 5), range(4, min(len(names), 200) + 1)):
            if end >= count and len(set(names[end - count : end])) == 1 and names[end - 1]:
                fitting = sum(_ends_in_statistics(column.cells[end - count : end]) for column in self.results)
                if fitting > 1 and 2 * fitting >= len(self.results):
                    return f"rows of {quoted(names[end - 1])} hold a mean and a deviation, and no column marks them"
        return None

    def _in_runs(self, column: Column) -> bool:
        """Whether the analyte's column is repeated with this one, so that all are read."""
        analyte = self.roles.chosen.get("analyte")
        titles = [key(other.title) for other in self.roles.columns]
        return (
            analyte is not None
            and column is not self.sample
            and titles.count(key(analyte.title)) == titles.count(key(column.title))
        )

    def _peak_table(self) -> str | None:
        """Rows at different retention times are different substances."""
        if self.analytes_known:
            return None
        for column in (*self.unused, *self.roles.set_aside):
            if vocabulary.RETENTION.fullmatch(column.subject) or column.subject == "time":
                times = [time for time in column.magnitudes if time]
                of_peaks = self.vague and column.subject != "time" and not self._has_quality_names
                if times and (of_peaks or max(times) > 1.2 * min(times)):
                    return (
                        f"{column} shows its rows to be different peaks, and no column is known to name them"
                    )
        return None

    def _differs_within(self, column: Column, *groups: Column) -> bool:
        """Whether successive rows that agree in `groups` differ in this column."""
        rows = zip(column.cells, *(group.cells for group in groups), strict=True)
        return any(len({row[0] for row in run} - {""}) > 1 for _, run in groupby(rows, lambda row: row[1:]))

    def _is_crossed(self, column: Column) -> bool:
        """Whether most samples come once with each of the column's few values, as they do with analytes."""
        seen = defaultdict(set)
        for name, cell in zip(self.sample.cells, column.cells, strict=True):
            if name and cell:
                seen[name].add(cell)
        repeated = [cells for cells in seen.values() if len(cells) > 1]
        recurs = len(column.distinct) < len(column.filled) or len(seen) == 1
        return recurs and 2 * len(repeated) >= len(seen) > 0

    def _sets_the_level(self, column: Column) -> bool:
        """Whether a sample's results differ with this column by more than repeats would."""
        levels: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
        for name, cell, result in zip(self.sample.cells, column.cells, self.results[0].cells, strict=True):
            if cell and (value := magnitude(result)) is not None:
                levels[name][cell].append(value)
        medians = [list(map(median, by_cell.values())) for by_cell in levels.values() if len(by_cell) > 1]
        return 2 * sum(max(values) > 1.25 * min(values) for values in medians) >= len(medians) > 0

    def _may_name_analytes(self, column: Column) -> bool:
        subject = column.subject
        if vocabulary.SIGNAL.fullmatch(subject):
            return (self.unnamed and subject != "mass") or (
                self._is_crossed(column) and len(column.distinct) < len(column.filled)
            )
        if vocabulary.MAYBE_ANALYTE.fullmatch(subject) or vocabulary.ANALYTE.fullmatch(subject):
            return (self.unnamed and column.is_text) or (
                not column.has_fractions and self._is_crossed(column)
            )
        if not column.is_text or vocabulary.REMARK.search(subject):
            return False
        if column.mostly(vocabulary.is_substance):
            return True
        return self._is_crossed(column) and (subject == "name" or self._sets_the_level(column))

    def _merged_analytes(self) -> str | None:
        if self.analytes_known:
            return None
        for column in self.unused:
            if len(column.distinct) > 1 and self._may_name_analytes(column):
                return f"{column} seems to say what was measured ({_examples(column)}), and its title is not known"
        unit = self.roles.chosen.get("unit")
        if self.unnamed and unit and unit.has_units:
            kinds = [cell for cell in unit.distinct if units.is_unit(cell)]
            for other in kinds[1:]:
                if units.factor(other, kinds[0], "mg/l") is None and self._is_crossed(unit):
                    return f"its results are in {quoted(kinds[0])} and {quoted(other)}, and no column names the analytes"
        return None

    def _merged_signals(self) -> str | None:
        analyte = self.roles.chosen.get("analyte")
        for column in self.unused if analyte else ():
            signal = vocabulary.SIGNAL.fullmatch(column.subject) and len(column.distinct) > 1
            few = 2 * len(column.distinct) <= len(column.filled) or len(self.sample.distinct) == 1
            if analyte and signal and few and self._differs_within(column, self.sample, analyte):
                return f"one analyte of one sample has several rows that differ in {column}"
        return None

    def _merged_quantities(self) -> str | None:
        """A row of intensities and a row of contents for each sample."""
        for column in self.unused:
            if len(column.distinct) > 1 and column.is_text and column.mostly(is_general):
                return f"{column} shows its rows to hold different quantities ({_examples(column)})"
        return None

    def _trace(self) -> str | None:
        """One sample's signal at even steps of time or wavelength."""
        if 10 * len(self.sample.distinct) > len(self.sample.cells) or self.roles.chosen.keys() & {
            "time",
            "date",
        }:
            return None
        for column in (*self.unused, *self.roles.set_aside):
            steps = Counter(round(after - before, 6) for before, after in pairwise(column.magnitudes))
            step, count = next(iter(steps.most_common(1)), (0, 0))
            if step not in (0, 1) and 5 * count >= 4 * len(column.cells):
                return f"{column} goes in even steps, as in a chromatogram or a spectrum"
        return None

    def _unused_results(self) -> str | None:
        chosen = self.roles.chosen
        numeric = [column for column in self.unused if column.title and column.is_numeric]
        if not self.wide and "content" not in chosen:
            for column in numeric:
                if is_content_unit(split_unit(column.title)[1]) and not vocabulary.is_aside(column.title):
                    return f"{column} looks like a result, and would not be read"
                if vocabulary.ANY_DILUTION.search(column.subject) and len(column.distinct) > 1:
                    return f"{column} looks like a dilution, and would not be applied"
        if self.unnamed and len(self.results) == 1 and not split_unit(self.results[0].title)[1]:
            measured = [column for column in numeric if self._looks_measured(column)]
            if len(measured) > 1 and "unit" not in chosen:
                return f"{measured[0]} and {measured[1]} look like results, and only {self.results[0]} would be read"
        if not any(column.distinct for column in self.results):
            for column in numeric:
                if is_content_title(column.title) or self._looks_measured(column):
                    return f"{self.results[0]} holds no number, and {column} would not be read"
        return None

    def _looks_measured(self, column: Column) -> bool:
        return column.has_fractions and not (
            vocabulary.is_aside(column.title)
            or is_general(column.title)
            or vocabulary.CIRCUMSTANCE.fullmatch(column.subject)
            or any(re.fullmatch(pattern, column.title, re.I) for pattern in self.roles.profile.ignore)
        )

    def _no_analytes(self) -> str | None:
        """Any table has columns of numbers. Something must speak for their being a laboratory's results."""
        if self.analytes_known:
            return None
        technical = [c for c in self.unused if c.is_numeric and vocabulary.TECHNICAL.search(c.subject)]
        bare = all(column.subject in ("value", "amount", "height") for column in self.results)
        if bare and len(self.sample.distinct) > 2 and set(self.results[0].magnitudes) == {1}:
            return f"{self.results[0]} is 1 in every row, as in a list of samples yet to be measured"
        with_unit = any(vocabulary.may_be_analyte(column.title) for column in self.results)
        laboratory = self.roles.chosen.keys() & {"time", "date"} or with_unit or self._has_quality_names
        if (self.wide and len(technical) > 1) or ((self.wide or bare) and self.vague and not laboratory):
            return f"nothing shows that {(self.named or self.results)[0]} holds the results of an analyte"
        return None
