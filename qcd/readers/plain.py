"""The columns of a table in no known format, told by their cells where the titles leave it open."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from itertools import pairwise

from qcd import units
from qcd.readers import dates, vocabulary
from qcd.readers.columns import Column
from qcd.readers.numbers import is_number
from qcd.readers.profile import Profile, Role
from qcd.readers.titles import is_content_unit, key, split_unit, subject, words

_WHEN: tuple[Role, ...] = ("time", "date")
_DOTTED_CLOCK = re.compile(r"(?:[01]?\d|2[0-3])\.[0-5]\d")
_DATE_ABOVE = re.compile(
    r"(?:^|\t)(?:(?:run|analysis|acquisition|measurement) )?(?:date|datum)(?: acquired| of analysis)?"
    r"(?::? ?\t+|: ?)([^\t]+)",
    re.IGNORECASE,
)


def is_duration(column: Column, date: Column | None) -> bool:
    """Whether a column titled as a time holds minutes or seconds, such as retention times."""
    if not column.is_numeric:
        return False
    if re.search(r"[\[(](?:min|m?s|sec|h)[\])]", column.title, re.IGNORECASE):
        return True
    if date and date.is_numeric and max(column.magnitudes, default=1) < 1:
        return False  # A spreadsheet's count of days, and beside it the part of the day.
    if date and all(map(_DOTTED_CLOCK.fullmatch, column.distinct)):
        steps = [after - before for before, after in pairwise(column.magnitudes)]
        return any(-12 < step < 0 for step in steps) and any(0 < step < 12 for step in steps)
    return column.mostly(lambda cell: re.fullmatch(r"\d{1,4}[.,]\d+|\d{1,3}", cell))


def heading(preamble: Sequence[list[str]]) -> str:
    """The last of these rows that is not empty, if it is a line of text and no row of a table."""
    lines = ([cell for cell in row if cell.strip()] for row in reversed(preamble))
    cells = next(filter(None, lines), [])
    return " ".join(cells) if len(cells) < 3 and not any(map(is_number, cells)) else ""


def date_above(preamble: Iterable[list[str]]) -> str:
    """The run's date, where one line above the table gives it."""
    labelled = (cell for row in preamble for cell in _DATE_ABOVE.findall("\t".join(row[:40])))
    days = {cell.strip() for cell in labelled if (stamp := dates.parse(cell)) and stamp.day}
    return days.pop() if len(days) == 1 else ""


@lru_cache(maxsize=8192)
def is_general(title: str) -> bool:
    """Whether this titles a result without saying of what, as `Final Conc.` and `Peak Area` do."""
    return is_content_title(title) or vocabulary.RESPONSE.fullmatch(subject(title)) is not None


def is_content_title(title: str) -> bool:
    if is_content_unit(title.strip("[]()")):
        return True
    bracketed = re.search(r"[\[(](.+)[\])]", split_unit(title)[0])
    if bracketed and (vocabulary.names_substance(bracketed[1]) or vocabulary.is_aside(bracketed[1])):
        return False
    return vocabulary.CONTENT.fullmatch(subject(title)) is not None


