"""What each column of a table means."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import get_args

from qcd import units
from qcd.readers import limits, plain, vocabulary
from qcd.readers.columns import Column, columns_below
from qcd.readers.doubts import Doubts
from qcd.readers.numbers import is_number, is_qualifier
from qcd.readers.profile import Profile, Role
from qcd.readers.titles import is_content_unit, key, split_unit, tidy

__all__ = ["RESULTS", "Channel", "Header", "find_header", "key", "roles_by_title", "split_unit", "tidy"]

RESULTS = ("content", "solution_content", "response", "packed", "mean_content", "mean_response")
_VALUE = re.compile(r"\d:\d\d$|\d:\d\d:\d\d|^-?\d*[.,]\d+$")
_PEAK_UNIT = re.compile(r"(?:\w{1,6} ?\* ?)?(?:min|sec)")

Channel = dict[str, int | str]
"""One analyte's share of a row: for each role a column, or a text that holds for every row."""


@dataclass
class Header:
    """A table's columns by role: those that hold for a whole row, and those of each analyte."""

    titles: list[str]
    shared: dict[str, int]
    channels: list[Channel]
    end: int
    """The index of the first row below it."""
    wide: bool = False
    undiluted: bool = False
    unused: list[str] = field(default_factory=list)
    unused_contents: list[str] = field(default_factory=list)
    """Of the unused columns, those that are titled as contents and hold numbers."""
    start: int = 0
    """The index of the row of titles."""
    unnamed: bool = False
    """Nothing names the analyte, which goes by the title of its results."""
    heading: str = ""
    """A short line just above a plain table, which may say what it is of."""
    date_above: str = ""
    """For rows that have only a time of day: the date that stands above the table."""
    doubt: str | None = None
    """Why the table may not mean what it was taken for."""

    @cached_property
    def fewest_cells(self) -> int:
        """The cells that a row needs to say what was measured, when, and with what result."""
        named = self.columns("sample", "time", "date") + self.columns("analyte")[:1]
        return 1 + max([min(self.columns(*RESULTS)), *named])

    def columns(self, *roles: str) -> list[int]:
        parts: list[Mapping[str, int | str]] = [self.shared, *self.channels]
        places = (part.get(role) for part in parts for role in roles)
        return [place for place in places if isinstance(place, int)]


def _stacked(
    profile: Profile, rows: Sequence[list[str]], index: int, sample: int
) -> tuple[list[list[str]], int]:
    """For each column its own title, then those above, then those below; and where the header ends."""
    width = len(rows[index])

    def cells(row: list[str]) -> list[str]:
        return [tidy(cell) for cell in row[:width]] + [""] * (width - len(row))

    layers = [cells(rows[index])]
    if isinstance(profile.header_above, int):
        for row in rows[max(0, index - profile.header_above) : index]:
            spanned = cells(row)
            for column in range(1, width):
                spanned[column] = spanned[column] or spanned[column - 1]
            layers.append(spanned)
    else:
        keyed = {key(row[0]): row for row in rows[max(0, index - 100) : index] if row}
        layers += [cells(["", *keyed.get(key(word), [])[1:]]) for word in profile.header_above]
    end = index + 1
    noise = re.compile(profile.header_noise or "(?!)", re.IGNORECASE)
    filled = (n for n in range(end, min(end + 20, len(rows))) if "".join(rows[n]).strip())
    for place in islice(filled, profile.header_below):
        below = cells(rows[place])
        named = key(below[sample]) not in ("", "name", "selectedpeak")
        values = any((is_number(c) or is_qualifier(c)) and not noise.fullmatch(c) for c in below)
        if (named and values) or is_number(below[0]):
            break
        layers.append(below)
        end = place + 1
    if not profile.header_below and end < len(rows) and _is_unit_row(below := cells(rows[end])):
        layers[0] = [
            f"{t} [{u.strip('[]()')}]" if units.is_unit(u) and not split_unit(t)[1] else t
            for t, u in zip(layers[0], below, strict=True)
        ]
        end += 1
    columns = zip(*layers, strict=True)
    return [
        [title, *(part for part in rest if part and not noise.fullmatch(part))] for title, *rest in columns
    ], end


