"""Numbers with either decimal mark, and the words that stand in place of one."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from qcd.readers.result import quoted

LARGEST = 1e30
"""No instrument reports more, and sums of squares stay finite below it."""

_PLAIN = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_WHOLE_BY_POINTS = re.compile(r"0|-?[1-9]\d{0,2}(?:\.\d{3})*", re.ASCII)
_THOUSANDS_HINT = re.compile(r"\.\d{3}\.|\n\s*\d{3}\s*\n")
_NOT_PLAIN = re.compile(r"[^0-9.eE+\- ]")
_TYPOGRAPHY = str.maketrans("−–\xa0\u202f\u2009’０１２３４５６７８９．，－", "--   '0123456789.,-")
_QUALIFIER = re.compile(
    r"[<>≤≥].*|[-—*#?]+ ?[a-z]?|#.+|n[./ ]{0,2}[abcdfnqr]\.?|[+-]?(?:nan|inf(?:inity)?|∞)|null|none"
    r"|b?(?:[ml]?dl|lo[dq]|ql)|[bau]l+o?q|o/?[rl]|uncal\w*|sat(?:urated|\.)?|err(?:or)?|invalid|fail(?:ed)?"
    r"|missing|high|low|(?:over|under|out of|below|above|not?\b).*",
    re.IGNORECASE,
)
_UNDILUTED = re.compile(
    r"[-—]+|#?n[./ ]{0,2}a\.?|nan|null|none|no|neat|undil\w*|unverd\w*|off|false", re.IGNORECASE
)
_DILUTION = re.compile(
    r"(?:df|dil\.?|[x×*]) ?=? ?(?P<times>[\d.,]+)|(?P<fold>[\d.,]+) ?(?:[x×]|-? ?(?:fold|fach|times))"
    r"|(?P<part>[1-9]\d*) ?(?:[:/]|in|to|zu) ?(?P<whole>[\d.,]+)|(?P<sample>[1-9]\d*) ?\+ ?(?P<diluent>[\d.,]+)"
    # A spreadsheet turns 1:10 into ten past one.
    r"|0?1:(?P<minutes>\d\d):00",
    re.IGNORECASE,
)


def is_word(cell: str) -> bool:
    """Whether a cell is plain words, and so no damaged number."""
    return re.fullmatch(r"[^\W\d_]{3,20}(?:[ -][^\W\d_]{1,20}){0,4}[.!]?", cell.strip()) is not None


class Unreadable(NamedTuple):
    """A cell that is neither a number nor a qualifier."""

    why: str
    ambiguous: bool = False


Value = float | str | Unreadable | None
"""A number, a qualifier, neither, or an empty cell."""


def _tidy(cell: str) -> str:
    text = (cell if cell.isascii() else cell.translate(_TYPOGRAPHY)).strip()
    return text[:-1].rstrip() if text.endswith("%") and _PLAIN.fullmatch(text[:-1].rstrip()) else text


def is_number(cell: str) -> bool:
    text = _tidy(cell)
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def is_qualifier(cell: str) -> bool:
    return _QUALIFIER.fullmatch(_tidy(cell)) is not None


def _shown_mark(text: str) -> str | None:
    """The decimal mark that this number proves."""
    if _EITHER.fullmatch(text):
        return None
    if _PLAIN.fullmatch(text):
        return "." if "." in text else "," if "," in text else None
    if grouped := _GROUPED.fullmatch(text):
        return grouped[2] or {".": ",", ",": "."}.get(grouped[1])
    return None


def _ambiguous(cell: str) -> Unreadable:
    return Unreadable(
        f"{quoted(cell)} could be a decimal fraction or thousands. "
        'Set decimal = "," or decimal = "." to say which mark the instrument writes',
        ambiguous=True,
    )


def _may_group_by_points(cells: set[str]) -> bool:
    """Whether a column's own numbers speak for 4.100 being thousands, whatever other columns show.

    So does 1.250.000. So does 820, if none is like 8200 or 0.82: no one format gives both 820 and 4.100.
    """
    if not _THOUSANDS_HINT.search("\n".join(["", *cells, ""])):
        return False
    numbers = set()
    for text in map(str.strip, cells):
        if _WHOLE_BY_POINTS.fullmatch(text):
            numbers.add(text)
        elif is_number(text):
            return False
    return any(text.count(".") > 1 for text in numbers) or (
        any(len(text) == 3 for text in numbers if text.isdecimal())
        and any("." in text and text.endswith("0") for text in numbers)
    )


def _is_unsettled(cell: str, value: Value) -> bool:
    """Whether a cell like 4.100 was taken for a fraction."""
    return bool(_EITHER.fullmatch(cell.strip())) and isinstance(value, float) and abs(value) < 1000


class Numbers:
    """Reads the numbers of one file. `columns` settle what 1,234 means, if that comes up."""

    def __init__(
        self,
        columns: Iterable[Sequence[str]],
        separator: str | None,
        decimal: str | None,
        flags: str | None = None,
    ) -> None:
        self._columns = columns
        self._separator = separator
        self._decimal = decimal
        self._flags = re.compile(rf"(?<=\d) ?(?:{flags})$") if flags else None

    @cached_property
    def _shown(self) -> Counter[str | None]:
        return Counter(_shown_mark(_tidy(cell)) for cell in set(chain.from_iterable(self._columns)))

    @cached_property
    def _only_points(self) -> bool:
        """Nothing in the file could show a decimal comma."""
        joined = "\n".join(chain.from_iterable(self._columns))
        return joined.isascii() and "," not in joined and not re.search(r"\.\d{3}\.", joined)

    def telling_mark(self) -> str | None:
        """The decimal mark of the first number that shows one, unless it goes without saying."""
        if self._separator in (None, ","):
            return None
        marks = (_shown_mark(_tidy(cell)) for cell in chain.from_iterable(self._columns) if cell)
        mark = next(filter(None, marks), None)
        return mark if mark == "," or self._separator == ";" else None

    def _is_decimal(self, mark: str) -> bool | None:
        """Whether the mark in a number like 1,234 is the decimal one; None if nothing tells."""
        in_workbook = self._separator is None
        if in_workbook and mark == ".":
            return True
        if self._decimal:
            return mark == self._decimal
        if mark == "." and self._separator != ";" and self._only_points:
            return True
        same, other = self._shown[mark], self._shown["," if mark == "." else "."]
        if same:
            return True if same >= other or in_workbook else None
        if other and not in_workbook:
            # One stray 0,5 must not turn a file of 1.234s into thousands.
            return False if mark == "," or self._separator != "," else None
        # Semicolons between the cells hint at a country where the point groups thousands.
        return True if mark == "." and self._separator != ";" else None

    def value(self, cell: str) -> Value:
        text = _tidy(cell)
        if not text:
            return None
        if _QUALIFIER.fullmatch(text):
            return text[:60]
        if self._flags:
            text = self._flags.sub("", text)
        mark = _shown_mark(text)
        if _EITHER.fullmatch(text):
            decimal = self._is_decimal(text[-4])
            if decimal is None:
                return _ambiguous(cell)
            mark = text[-4] if decimal else None
        elif not is_number(text):
            return Unreadable(f"{quoted(cell)} is not a number")
        elif self._decimal and self._separator and mark not in (None, self._decimal):
            return Unreadable(f'{quoted(cell)} is not a number with decimal = "{self._decimal}"')
        for grouping in ".,' ":
            if grouping != mark:
                text = text.replace(grouping, "")
        number = float(text.replace(",", "."))
        return number if abs(number) <= LARGEST else Unreadable(f"{quoted(cell)} is too large for a result")

    def dilution(self, cell: str) -> Value:
        """A dilution factor, also where it is written 1:10, 1/10, 1+9 or 10x. None if there is no dilution."""
        text = _tidy(cell)[:60]
        if not text or _UNDILUTED.fullmatch(text):
            return None
        written = _DILUTION.fullmatch(text)
        parts = {name: part for name, part in written.groupdict().items() if part} if written else {"": text}
        factor = self.value(list(parts.values())[-1])
        if isinstance(factor, Unreadable) and factor.ambiguous:
            return factor
        if isinstance(factor, float):
            factor = (factor + float(parts.get("sample", 0))) / float(
                parts.get("part", parts.get("sample", 1))
            )
            # 10:1 is ten parts of the sample to some, and a tenfold dilution to others.
            if factor >= (1 if "part" in parts else 0) and "%" not in cell:
                return factor
        return Unreadable(f"{quoted(cell)} is not a dilution such as 10, 1:10 or 10x")

    def dilutions(self, cells: Sequence[str]) -> list[Value]:
        known = {cell: self.dilution(cell) for cell in set(cells)}
        return list(map(known.__getitem__, cells))

    def column(self, cells: Sequence[str]) -> list[Value]:
        distinct = set(cells)
        known = self._all_plain(distinct) or {cell: self.value(cell) for cell in distinct}
        if self._separator and not self._decimal and _may_group_by_points(distinct):
            known |= {cell: _ambiguous(cell) for cell in distinct if _is_unsettled(cell, known[cell])}
        return list(map(known.__getitem__, cells))

    def _all_plain(self, cells: set[str]) -> dict[str, Value] | None:
        """The common case in bulk: nothing but digits and decimal points."""
        filled = list(cells - {""})
        joined = "".join(filled)
        if self._decimal == "," or _NOT_PLAIN.search(joined):
            return None
        try:
            values = list(map(float, filled))
        except ValueError:
            return None
        if max(map(abs, values), default=0) > LARGEST:
            return None
        proofs = ("." in cell and _shown_mark(cell.strip()) == "." for cell in filled)
        if "." in joined and not self._is_decimal(".") and not any(proofs):
            return None
        known: dict[str, Value] = dict(zip(filled, values, strict=True))
        known[""] = None
        return known