class Roles:
    """Corrects and completes the roles that the titles gave to a table's columns."""

    def __init__(self, profile: Profile, columns: list[Column], by_title: dict[str, int]) -> None:
        self.profile = profile
        self.columns = columns
        self.chosen = {role: columns[place] for role, place in by_title.items()}
        self.set_aside: set[Column] = set()
        """Columns that lost a role, and are no analytes for that."""
        self.doubts: list[str] = []
        self._sample()
        self._time()
        self._analyte()
        self._statistic()
        self._dilution()

    @property
    def places(self) -> dict[str, int]:
        return {role: column.place for role, column in self.chosen.items()}

    @property
    def free(self) -> list[Column]:
        taken = {*self.chosen.values(), *self.set_aside}
        return [column for column in self.columns if column not in taken]

    def _titled(self, role: Role) -> list[Column]:
        """The free columns with one of the profile's titles for a role, in its order of preference."""
        ranks = {key(str(title)): rank for rank, title in enumerate(self.profile.columns.get(role, ()))}
        ranked = ((ranks.get(key(split_unit(column.title)[0])), column.place) for column in self.free)
        return [self.columns[place] for _, place in sorted(pair for pair in ranked if pair[0] is not None)]

    def _matching(self, test: Callable[[str], object]) -> list[Column]:
        return [column for column in self.free if test(column.subject)]

    def _replace(self, role: str, column: Column | None) -> None:
        if role in self.chosen:
            self.set_aside.add(self.chosen.pop(role))
        if column:
            self.chosen[role] = column

    def _sample(self) -> None:
        """A column of names goes before one that is empty or only counts."""
        sample = self.chosen["sample"]
        others = [*self._titled("sample"), *self._matching(vocabulary.SAMPLE.fullmatch)]
        files = self._matching(vocabulary.FILE_NAME.fullmatch)
        if files and sample.filled and len(sample.filled) < len(sample.cells):
            self.chosen.setdefault("sample_id", files[0])
        if not sample.filled:
            if named := [column for column in (*others, *files) if column.filled]:
                self._replace("sample", named[0])
        elif others and sample.is_counter:
            # Beside a number that comes several times, "Name" is the analyte's.
            once_each = sample.magnitudes[0] <= 1 and len(sample.distinct) == len(sample.filled)
            for column in others:
                vague = vocabulary.VAGUE_SAMPLE.fullmatch(column.subject)
                explicit = not vague and (sample.magnitudes[0] <= 1 or max(sample.magnitudes) < 1000)
                if column.is_text and (
                    explicit or (once_each and not column.mostly(vocabulary.is_substance))
                ):
                    self._replace("sample", column)
                    break

    def _time(self) -> None:
        """The time of measurement: not a duration, and under an unknown title if no known one gives it."""
        chosen = self.chosen
        while "time" in chosen and is_duration(chosen["time"], chosen.get("date")):
            self._replace("time", next(iter(self._titled("time")), None))
        for role in _WHEN:
            if role in chosen and not chosen[role].filled:
                self._replace(role, next((c for c in self._titled(role) if c.filled), chosen[role]))
        free = [column for column in self.free if not vocabulary.OTHER_OCCASION.search(words(column.title))]
        if not free:
            return
        given = [chosen[role] for role in _WHEN if role in chosen]
        dated, clocked = any(c.has_dates for c in given), any(c.has_clocks for c in given)
        if not (dated and clocked):
            stamps = [column for column in free if column.has_dates and column.has_clocks]
            if dated:
                titled_so = (vocabulary.TIME, vocabulary.MEASURED_AT)
                stamps = [c for c in stamps if any(pattern.search(c.subject) for pattern in titled_so)]
            if stamp := self._one_time(stamps):
                self._replace("time", stamp)
                return
        if not dated and (day := self._one_time([column for column in free if column.has_dates])):
            self._replace("date", day)
        if not clocked:
            titled = (column for column in free if vocabulary.TIME.search(column.subject))
            if clock := self._one_time([c for c in titled if c.has_clocks and not c.has_dates]):
                if "time" in chosen and "date" not in chosen:
                    chosen["date"] = chosen.pop("time")
                self._replace("time", clock)

    def _one_time(self, candidates: list[Column]) -> Column | None:
        candidates = [c for c in candidates if vocabulary.MEASURED_AT.search(c.subject)] or candidates
        starts = [column for column in candidates if re.search("start|begin", column.subject)]
        if len(starts) == 1:
            return starts[0]
        if any(column.cells != candidates[0].cells for column in candidates):
            self.doubts.append(f"{candidates[0]} and {candidates[1]} could each be the time of measurement")
        return candidates[0] if candidates else None

    def _analyte(self) -> None:
        """Where one column holds all the results, another may say what each is of."""
        if not any(is_general(column.title) for column in self.columns):
            return
        if "analyte" not in self.chosen:
            named = [column for column in self._matching(vocabulary.ANALYTE.fullmatch) if column.is_text]
            if len(named) == 1:
                self.chosen["analyte"] = named[0]
        elif not self.chosen["analyte"].filled:
            others = (*self._titled("analyte"), *self._matching(vocabulary.ANALYTE.fullmatch))
            self._replace("analyte", next((c for c in others if c.is_text), self.chosen["analyte"]))

    def _statistic(self) -> None:
        """The column that marks rows as a mean or a deviation. `SD` alone may be somebody's initials."""

        def marks(cell: str) -> bool:
            label = words(cell)
            return bool(
                vocabulary.MEAN.fullmatch(label) or (len(label) > 2 and vocabulary.SPREAD.fullmatch(label))
            )

        for column in (*self.free, *(self.chosen[role] for role in ("type", "level") if role in self.chosen)):
            if any(marks(cell) for cell in set(column.filled) if cell[-1] > "9" or cell[-1] in "%.)"):
                self.chosen["statistic"] = column
                return

    def _dilution(self) -> None:
        factors = [
            column for column in self._matching(vocabulary.DILUTION.fullmatch) if column.mostly(_has_digit)
        ]
        if len(factors) == 1:
            self.chosen.setdefault("dilution", factors[0])

    def complete_long(self) -> None:
        """Find what belongs to the one column of results: the content beside a response, its unit and so on."""
        chosen = self.chosen
        contents = [c for c in self.free if c.is_numeric and is_content_title(c.title)]
        contents = [c for c in contents if not vocabulary.MEAN.fullmatch(c.subject)] or (
            [] if "response" in chosen else contents
        )
        worded = (
            "content" in chosen and chosen["content"].is_text and not chosen["content"].mostly(_has_digit)
        )
        final = [column for column in contents if vocabulary.LAST_WORD.search(words(column.title))]
        outdone = len(final) == 1 and "analyte" not in chosen and "content" in chosen
        if contents and ("content" not in chosen or worded or (outdone and "conc" in final[0].subject)):
            final = final or contents
            if len(final) > 1:
                self.doubts.append(f"{final[0]} and {final[1]} could each be the result")
            self._replace("content", final[0])
        if "response" not in chosen:
            responses = [c for c in self._matching(vocabulary.RESPONSE.fullmatch) if c.is_numeric]
            if len(responses) == 1:
                chosen["response"] = responses[0]
        if "nominal" not in chosen and "content" in chosen and "calc" in chosen["content"].subject:
            self._replace("nominal", next(iter(self._matching(vocabulary.NOMINAL.fullmatch)), None))
        if "content" in chosen:
            self._unit(chosen["content"])

    def _unit(self, content: Column) -> None:
        """The content's own unit, not that of a weight or of a reading before dilution."""
        unit = self.chosen.get("unit")
        beside = self.columns[content.place + 1 : content.place + 2]
        for column in (c for c in beside if c in self.free):
            if column.has_units if column.filled else vocabulary.UNIT.search(column.subject):
                self._replace("unit", column)
                return
        if unit in beside:
            return
        others = [c for c in self._matching(vocabulary.UNIT.search) if c.has_units]
        of_content = [c for c in others if is_content_title(vocabulary.UNIT.sub("", c.subject))]
        if len(of_content) == 1 and (unit is None or vocabulary.UNIT.fullmatch(unit.subject)):
            self._replace("unit", of_content[0])
        elif unit and unit.place and unit.filled and self.columns[unit.place - 1].is_numeric:
            for_contents = unit.mostly(lambda cell: is_content_unit(cell) or cell.startswith("%"))
            titled = split_unit(content.title)[1]
            if unit.mostly(_measures_no_content) or (titled and not (for_contents and _same(unit, titled))):
                self._replace("unit", None)
        unit = self.chosen.get("unit")
        for other in others if unit else ():
            if unit and key(other.title) == key(unit.title) and other.cells != unit.cells:
                self.doubts.append(f"two columns are titled {unit}, and neither stands beside {content}")


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def _measures_no_content(unit: str) -> bool:
    return re.fullmatch(r"[kmµu]?[gl]|m?(?:abs|au)|nm|min|cps|counts", unit, re.IGNORECASE) is not None


def _same(column: Column, unit: str) -> bool:
    return all(units.factor(cell, unit) == 1 for cell in column.distinct)
