"""What each column of a table means."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import islice, takewhile
from typing import get_args

from qcd import units
from qcd.readers import limits
from qcd.readers.numbers import is_number, is_qualifier
from qcd.readers.profile import Profile, Role

RESULTS = ("content", "solution_content", "response", "packed", "mean_content", "mean_response")
_WITH_UNIT = re.compile(r"(.+?) ?[\[(] ?([^\[\]]{1,30}?) ?[\])]")
_VALUE = re.compile(r"\d:\d\d$|\d:\d\d:\d\d|^-?\d*[.,]\d+$")
_PEAK_UNIT = re.compile(r"(?:\w{1,6} ?\* ?)?(?:min|sec)")
_SAMPLED_CELLS = 100_000

Channel = dict[str, int | str]
"""One analyte's share of a row: for each role a column, or a text that holds for every row."""


@dataclass
class Header:
    titles: list[str]
    shared: dict[str, int]
    channels: list[Channel]
    end: int
    """The index of the first row below it."""
    wide: bool = False
    undiluted: bool = False
    unused: list[str] = field(default_factory=list)

    @cached_property
    def fewest_cells(self) -> int:
        """With fewer, a row could not say what was measured, when, and with what result."""
        named = self.columns("sample", "time", "date") + self.columns("analyte")[:1]
        return 1 + max([min(self.columns(*RESULTS)), *named])

    def columns(self, *roles: str) -> list[int]:
        parts: list[Mapping[str, int | str]] = [self.shared, *self.channels]
        places = (part.get(role) for part in parts for role in roles)
        return [place for place in places if isinstance(place, int)]


def tidy(cell: str) -> str:
    return " ".join(cell[: limits.MAX_NAME].split())


@lru_cache(maxsize=8192)
def key(title: str) -> str:
    """A title without case, accents, spaces or punctuation."""
    plain = unicodedata.normalize("NFKD", title[: limits.MAX_NAME]).casefold()
    return "".join(letter for letter in plain if letter.isalnum() or letter in "%#")


@lru_cache(maxsize=8192)
def split_unit(title: str) -> tuple[str, str]:
    """`Fat [%]` and `Fat %` are Fat, in %."""
    found = _WITH_UNIT.fullmatch(title)
    if found and (units.is_unit(found[2]) or found[2] == "-"):
        return found[1], found[2].strip("-")
    words = title.split(" ")
    for count in (2, 1):
        name, unit = " ".join(words[:-count]), " ".join(words[-count:])
        if name and (units.is_concentration(unit) or re.fullmatch(r"%.{0,4}|pp[mbt]|m?°[CH]|mS|-", unit)):
            return name.removesuffix(" in").rstrip(" ,/"), unit.strip("-")
    return title, ""


def _stacked(profile: Profile, rows: list[list[str]], index: int, sample: int) -> tuple[list[list[str]], int]:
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
        [own, *(part for part in rest if part and not noise.fullmatch(part))] for own, *rest in columns
    ], end


def _is_unit_row(cells: list[str]) -> bool:
    marks = [cell for cell in cells if cell.strip("-") and not _PEAK_UNIT.fullmatch(cell)]
    return (
        not any(map(is_number, marks))
        and 2 * sum(units.is_unit(cell) and not cell[0].isdigit() for cell in marks) >= len(marks) > 0
        and not any(re.search(r"\d:\d\d", cell) for cell in marks)
    )


def _roles(profile: Profile, titles: Collection[tuple[int, str]], width: int) -> dict[str, int]:
    """The column of each role: by the profile's first title that the file has."""
    places: dict[str, int] = {}
    for spelling in (str, lambda title: split_unit(title)[0]):
        for column, title in titles:
            places.setdefault(key(spelling(title)), column)
    places.pop("", None)
    found: dict[str, int] = {}
    for role, wanted in profile.columns.items():
        for name in wanted:
            place = places.get(key(name)) if isinstance(name, str) else name - 1
            if place is not None and place < width:
                found[role] = place
                break
    return found


def _wide_channels(profile: Profile, stacks: list[list[str]], taken: set[int]) -> list[Channel]:
    channels: dict[str, Channel] = {}
    titles = {column: " | ".join(stack) for column, stack in enumerate(stacks) if column not in taken}
    for rule in profile.wide:
        pattern = re.compile(rule.title, re.IGNORECASE)
        for column, title in titles.items():
            if column in taken or not (found := pattern.fullmatch(title)) or not found["analyte"]:
                continue
            analyte, unit = found["analyte"], found.groupdict().get("unit")
            if "unit" not in pattern.groupindex:
                analyte, unit = split_unit(analyte)
            channel = channels.setdefault(analyte, {"analyte": analyte})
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
    measured = [channel for channel in channels.values() if channel.keys() & RESULTS]
    return sorted(measured, key=lambda channel: min(c for c in channel.values() if isinstance(c, int)))


