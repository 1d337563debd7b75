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
_TYPOGRAPHY = str.maketrans("−–\xa0\u202f\u2009’０１２３４５６７８９．，－", "--   '0123456789.,-")
_QUALIFIER = re.compile(
    r"[<>≤≥].*|[-—*#?]+ ?[a-z]?|#.+|n[./ ]{0,2}[abcdfnqr]\.?|[+-]?(?:nan|inf(?:inity)?|∞)|null|none"
    r"|b?(?:[ml]?dl|lo[dq]|ql)|[bau]l+o?q|o/?[rl]|uncal\w*|sat(?:urated|\.)?|err(?:or)?|invalid|fail(?:ed)?"
    r"|missing|high|low|(?:over|under|out of|below|above|not?\b).*",
    re.IGNORECASE,
)


class Unreadable(NamedTuple):
    """A cell that is neither a number nor a qualifier."""

    why: str
    ambiguous: bool = False


Value = float | str | Unreadable | None
"""A number, a qualifier, neither, or an empty cell."""


def _tidy(cell: str) -> str:
    return (cell if cell.isascii() else cell.translate(_TYPOGRAPHY)).strip()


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
                return Unreadable(
                    f"{quoted(cell)} could be a decimal fraction or thousands. "
                    'Set decimal = "," or decimal = "." to say which mark the instrument writes',
                    ambiguous=True,
                )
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

    def column(self, cells: Sequence[str]) -> list[Value]:
        distinct = set(cells)
        known = self._all_plain(distinct) or {cell: self.value(cell) for cell in distinct}
        return list(map(known.__getitem__, cells))

    def _all_plain(self, cells: set[str]) -> dict[str, Value] | None:
        """The common case in bulk: nothing but digits and decimal points."""
        filled = list(cells - {""})
        joined = "".join(filled)
        if self._decimal == "," or joined.strip("0123456789.eE+- "):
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
        return {"": None, **dict(zip(filled, values, strict=True))}
