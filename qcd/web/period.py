"""The period that charts cover."""

from collections.abc import Mapping
from datetime import date, datetime, timedelta
from typing import NamedTuple

from qcd.clock import day_bounds
from qcd.errors import UsageError
from qcd.lab import Lab
from qcd.reports.daily import parse_day, today

CHOICES = {"1": "Day", "7": "Week", "30": "Month", "90": "Quarter", "365": "Year"}


class Period(NamedTuple):
    first: date
    last: date
    start: datetime
    end: datetime
    choice: str | None

    @property
    def query(self) -> dict[str, str]:
        """What a link needs to keep this period."""
        return {"days": self.choice} if self.choice else {"from": str(self.first), "to": str(self.last)}


def day(lab: Lab, text: str) -> date:
    if (parsed := parse_day(lab, text)).year > 2200:
        raise UsageError(f"{text} is too far in the future")
    return parsed


def chosen(lab: Lab, asked: Mapping[str, str], newest: datetime | None) -> Period:
    """A number of days ends with the newest reading, so that an idle instrument still shows its charts."""
    zone = lab.settings.zone
    last = (
        day(lab, asked["to"]) if asked.get("to") else newest.astimezone(zone).date() if newest else today(lab)
    )
    choice = asked["days"] if asked.get("days") in CHOICES else "30"
    first = day(lab, asked["from"]) if asked.get("from") else last - timedelta(days=int(choice) - 1)
    first, last = sorted((first, last))
    by_dates = asked.get("from") or asked.get("to")
    return Period(
        first, last, day_bounds(first, zone)[0], day_bounds(last, zone)[1], None if by_dates else choice
    )
