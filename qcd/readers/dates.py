"""Dates and times as instruments spell them, and which number is the day."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

# English, German, French, Spanish, Italian, Portuguese, Dutch and the Nordic languages, without accents.
_MONTHS = [
    re.compile(pattern)
    for pattern in (
        r"jan\w*|ene(?:ro)?|gen(?:naio)?",
        r"fe[bv]\w*",
        r"mar(?:ch|z|s|zo|co|ts)?|mrz|mrt|maart|maerz",
        r"a[pbv]r\w*",
        r"ma[yij]o?|mag(?:gio)?|mei",
        r"jun\w*|juin|giu(?:gno)?",
        r"jul\w*|juil\w*|lug(?:lio)?",
        r"aug\w*|aout?|ago(?:sto)?",
        r"se[pt]\w*",
        r"o[ckut]t\w*",
        r"nov\w*",
        r"de[czs]\w*|dic\w*",
    )
]
_CLOCK = re.compile(
    r"(?:(?<=\d)t)?(?<!\d)(?P<hour>\d\d?)[:h](?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<part>\d+))?)?"
    r"(?: ?(?P<half>[ap])\.? ?m\b\.?)?"
    r"(?: ?\(?(?:(?:utc|gmt)? ?(?P<sign>[+-])(?P<hours>\d\d|(?<=[ct].)\d|(?<=[ct] .)\d):?(?P<minutes>\d\d)?(?!\d)"
    r"|(?P<utc>z|utc|gmt)\b)\)?)?"
)
_DOTTED_CLOCK = re.compile(r"(?<=\d{4} )(\d\d?)\.(\d\d)(?:\.(\d\d))?$")
_COMPACT = re.compile(r"^((?:19|20)\d{6})[t _-]?(\d\d)(\d\d)(\d\d)?(?=z?$)")
_THREE = re.compile(r"(?<!\d)(\d{1,4}) ?([-/. 年]) ?(\d\d?) ?[-/. 月] ?(\d{1,4})(?!\d)")
_AFTER_A_DATE = re.compile(
    r"st|nd|rd|th|[日일г]|года"
    r"|z|utc?|gmt|[wcem]es?[tz]|[aecmp][sd]?t|a[cew][sd]t|(?:ak|nz|[hn])[sd]t|(?:[bijk]|sa)st|msk|sgt|hkt|brt"
    r"|(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|mo|di|mi|do|fr|sa|so"
)
"""Words that may follow a date alone: the endings of dates, time zones and weekdays."""
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)


class Day(NamedTuple):
    by_order: Mapping[str, date]
    """What the date is under each order that makes sense of it; under "" if its spelling settles that."""
    dotted: bool = False
    american: bool = False
    """Spelled as Windows does in the United States, which pads neither month nor day."""


class Stamp(NamedTuple):
    day: Day | None
    clock: time | None
    twelve_hour: bool = False

    def under(self, order: str) -> datetime | None:
        day = self.day and (self.day.by_order.get("") or self.day.by_order.get(order))
        return datetime.combine(day, self.clock or time()) if day else None


def _date(year: str, month: str | int, day: str) -> date | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    number = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 70 else 1900)
    if 2540 <= number < 2640:  # Windows in Thailand counts Buddhist years.
        number -= 543
    with suppress(ValueError):
        return date(number, int(month), int(day)) if 1970 <= number < 2200 else None
    return None


@lru_cache(maxsize=4096)
def _day(text: str) -> Day | None:
    numbers = re.findall(r"\d+", text)
    settled = None
    if len(numbers) == 3 and (match := _THREE.search(text)):
        first, mark, second, third = match.groups()
        if len(first) == 3 and "100" <= first < "150":
            # Windows in Taiwan counts the years of the Republic.
            first = str(int(first) + 1911)
        if len(first) < 4:
            orders = {
                "dmy": _date(third, second, first),
                "mdy": _date(third, first, second),
                "ymd": _date(first, second, third),
            }
            valid = {order: day for order, day in orders.items() if day}
            american = mark == "/" and not (len(first) == 1 and second.startswith("0"))
            return Day(valid, mark == ".", american) if valid else None
        settled = _date(first, second, third)
    elif len(numbers) == 1 and len(numbers[0]) == 8:
        settled = _date(numbers[0][:4], numbers[0][4:6], numbers[0][6:])
    elif len(numbers) == 2:
        # The last such word, since a weekday comes first and "mar" is also Tuesday.
        words = re.findall(r"[a-z]+", text)
        words = [word for word in words if word != "des"] or words
        months = [n for word in words for n, month in enumerate(_MONTHS, 1) if month.fullmatch(word)]
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        settled = _date(year, months[-1], day) if months else None
    return Day({"": settled}) if settled else None


def _clock(match: re.Match[str]) -> time:
    hour = int(match["hour"])
    if match["half"] and hour <= 12:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    offset = None
    if match["sign"] or match["utc"]:
        shift = timedelta(hours=int(match["hours"] or 0), minutes=int(match["minutes"] or 0))
        offset = timezone(-shift if match["sign"] == "-" else shift)
    micro = int((match["part"] or "").ljust(6, "0")[:6])
    return time(hour, int(match["minute"]), int(match["second"] or 0), micro, offset)


def _from_number(text: str) -> Stamp | None:
    """A spreadsheet's count of days, or Unix time."""
    number = float(text.replace(",", "."))
    if 30_000 < number < 80_000:
        moment = _SPREADSHEET_EPOCH + timedelta(seconds=round(number * 86400))
        return Stamp(Day({"": moment.date()}), None if number.is_integer() else moment.time())
    if 6e8 < number < 4e9:
        moment = datetime(1970, 1, 1) + timedelta(seconds=number)
        return Stamp(Day({"": moment.date()}), moment.time().replace(tzinfo=timezone(timedelta())))
    return None


