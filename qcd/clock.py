"""Time. Whatever needs the present is handed a clock, so that a test can run a year in a second.

The rules and the database count whole microseconds since 1970 (UTC): exact, ordered and cheap.
"""

import os
from collections.abc import Callable, Collection
from datetime import UTC, date, datetime, time, timedelta, tzinfo

Clock = Callable[[], datetime]

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_TICK = timedelta(microseconds=1)

BEGINNING = -(2**62)
"""Earlier than any reading."""
END = 2**62
"""Later than any reading."""

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def now() -> datetime:
    return datetime.now(UTC)


def ticks(moment: datetime) -> int:
    return (moment - _EPOCH) // _TICK


def span(length: timedelta) -> int:
    return length // _TICK


def moment(count: int) -> datetime:
    return _EPOCH + _TICK * count


def day_bounds(day: date, zone: tzinfo) -> tuple[datetime, datetime]:
    """The local day's first instant and the next day's, in UTC."""
    start, end = (datetime.combine(d, time(), zone).astimezone(UTC) for d in (day, day + timedelta(days=1)))
    return start, end


def due_after(
    start: datetime, interval: timedelta, days_off: Collection[date | str], zone: tzinfo
) -> datetime | None:
    """When `interval` has passed, not counting days off. None if every day is one."""
    if all(day in days_off for day in WEEKDAYS):
        return None
    day = start.astimezone(zone).date()
    while True:
        first, end = day_bounds(day, zone)
        if day not in days_off and WEEKDAYS[day.weekday()] not in days_off:
            first = max(first, start)
            if first + interval < end:
                return first + interval
            interval -= end - first
        day += timedelta(days=1)


def file_time_ns(status: os.stat_result) -> int:
    """Return when a file was written, in nanoseconds since 1970 that fit the database.

    A time outside 1678 to 2262, such as the 1601 of Windows, says nothing. The file system's own time stands in.
    """
    return next((time for time in (status.st_mtime_ns, status.st_ctime_ns) if abs(time) < 2**63), 0)


def local_zone_name() -> str:
    """The name of this computer's time zone."""
    import tzlocal

    try:
        return tzlocal.get_localzone_name() or "UTC"
    except (KeyError, ValueError):
        return "UTC"
