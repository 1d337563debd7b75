"""OI Flow Solution's report, whose channels are named above the header and out of line with it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import accumulate, pairwise

from qcd.readers import dates
from qcd.readers.result import ReadError
from qcd.readers.text import Sheet
from qcd.readers.titles import key, tidy

_QUANTITIES = {
    "response": "Response",
    "height": "Response",
    "area": "Response",
    "calc": "Calc",
    "flags": "Flags",
}
_STATISTIC = re.compile(r"mean|rsd|", re.IGNORECASE)
_RUN_DATE = re.compile(
    r"Results completed:\s*([^\t\n]+?)\.?\t*$|Date acquired\t([^\t\n]+)(?:\s+Time acquired\t(\d[\d: APM]+))?",
    re.IGNORECASE | re.MULTILINE,
)


def _channel_names(above: Sequence[list[str]]) -> list[str]:
    """From the nearest row that is more than the word Mean, whether it is ruled or has a cell for each."""
    for row in reversed(above[-3:]):
        if ruled := re.findall(r"\|-+ *([^|]*?) *-+\|", " ".join(row)[:5000]):
            return ruled
        if names := [tidy(cell) for cell in row if not _STATISTIC.fullmatch(cell.strip())]:
            return [] if re.search(r":|\\|acquired|report", " ".join(names), re.IGNORECASE) else names
    return []


def _titles(rows: Sequence[list[str]], start: int, names: list[str]) -> list[str] | None:
    """The header with each channel's name in its titles. None if channels and names do not pair off."""
    header = rows[start]
    above, below = ([*row, *[""] * len(header)] for row in (rows[start - 1], [*rows, []][start + 1]))
    titles, seen = [], dict[str, int]()
    for column, title in enumerate(header):
        quantity = _QUANTITIES.get(key(title))
        if quantity is None or key(above[column]) == "mean":
            titles.append("" if quantity else title)
            continue
        channel = seen[key(title)] = seen.get(key(title), -1) + 1
        unit = re.match(r" *\[([^\]]*)\]", below[column])
        name = names[channel] if channel < len(names) else ""
        titles.append(f"{quantity} of {name}" + (f" [{unit[1]}]" if unit and quantity == "Calc" else ""))
    return titles if set(seen.values()) == {len(names) - 1} else None


def _days(clocks: list[str], head: Sequence[list[str]]) -> list[str] | None:
    """The date of each time of day. The report's own is that of the run's start or of its end."""
    stated = _RUN_DATE.search("\n".join("\t".join(row) for row in head))
    stamp = dates.parse(" ".join(filter(None, stated.groups()))) if stated else None
    anchor = stamp.under("") if stamp else None
    stamps = {index: dates.parse(clock) for index, clock in enumerate(clocks)}
    if anchor is None or stamp is None:
        return None
    walls = {
        i: datetime.combine(anchor.date(), s.clock, None)
        for i, s in stamps.items()
        if s and s.clock is not None
    }
    anchor = anchor.replace(tzinfo=None)
    midnights = accumulate((a - b > timedelta(hours=12) for a, b in pairwise(walls.values())), initial=0)
    walls = {i: wall + timedelta(days) for (i, wall), days in zip(walls.items(), midnights, strict=False)}
    shift = timedelta()
    if walls and stamp.clock is not None:
        ends = min(walls.values()), max(walls.values())
        shifts = (timedelta(days) for days in (0, -1, 1, -2))
        shift = min(shifts, key=lambda days: min(abs(end + days - anchor) for end in ends))
    return [f"{walls[i] + shift:%Y-%m-%d}" if i in walls else "" for i in range(len(clocks))]


def report_as_table(sheet: Sheet, name: str) -> Sheet:
    """The report with titles such as `Calc of PO4 [ppm]`, a column of dates, and no events or statistics."""
    keyed = ([key(cell) for cell in row] for row in sheet.rows[:200])
    start = next((n for n, titles in enumerate(keyed) if n and {"name", "calc"} <= set(titles)), None)
    if start is None:
        return Sheet([], [])
    titles = _titles(sheet.rows, start, _channel_names(sheet.rows[:start]))
    if titles is None:
        cause = "the channels named above this header do not match its columns. Export the report again."
        raise ReadError(name, cause, sheet.lines[start])
    column_of = {key(title): column for column, title in enumerate(titles)}
    results = [column for column, title in enumerate(titles) if title.startswith(("Calc of", "Response of"))]
    last = len(sheet.rows) - 1

    def is_result(place: int) -> bool:
        row = sheet.rows[place]
        cells = [row[column].strip() for column in results if column < len(row)]
        statistic = any(re.match(r" *(\(Statistics\)|Mean & RSD)", cell) for cell in row[:8])
        measured = any(cell and not cell.startswith("[") for cell in cells)
        return row != sheet.rows[start] and not statistic and (measured or (place == last and sheet.unended))

    places = list(filter(is_result, range(start + 1, last + 1)))
    rows = [sheet.rows[place] for place in places]
    clock = column_of.get("time")
    clocks = [row[clock] if clock is not None and clock < len(row) else "" for row in rows]
    if days := _days(clocks, sheet.rows[:start]):
        titles, rows = ["Date", *titles], [[day, *row] for day, row in zip(days, rows, strict=True)]
    ends_alike = places[-1:] == [last]
    return replace(
        sheet,
        rows=[*sheet.rows[:start], titles, *rows],
        lines=[*sheet.lines[: start + 1], *(sheet.lines[place] for place in places)],
        unended=sheet.unended and ends_alike,
        broken=sheet.broken and ends_alike,
    )
