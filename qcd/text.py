"""Numbers, times and lists as people read them, the same in messages, mails, reports and pages."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta, tzinfo
from decimal import Decimal
from itertools import pairwise
from typing import TypeVar
from zoneinfo import ZoneInfo

from qcd.clock import moment

MISSING = "–"

_Cell = TypeVar("_Cell")
_UNITS = (("d", 86400), ("h", 3600), ("min", 60), ("s", 1))
_NUMBER = re.compile(r" *[+-]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][+-]?[0-9]+)? *")
# Some spreadsheets skip leading blanks, and read the full-width signs as formulas too.
_FORMULA = re.compile(r"[\t\r\n]|[\s\x00-\x1f\ufeff]*[=+\-@＝＋－＠]")
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_CONTROLS = bytes(code for code in range(128) if _UNPRINTABLE.match(chr(code)))


def number(value: float | None, digits: int = 4, *, signed: bool = False) -> str:
    """To `digits` significant digits, without trailing zeros. Digits before the point are all kept."""
    if value is None or math.isnan(value):
        return MISSING
    if value == 0:
        return "0"
    sign = "-" if value < 0 else "+" if signed else ""
    size = abs(value)
    if math.isinf(size):
        return f"{sign}∞"
    shown = f"{size:.{digits}g}"
    if "e" not in shown:
        return sign + shown
    mantissa, exponent = shown.split("e")
    if -6 <= int(exponent) < 0:
        return f"{sign}{Decimal(shown):f}"
    if 0 <= int(exponent) < 12:
        return f"{sign}{size:.0f}"
    return f"{sign}{mantissa}e{int(exponent)}"


def digits_apart(value: float, *limits: float | None, least: int = 4) -> int:
    """The significant digits that it takes to see that a value is not on any of these limits."""
    others = [limit for limit in limits if limit is not None and limit != value]
    apart = (d for d in range(least, 12) if all(number(value, d) != number(limit, d) for limit in others))
    return next(apart, 12)


def percent(fraction: float | None, digits: int = 3, *, signed: bool = False) -> str:
    """0.124 is `12.4 %`."""
    if fraction is None or math.isnan(fraction):
        return MISSING
    return f"{number(fraction * 100, digits, signed=signed)} %"


def plural(n: float, singular: str, many: str | None = None) -> str:
    """The word alone, in the form that goes with `n`. Give `many` where it is irregular."""
    if n == 1:
        return singular
    if many is not None:
        return many
    if singular.endswith("series"):
        return singular
    if singular.endswith(("s", "x", "ch", "sh")):
        return f"{singular}es"
    return f"{singular[:-1]}ies" if re.search(r"[^aeiou]y$", singular) else f"{singular}s"


def count(n: int, singular: str, many: str | None = None) -> str:
    """`1 sample`, `3 samples`."""
    return f"{n} {plural(n, singular, many)}"


def duration(span: timedelta | None) -> str:
    """In its largest unit and the next, rounded down: `45 s`, `2 h 5 min`, `3 d`."""
    if span is None:
        return MISSING
    seconds = int(abs(span.total_seconds()))
    sign = "-" if seconds and span < timedelta(0) else ""
    for (unit, size), (next_unit, next_size) in pairwise(_UNITS):
        if seconds >= size:
            rest = seconds % size // next_size
            return f"{sign}{seconds // size} {unit}" + (f" {rest} {next_unit}" if rest else "")
    return f"{sign}{seconds} s"


def listing(names: Iterable[object], most: int | None = None) -> str:
    """`a, b and c`; with `most=2` and five names, `a, b and 3 more`."""
    shown = [str(name) for name in names]
    if most is not None and len(shown) > most:
        shown[most:] = [f"{len(shown) - most} more"]
    return f"{', '.join(shown[:-1])} and {shown[-1]}" if len(shown) > 1 else "".join(shown)


def when(time: datetime | None, zone: tzinfo | str | None = None, *, seconds: bool = False) -> str:
    """`2026-03-02 09:40` on the clock of `zone`, or on the time's own.

    In the hour that the autumn clock change repeats, the zone's name follows.
    """
    if time is None:
        return MISSING
    if zone is not None:
        time = time.astimezone(ZoneInfo(zone) if isinstance(zone, str) else zone)
    shown = time.isoformat(" ")[: 19 if seconds else 16]
    repeated = time.utcoffset() != time.replace(fold=1 - time.fold).utcoffset()
    return f"{shown} {time.tzname()}" if repeated else shown


def when_of(ticks: int, zone: tzinfo) -> str:
    """`when`, for a time as the rules count it."""
    return when(moment(ticks), zone)


def spreadsheet_safe(text: _Cell) -> _Cell | str:
    """A CSV cell that no spreadsheet runs as a formula. Numbers, and what is not text, stay as they are."""
    if isinstance(text, str) and _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        return f"'{text}"
    return text


def printable(text: str) -> str:
    """With the replacement character for each character that XML forbids or UTF-8 cannot hold."""
    # Nearly every text has none, and its bytes tell that several times faster than the expression does.
    with suppress(UnicodeEncodeError):
        data = text.encode()
        if (
            len(data.translate(None, _CONTROLS)) == len(data)
            and "\ufffe" not in text
            and "\uffff" not in text
        ):
            return text
    return _UNPRINTABLE.sub("\ufffd", text)
