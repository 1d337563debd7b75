"""A workbook's cell as text, with what its number format adds to its meaning."""

import re
from datetime import datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

_LITERAL = re.compile(r'"[^"]*"|\\.|_.|\*.')
_PADDED = re.compile(r'((?:"[^"]*"|\\.)*)(0+)')
_UNITS_OF_TIME = re.compile(r"\[(?:h+|m+|s+)\]", re.IGNORECASE)
_DAY_ZERO = datetime(1899, 12, 30)
_DAYS_TO_1904 = 1462


class NumberFormat(NamedTuple):
    is_date: bool = False
    is_percent: bool = False
    digits: int = 0
    """The length to which zeros pad a whole number."""
    prefix: str = ""
    """Text before the number: that of a code like `S-0042`, or the `<` of a result below a limit."""


@lru_cache(maxsize=1024)
def number_format(code: str) -> NumberFormat:
    """What a format such as `0.00%` or `dd.mm.yyyy` does. Rounding is left out: the stored digits are kept."""
    bare = re.sub(r"\[[^\]]*\]", "", _LITERAL.sub("", code[:255])).partition(";")[0]
    if re.search("[dmyhs]", re.sub("general|standard", "", bare, flags=re.I), re.I) or _UNITS_OF_TIME.match(
        code
    ):
        return NumberFormat(is_date=True)
    if bound := re.match(r'(?:"([<>]) ?"|\\?([<>]))[^;]*$', code):
        return NumberFormat(is_percent="%" in bare, prefix=bound[1] or bound[2])
    if padded := _PADDED.fullmatch(code[:60]):
        return NumberFormat(digits=len(padded[2]), prefix=re.sub(r'["\\]', "", padded[1]))
    return NumberFormat(is_percent="%" in bare)


def moment_text(moment: datetime) -> str:
    return moment.date().isoformat() if moment.time() == time() else str(moment)


def _date_text(days: float, from_1904: bool) -> str:
    clock = timedelta(milliseconds=round(days % 1 * 86_400_000))
    if days < 1:
        return str((_DAY_ZERO + clock).time())
    # Spreadsheets count a 29 February 1900.
    whole_days = int(days) + (_DAYS_TO_1904 if from_1904 else days < 60)
    return moment_text(_DAY_ZERO + timedelta(whole_days) + clock)


def number_text(number: float, shown_as: NumberFormat, from_1904: bool = False) -> str:
    """`from_1904` says that the workbook counts its days from that year."""
    if shown_as.is_date and 0 <= number < 1e6:
        return _date_text(number, from_1904)
    if shown_as.is_percent and abs(number) < 1e15:
        return f"{shown_as.prefix}{(Decimal(f'{number:.15g}') * 100).normalize():f}%"
    if number.is_integer() and abs(number) < 1e15:
        return f"{shown_as.prefix}{int(number):0{shown_as.digits}}"
    return f"{shown_as.prefix}{number}"