def _is_unit_row(cells: list[str]) -> bool:
    marks = [cell for cell in cells if cell.strip("-") and not _PEAK_UNIT.fullmatch(cell)]
    return (
        not any(map(is_number, marks))
        and 2 * sum(units.is_unit(cell) and not cell[0].isdigit() for cell in marks) >= len(marks) > 0
        and not any(re.search(r"\d:\d\d", cell) for cell in marks)
    )


def roles_by_title(profile: Profile, titles: Collection[tuple[int, str]], width: int) -> dict[str, int]:
    """The column of each role: by the profile's first title that the file has."""
    places: dict[str, int] = {}
    for spelling in (str, lambda title: split_unit(title)[0]):
        for column, title in titles:
            places.setdefault(key(spelling(title)), column)
    places.pop("", None)
    roles: dict[str, int] = {}
    for role, wanted in profile.columns.items():
        for name in wanted:
            place = places.get(key(name)) if isinstance(name, str) else name - 1
            if place is not None and place < width:
                roles[role] = place
                break
    return roles


def _wide_channels(profile: Profile, stacks: list[list[str]], taken: set[int]) -> list[Channel]:
    """The analytes that the profile's `wide` patterns find among the columns not yet taken."""
    channels: dict[str, Channel] = {}
    titles = {column: " | ".join(stack) for column, stack in enumerate(stacks) if column not in taken}
    for rule in profile.wide:
        pattern = re.compile(rule.title, re.IGNORECASE)
        for column, title in titles.items():
            if column in taken or not (match := pattern.fullmatch(title)) or not match["analyte"]:
                continue
            analyte, unit = match["analyte"], match.groupdict().get("unit")
            if "unit" not in pattern.groupindex:
                analyte, unit = split_unit(analyte)
            channel = channels.setdefault(analyte.casefold(), {"analyte": analyte})
            if rule.role in channel:
                continue
            channel[rule.role] = column
            taken.add(column)
            if unit and rule.role in ("content", "nominal") and not is_qualifier(unit):
                channel.setdefault("unit", unit)
            elif unit and rule.role == "solution_content":
                channel["solution_unit"] = unit
            for beside in rule.beside:
                place = column + beside.offset
                if place in titles and re.fullmatch(beside.title, stacks[place][0], re.IGNORECASE):
                    channel[beside.role] = place
    return sorted(channels.values(), key=lambda channel: min(_places([channel])))


def _measured(channels: list[Channel]) -> list[Channel]:
    return [channel for channel in channels if channel.keys() & RESULTS]


def _other_results(profile: Profile, columns: list[Column]) -> list[Column]:
    """The columns of numbers among these, but for those that the profile ignores."""
    ignored = [re.compile(pattern, re.IGNORECASE) for pattern in profile.ignore]
    return [
        column
        for column in columns
        if key(column.title)
        and not any(pattern.fullmatch(split_unit(column.title)[0]) for pattern in ignored)
        and (split_unit(column.title)[1] or column.holds_results)
    ]


def _add_contents(channels: list[Channel], columns: list[Column]) -> None:
    """Take each of these columns for the contents of the analyte in its title."""
    named = {channel["analyte"]: channel for channel in channels}
    for column in columns:
        analyte, unit = split_unit(title := column.title)
        if "content" in named.get(analyte, ()):
            analyte = title if title not in named else f"{title} (column {column.place + 1})"
        if analyte not in named:
            channels.append(named.setdefault(analyte, {"analyte": analyte}))
        named[analyte].update(content=column.place, **({"unit": unit} if unit else {}))


def _places(channels: list[Channel]) -> set[int]:
    return {place for channel in channels for place in channel.values() if isinstance(place, int)}


def _repeated_channels(profile: Profile, titles: list[str], analyte: int) -> list[Channel]:
    """Where a row holds the same run of columns once for each channel, the roles in each run."""
    counts = Counter(map(key, titles))
    runs: list[dict[int, str]] = [{} for _ in range(counts[key(titles[analyte])])]
    seen: Counter[str] = Counter()
    for column, title in reversed(list(enumerate(titles))):
        if counts[key(title)] >= len(runs) > seen[key(title)]:
            seen[key(title)] += 1
            runs[-seen[key(title)]][column] = title
    return [{**roles_by_title(profile, run.items(), len(titles))} for run in runs]