def _is_unset(day: Day, clock: time) -> bool:
    """Whether it is a time of zero, in UTC or Europe. Any other time in 1970 is that of a clock that was reset."""
    on_the_hour = clock.hour <= 2 and not (clock.minute or clock.second)
    return on_the_hour and date(1970, 1, 1) in day.by_order.values()


def parse(cell: str) -> Stamp | None:
    """A date, a time of day or both; None if the cell holds anything else."""
    if len(cell) > 80:
        return None
    text = " ".join(cell.lower().split())
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    match = _CLOCK.search(text)
    if not match:
        if re.fullmatch(r"(\d{5}|\d{9,10})([.,]\d+)?", text):
            return _from_number(text)
        text = _COMPACT.sub(lambda m: f"{m[1]} {m[2]}:{m[3]}:{m[4] or '00'}", text)
        text = _DOTTED_CLOCK.sub(lambda m: f"{m[1]}:{m[2]}:{m[3] or '00'}", text)
        match = _CLOCK.search(text)
    if not match:
        day = _day(text)
        return Stamp(day, None) if day and not _is_unset(day, time()) else None
    try:
        clock = _clock(match)
    except ValueError:
        return None
    rest = f"{text[: match.start()]} {text[match.end() :]}".strip()
    day = _day(rest)
    if day and _is_unset(day, clock):
        return None
    return Stamp(day, clock, bool(match["half"])) if day or not rest else None


def last_words(cell: str) -> set[str]:
    """What follows a cell's last digit, apart from punctuation, AM or PM and the marks of a missing value."""
    tail = re.sub(r"\b(?:n[./]a|[ap]\.? ?m)\b", "", re.split(r"\d", cell.lower())[-1])
    return set(re.findall(r"[^\s.,:/()\[\]–—-]+", tail))


def stray_words(cell: str) -> set[str]:
    """Those of a date's `last_words` that dates are not known to end in."""
    words = {word for word in last_words(cell) if not _AFTER_A_DATE.fullmatch(word)}
    if words and len(re.findall(r"\d+", cell)) == 2:
        return {word for word in words if not any(month.fullmatch(word) for month in _MONTHS)}
    return words


def _wall(stamp: Stamp, order: str) -> datetime | None:
    moment = stamp.under(order)
    return moment.replace(tzinfo=None) if moment else None


def _runs_past_midnight(stamps: list[Stamp], order: str) -> bool:
    moments = [moment for stamp in stamps if stamp.clock and (moment := _wall(stamp, order))]
    return any(a.date() != b.date() and abs(b - a) < timedelta(hours=4) for a, b in pairwise(moments))


def _nearest(stamps: Iterable[Stamp], order: str, written: datetime) -> timedelta:
    moments = filter(None, (_wall(stamp, order) for stamp in stamps))
    return min((abs(written - moment) for moment in moments), default=timedelta.max)


def settle(stamps: list[Stamp], usual: str | None, written: datetime) -> str | None:
    """The order of day, month and year in these dates, or None if they could be read in two ways.

    `usual` is the profile's order. `written`, the file's modification time, never chooses an order,
    but where it speaks against the usual one nothing is assumed.
    """
    stamps = [stamp for stamp in stamps if stamp.day and "" not in stamp.day.by_order]
    days = [stamp.day for stamp in stamps if stamp.day]
    if not days:
        return "dmy"
    if usual == "ymd":
        return usual
    both = ("dmy", "mdy")
    if not days[0].dotted and _nearest(stamps, "ymd", written) < timedelta(days=3 * 365):
        ordinary = min(_nearest(stamps, order, written) for order in both)
        if ordinary > timedelta(days=10 * 365) or _nearest(stamps, "ymd", written) < timedelta(2) < ordinary:
            return None
    possible = [[order for order in both if order in day.by_order] for day in days]
    proven = [orders[0] for orders in possible if len(orders) == 1]
    if len(set(proven)) == 1 or not any(map(is_ambiguous, stamps)):
        return proven[0] if proven else "dmy"
    if proven:
        return None
    if days[0].dotted:
        return "dmy"
    overnight = [order for order in both if _runs_past_midnight(stamps, order)]
    if len(overnight) == 1:
        return overnight[0]
    if usual == "mdy-if-12h":
        usual = "mdy" if days[0].american and any(stamp.twelve_hour for stamp in stamps) else None
    if usual is None:
        return None
    other = "dmy" if usual == "mdy" else "mdy"
    doubted = _nearest(stamps, other, written) < timedelta(days=2) < _nearest(stamps, usual, written)
    return None if doubted else usual


def tells_order(stamp: Stamp) -> bool:
    """Whether it matters to this date which number is the day."""
    orders = stamp.day.by_order if stamp.day else {}
    return orders.get("dmy") != orders.get("mdy")


def is_ambiguous(stamp: Stamp) -> bool:
    orders = stamp.day.by_order if stamp.day else {}
    return "dmy" in orders and "mdy" in orders and orders["dmy"] != orders["mdy"]
