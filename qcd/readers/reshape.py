"""Grids put into the shape that the layouts read: one result a row, under titles that differ."""

import re
from dataclasses import replace

from qcd.readers import limits
from qcd.readers.layouts import HEAD_ROWS, row_text
from qcd.readers.profile import Profile
from qcd.readers.result import ReadError
from qcd.readers.text import Sheet, Text
from qcd.readers.titles import key, tidy

_WRAPPED = re.compile(r'"((?:[^"]|"")*)"[ ,;\t]*')


def unwrapped(text: Text) -> Text:
    """The text without the pair of quotes that some programs put around each whole line."""
    whole = text.lines[: len(text.lines) - text.unended]
    if not whole or not all(_WRAPPED.fullmatch(line) for line in whole if line.strip()):
        return text
    matches = ((line, _WRAPPED.fullmatch(line)) for line in text.lines)
    return replace(text, lines=[match[1].replace('""', '"') if match else line for line, match in matches])


def _without_rows(sheet: Sheet, patterns: tuple[str, ...]) -> Sheet:
    skipped = re.compile("|".join(patterns), re.IGNORECASE)
    places = [place for place, row in enumerate(sheet.rows) if not skipped.fullmatch(row_text(row))]
    ends_alike = places[-1:] == [len(sheet.rows) - 1]
    return replace(
        sheet,
        rows=[sheet.rows[place] for place in places],
        lines=[sheet.lines[place] for place in places],
        unended=sheet.unended and ends_alike,
        broken=sheet.broken and ends_alike,
    )


def _numbered(sheet: Sheet, titles: set[str]) -> Sheet:
    """Where one of these titles comes twice in a row, `Amount` becomes `Amount #1` and `Amount #2`."""
    rows = list(sheet.rows)
    for index, row in enumerate(rows[:HEAD_ROWS]):
        keys = [key(cell) for cell in row]
        repeated = {title for title in titles if keys.count(title) > 1}
        rows[index] = [
            f"{cell} #{keys[: column + 1].count(keys[column])}" if keys[column] in repeated else cell
            for column, cell in enumerate(row)
        ]
    return replace(sheet, rows=rows)


def _groups(
    profile: Profile, above: list[str], header: list[str]
) -> tuple[list[int], list[dict[str, int | str]]]:
    """The columns that all samples share, and for each sample its name and its columns by title."""
    pattern = re.compile(profile.pivot or "(?!)", re.IGNORECASE)
    titles: dict[str, str] = {role: str(names[0]) for role, names in profile.columns.items() if names}
    shared: list[int] = []
    groups: dict[tuple[object, ...], dict[str, int | str]] = {}
    span, spanned = 0, ""
    for column, cell in enumerate(header):
        if column < len(above) and above[column].strip():
            # A sample's name stands once above its file's columns, and again above its results.
            goes_on = tidy(above[column]) == spanned and cell not in header[span:column]
            span, spanned = span if goes_on else column, tidy(above[column])
        match = pattern.fullmatch(f"{tidy(cell)} | {spanned}" if above else tidy(cell))
        if match is None:
            shared.append(column)
            continue
        named = {titles[role]: text or "" for role, text in match.groupdict().items() if role in titles}
        groups.setdefault((span, *named.values()), dict(named)).setdefault(match["title"], column)
    return shared, list(groups.values())


def _unpivoted(sheet: Sheet, name: str, profile: Profile, growing: bool) -> Sheet:
    """A row for each analyte, with columns for each sample, becomes a row for each sample and analyte."""
    analyte_titles = {key(str(title)) for title in profile.columns["analyte"]}
    heads = enumerate(sheet.rows[:HEAD_ROWS])
    start = next((index for index, row in heads if analyte_titles & set(map(key, row))), None)
    if start is None:
        return Sheet([], [])
    header = sheet.rows[start]
    shared, groups = _groups(profile, sheet.rows[start - 1] if profile.header_above and start else [], header)
    if not groups:
        return Sheet([], [])
    titles = list(dict.fromkeys(title for group in groups for title in group))
    waits = sheet.broken or (sheet.unended and (growing or len(sheet.rows[-1]) < len(header)))
    places = range(start + 1, len(sheet.rows) - waits)
    body = [(sheet.lines[place], sheet.rows[place]) for place in places if "".join(sheet.rows[place]).strip()]
    limits.check(name, len(body) * len(groups) * (len(shared) + len(titles)), limits.MAX_CELLS, "cells")
    for line, row in body if sheet.separator else ():
        if len(row) < len(header) or "".join(row[len(header) :]).strip():
            cause = f"it has {len(row)} cells and the header has {len(header)}. Export the table again."
            raise ReadError(name, cause, line)
    rows, lines = [[*titles, *(header[column] for column in shared)]], [sheet.lines[start]]
    for group in groups:
        sources = [*(group.get(title, "") for title in titles), *shared]
        for line, row in body:
            rows.append([_cell(row, source) for source in sources])
            lines.append(line)
    if waits:
        rows.append([])
        lines.append(sheet.lines[-1])
    return Sheet(rows, lines, sheet.title, sheet.separator, broken=waits)


def _cell(row: list[str], source: int | str) -> str:
    """The cell in a column, or a text that holds for every row."""
    if isinstance(source, str):
        return source
    return row[source] if source < len(row) else ""


def reshaped(sheet: Sheet, name: str, profile: Profile, growing: bool) -> Sheet:
    """The sheet as the profile's layout is to see it."""
    if profile.skip_rows:
        sheet = _without_rows(sheet, profile.skip_rows)
    titles = (str(title) for titles in profile.columns.values() for title in titles)
    if repeated := {key(title[:-3]) for title in titles if re.search(r" #\d$", title)}:
        sheet = _numbered(sheet, repeated)
    return _unpivoted(sheet, name, profile, growing) if profile.pivot else sheet