def find_header(profile: Profile, rows: Sequence[list[str]], index: int) -> Header | None:
    """What the columns mean if this row is a header in the profile's format."""
    width = len(rows[index])
    if not 2 <= width <= limits.MAX_COLUMNS:
        return None
    titles = [tidy(cell) for cell in rows[index]]
    # A row of results whose type is "sample" must not pass for a header.
    if any(_VALUE.search(title) for title in titles):
        return None
    from_headings = {role for pattern in profile.headings for role in re.compile(pattern).groupindex}
    shared = roles_by_title(profile, list(enumerate(titles)), width)
    sample = shared.get("sample", shared.get("sample_id"))
    if sample is None and not ("sample" in from_headings and "analyte" in shared):
        return None
    stacks, end = _stacked(profile, rows, index, sample or 0)
    titles = [stack[0] for stack in stacks]
    header = Header(titles, shared, [], end, start=index)
    columns = columns_below(titles, rows, end, sample or 0)
    # qcd's own titles are taken as meant.
    if profile.guesses and not ("analyte" in titles and sorted(titles) == sorted(shared)):
        _lay_out_plain(profile, header, stacks, columns)
        header.heading = plain.heading(rows[max(0, index - 3) : index])
        if (
            "time" in header.shared
            and "date" not in header.shared
            and not columns[header.shared["time"]].has_dates
        ):
            header.date_above = plain.date_above(rows[max(0, index - 30) : index])
    else:
        _lay_out(profile, header, stacks, columns, from_headings)
    if not header.channels or not (header.columns("sample", "sample_id") or "sample" in from_headings):
        return None
    used = set(header.columns(*get_args(Role), "statistic"))
    unused = [column for column in columns if column.place not in used and column.title]
    header.unused = [" | ".join(stacks[column.place]) for column in unused]
    if not header.columns("content", "solution_content", "mean_content", "packed"):
        header.unused_contents = [
            name
            for name, column in zip(header.unused, unused, strict=True)
            if vocabulary.is_surely_content(name) and any(column.magnitudes)
        ]
    return header


def _lay_out(
    profile: Profile, header: Header, stacks: list[list[str]], columns: list[Column], from_headings: set[str]
) -> None:
    """Give a header its channels as the profile says."""
    shared = header.shared
    if not shared.keys() & {"content", "solution_content"} and "analyte" in {*shared, *from_headings}:
        _content_titled_by_unit(header)
    if "analyte" not in shared and "analyte" not in from_headings:
        taken = {column for role, column in shared.items() if role in ("sample", "time", "date", "type")}
        header.channels = _measured(_wide_channels(profile, stacks, taken))
    if header.channels or (profile.other_columns and not shared.keys() & {"analyte", *RESULTS}):
        header.wide = True
        claimed = _places(header.channels)
        free = [
            (column, title)
            for column, stack in enumerate(stacks)
            if column not in claimed
            for title in (stack if profile.header_below else stack[:1])
        ]
        roles = roles_by_title(profile, free, len(stacks))
        header.shared = {role: c for role, c in roles.items() if role not in (*RESULTS, "analyte")}
        if profile.other_columns:
            claimed |= set(header.shared.values())
            remaining = [column for column in columns if column.place not in claimed]
            _add_contents(header.channels, _other_results(profile, remaining))
    elif shared.keys() & RESULTS:
        _long_channels(profile, header, from_headings)
    time, date = (
        columns[header.shared[role]] if role in header.shared else None for role in ("time", "date")
    )
    if time and plain.is_duration(time, date):
        del header.shared["time"]


def _lay_out_plain(profile: Profile, header: Header, stacks: list[list[str]], columns: list[Column]) -> None:
    """Give a header in no known format its channels, by titles and cells, and note what is doubtful."""
    titled_result = next((columns[header.shared[role]] for role in RESULTS if role in header.shared), None)
    roles = plain.Roles(profile, columns, header.shared)
    channels = [] if "analyte" in roles.chosen else _analyte_columns(profile, stacks, roles)
    if channels:
        header.wide = True
        header.shared = {role: place for role, place in roles.places.items() if role not in RESULTS}
        header.channels = channels
    else:
        roles.complete_long()
        header.shared = roles.places
        if "content" not in header.shared and "analyte" in header.shared:
            _content_titled_by_unit(header)
            roles.chosen.update({role: columns[place] for role, place in header.shared.items()})
        if not header.shared.keys() & RESULTS:
            return
        _long_channels(profile, header, set())
        if "content" in roles.chosen and is_content_unit(unit := roles.chosen["content"].title.strip("[]()")):
            header.channels[0].setdefault("unit", unit)
        if "analyte" not in header.shared:
            header.unnamed = True
            header.channels[0]["analyte"] = _result_name(profile, stacks, roles, titled_result)
    results = [columns[place] for place in dict.fromkeys(header.columns(*RESULTS))]
    header.doubt = Doubts(roles, results, wide=header.wide, unnamed=header.unnamed).first()