def _other_channels(
    profile: Profile, titles: list[str], taken: set[int], rows: list[list[str]], channels: list[Channel]
) -> None:
    """Take each remaining column of numbers for an analyte."""
    ignored = [re.compile(pattern, re.IGNORECASE) for pattern in profile.ignore]
    named = {channel["analyte"]: channel for channel in channels}
    for column, title in enumerate(titles):
        if column in taken or not key(title):
            continue
        analyte, unit = split_unit(title)
        if any(pattern.fullmatch(analyte) for pattern in ignored):
            continue
        cells = [row[column] for row in rows if column < len(row) and row[column].strip()]
        results = sum(is_number(cell) or is_qualifier(cell) for cell in cells)
        if not unit and 2 * results < len(cells):
            continue
        if "content" in named.get(analyte, ()):
            analyte = title if title not in named else f"{title} (column {column + 1})"
        if analyte not in named:
            channels.append(named.setdefault(analyte, {"analyte": analyte}))
        named[analyte].update(content=column, **({"unit": unit} if unit else {}))


def _repeated_channels(profile: Profile, titles: list[str], analyte: int) -> list[Channel]:
    """Where a row holds the same run of columns once for each channel, the roles in each run."""
    counts = Counter(map(key, titles))
    runs: list[dict[int, str]] = [{} for _ in range(counts[key(titles[analyte])])]
    seen: Counter[str] = Counter()
    for column, title in reversed(list(enumerate(titles))):
        if counts[key(title)] >= len(runs) > seen[key(title)]:
            seen[key(title)] += 1
            runs[-seen[key(title)]][column] = title
    return [{**_roles(profile, run.items(), len(titles))} for run in runs]


def find_header(profile: Profile, rows: list[list[str]], index: int) -> Header | None:
    """What the columns mean if this row is a header in the profile's format."""
    width = len(rows[index])
    if not 2 <= width <= limits.MAX_COLUMNS:
        return None
    titles = [tidy(cell) for cell in rows[index]]
    # A row of results whose type is "sample" must not pass for a header.
    if any(_VALUE.search(title) for title in titles):
        return None
    from_headings = {role for pattern in profile.headings for role in re.compile(pattern).groupindex}
    shared = _roles(profile, list(enumerate(titles)), width)
    sample = shared.get("sample", shared.get("sample_id"))
    if sample is None and not ("sample" in from_headings and "analyte" in shared):
        return None
    stacks, end = _stacked(profile, rows, index, sample or 0)
    titles = [stack[0] for stack in stacks]
    header = Header(titles, shared, [], end)
    if not shared.keys() & {"content", "solution_content"} and "analyte" in {*shared, *from_headings}:
        _content_titled_by_unit(header)
    if "analyte" not in shared and "analyte" not in from_headings:
        taken = {column for role, column in shared.items() if role in ("sample", "time", "date", "type")}
        header.channels = _wide_channels(profile, stacks, taken)
    if header.channels or (profile.other_columns and not shared.keys() & {"analyte", *RESULTS}):
        header.wide = True
        claimed = {c for channel in header.channels for c in channel.values() if isinstance(c, int)}
        free = [
            (column, title)
            for column, stack in enumerate(stacks)
            if column not in claimed
            for title in (stack if profile.header_below else stack[:1])
        ]
        roles = _roles(profile, free, width)
        header.shared = {role: c for role, c in roles.items() if role not in (*RESULTS, "analyte")}
        if profile.other_columns:
            claimed |= set(header.shared.values())
            below = takewhile(rows[index].__ne__, rows[end : end + min(2000, _SAMPLED_CELLS // width)])
            _other_channels(profile, titles, claimed, list(below), header.channels)
    elif shared.keys() & RESULTS:
        _long_channels(profile, header, from_headings)
    if not header.channels or not (header.columns("sample", "sample_id") or "sample" in from_headings):
        return None
    used = set(header.columns(*get_args(Role)))
    header.unused = [" | ".join(stack) for c, stack in enumerate(stacks) if c not in used and stack[0]]
    return header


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
    header.undiluted = "content" in shared and key(name) in map(key, profile.undiluted)