def _result_name(profile: Profile, stacks: list[list[str]], roles: plain.Roles, titled: Column | None) -> str:
    """What an analyte without a name is called. Configurations hold this name, so it must not change."""
    result = roles.chosen.get("content") or roles.chosen["response"]
    by_pattern = _wide_channels(profile, stacks, set(range(len(stacks))) - {result.place})
    return str(by_pattern[0]["analyte"]) if by_pattern else split_unit((titled or result).title)[0]


def _analyte_columns(profile: Profile, stacks: list[list[str]], roles: plain.Roles) -> list[Channel]:
    """The channels of a table that has a column for each analyte. Empty if it has one column of results."""
    titled = [roles.chosen[role] for role in RESULTS if role in roles.chosen]
    general = [*titled, *(c for c in roles.free if plain.is_general(c.title) and c.holds_results)]
    free = [column for column in roles.free if column not in general]
    taken = set(range(len(stacks))) - {column.place for column in free}
    by_pattern = _wide_channels(profile, stacks, taken)
    channels = [channel for channel in by_pattern if not vocabulary.is_aside(str(channel["analyte"]))]
    others = [
        column
        for column in _other_results(profile, [column for column in free if column.place not in taken])
        if not (vocabulary.is_aside(column.title) or _counts_rows(column))
    ]
    # Beside a known title for results, only a known analyte is another result.
    telling = (
        vocabulary.is_analyte(column.title)
        if titled
        else not vocabulary.CIRCUMSTANCE.fullmatch(column.subject)
        for column in others
        if column.filled
    )
    if general and not _measured(channels) and not any(telling):
        return []
    contents = [] if "content" in roles.chosen else [c for c in general if plain.is_content_title(c.title)]
    _add_contents(channels, others + [c for c in contents if not vocabulary.MEAN.fullmatch(c.subject)])
    channels = _measured(channels)
    # Beside named analytes, a bare "Value" may be one more. A bare "Area" is the response of a single one.
    responses = [column for column in general if not plain.is_content_title(column.title)]
    if "content" in roles.chosen and roles.chosen["content"].holds_results:
        _add_contents(channels, [roles.chosen["content"]])
        for role in roles.chosen.keys() & {"response", "nominal", "unit"}:
            channels[-1][role] = roles.chosen.pop(role).place
    elif len(channels) == len(responses) == 1:
        channels[0].setdefault("response", responses[0].place)
    return channels


def _counts_rows(column: Column) -> bool:
    return (
        not vocabulary.may_be_analyte(column.title)
        and len(column.distinct) == len(column.filled) > 2
        and column.is_counter
    )


def _content_titled_by_unit(header: Header) -> None:
    for column, title in enumerate(header.titles):
        unit = re.sub(r"^([mµunp]g)([mµu]?[lL])$", r"\1/\2", title)
        if column not in header.shared.values() and (units.is_concentration(unit) or unit in ("ppm", "ppb")):
            header.shared["content"] = column
            header.titles[column] = f"content [{unit}]"
            return


def _long_channels(profile: Profile, header: Header, from_headings: set[str]) -> None:
    shared, titles = header.shared, header.titles
    header.channels = [{}]
    if "analyte" in shared:
        runs = _repeated_channels(profile, titles, shared["analyte"])
        if len(runs) > 1 and all(run.keys() & RESULTS for run in runs):
            header.channels = runs
    result = titles[next(shared[role] for role in RESULTS if role in shared)]
    name, unit = split_unit(result)
    if unit and "content" in shared and "unit" not in shared:
        header.channels = [{"unit": unit, **channel} for channel in header.channels]
    if "analyte" not in shared and "analyte" not in from_headings and "packed" not in shared:
        header.channels[0]["analyte"] = profile.analyte or name
        if profile.analyte == "":
            header.doubt = "this instrument measures several analytes, and no column names them"
    header.undiluted = "content" in shared and key(name) in map(key, profile.undiluted)
