"""From the row and the columns that a person pointed at, to a profile."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import get_args

from qcd.errors import UsageError
from qcd.readers.catalogue import PLAIN, candidates
from qcd.readers.header import RESULTS, Header
from qcd.readers.layouts import HEAD_ROWS, first_header
from qcd.readers.names import Solutions
from qcd.readers.options import ReadOptions
from qcd.readers.profile import Profile, Role
from qcd.readers.titles import key, split_unit
from qcd.setup.grid import Grid, roles_of
from qcd.setup.keys import Keys

OFFERED = {
    "sample": "Name",
    "time": "Time",
    "date": "Date",
    "content": "Result",
    "analyte": "Analyte",
    "unit": "Unit",
    "type": "Type",
    "dilution": "Dilution",
    "response": "Signal",
    "nominal": "Nominal content",
}
TYPES = {
    "sample": "Sample",
    "control": "Control",
    "blank": "Blank",
    "standard": "Standard",
    "zero": "The calibration's blank",
    "duplicate": "Duplicate",
    "spike": "Spike",
    "spike_duplicate": "Spike duplicate",
    "repeat": "Repeat",
    "ignore": "No result: leave it out",
}
_MOST_TYPES = 20
_POINTED_KEYS = ("layout", "columns", "wide", "other_columns", "guesses", "analyte", "unit", "sheet")


def role_word(role: str) -> str:
    return OFFERED.get(role) or role.replace("istd", "internal standard").replace("_", " ").capitalize()


@dataclass(frozen=True)
class Pointing:
    header: int | None
    """The place of the row of titles; None where the file has none."""
    roles: dict[int, str]
    analyte: str = ""
    unit: str = ""
    only_this_sheet: bool = False
    types: dict[str, str] = field(default_factory=dict)
    """The meaning of each of the file's words."""

    @classmethod
    def of(cls, form: Mapping[str, str], grid: Grid) -> "Pointing":
        places = {str(line): place for place, line in enumerate(grid.sheet.lines[:HEAD_ROWS])}
        chosen = {column: form.get(f"column-{column}", "") for column in range(grid.width)}
        words = {form.get(f"word-{n}", ""): form.get(f"meaning-{n}", "") for n in range(_MOST_TYPES)}
        return cls(
            places.get(form.get("header", "")),
            {column: role for column, role in chosen.items() if role in get_args(Role)},
            form.get("analyte", "").strip(),
            form.get("unit", "").strip(),
            "only_this_sheet" in form,
            {word: meaning for word, meaning in words.items() if word and meaning in TYPES},
        )

    @classmethod
    def as_marked(cls, grid: Grid, options: ReadOptions) -> "Pointing":
        own = options.profile or Profile()
        # Of the columns that each analyte has for itself, only its results can be pointed at.
        times = Counter(grid.roles.values())
        roles = {column: role for column, role in grid.roles.items() if role == "content" or times[role] == 1}
        return cls(grid.header, roles, own.analyte or "", own.unit or "", bool(own.sheet))

    @property
    def results(self) -> list[int]:
        return [column for column, role in self.roles.items() if role == "content"]

    @property
    def is_wide(self) -> bool:
        return len(self.results) > 1


def type_words(grid: Grid, options: ReadOptions) -> dict[str, str]:
    """The words in the column of types, each with what it is taken for. Empty where qcd does not know it."""
    if not grid.recognised:
        return {}
    solutions = Solutions(grid.recognised.profile, options)
    column = next((column for column, role in grid.roles.items() if role == "type"), None)
    below = grid.sheet.rows[0 if grid.header is None else grid.header + 1 :] if column is not None else []
    cells = Counter(row[column].strip() for row in below if column is not None and column < len(row))
    return {word: solutions.meaning(word) or "" for word, _ in cells.most_common(_MOST_TYPES) if word}


def is_as_marked(pointing: Pointing, grid: Grid, options: ReadOptions) -> bool:
    """Whether the form came back as it was shown."""
    known = {word: meaning for word, meaning in type_words(grid, options).items() if meaning}
    return pointing == replace(Pointing.as_marked(grid, options), types=known)


def _check(pointing: Pointing, titles: list[str]) -> None:
    roles = Counter(pointing.roles.values())
    if not roles.keys() & {"sample", "sample_id"}:
        raise UsageError("choose “Name” above the column with the samples' names")
    if not roles.keys() & RESULTS:
        raise UsageError("choose “Result” above each column with results")
    if twice := [role for role, times in roles.items() if times > 1 and role != "content"]:
        raise UsageError(f"choose “{role_word(twice[0])}” above one column only")
    if pointing.header is not None and max(pointing.roles) >= len(titles):
        raise UsageError(f"column {max(pointing.roles) + 1} has no title in that row. Tick the row of titles")
    if not pointing.is_wide:
        if pointing.header is None and "analyte" not in roles and not pointing.analyte:
            raise UsageError("with no row of titles, choose the column of the analyte or type its name")
        return
    if clash := roles.keys() & {"analyte", "response"}:
        raise UsageError(
            f"with several columns of results, their titles name the analytes, and “{role_word(min(clash))}” "
            "cannot be used. Choose one column of results, or leave that one out"
        )
    names = [split_unit(titles[column])[0].casefold() if titles else "" for column in pointing.results]
    if not all(names) or len(set(names)) < len(names):
        raise UsageError("each column of results needs a title of its own, which names its analyte")


def _reference(column: int, titles: list[str]) -> str | int:
    """A column's title, so that it may move; or its number, where the title does not single it out."""
    title = titles[column] if titles else ""
    return title if key(title) and [key(other) for other in titles].count(key(title)) == 1 else column + 1


def _literally(text: str) -> str:
    return re.escape(text).replace("\\ ", " ")


def _start(grid: Grid, written: Keys, pointing: Pointing) -> Keys:
    """What is kept of the present way of reading: a vendor's conventions, or the rest of a written profile."""
    known = grid.recognised
    is_table = (
        known and known.profile.layout == "table" and not (known.profile.pivot or known.profile.header_above)
    )
    if written.get("profile") and (is_table or not known):
        base = {} if written.get("format", "auto") == "auto" else {"based_on": written["format"].lower()}
        return base | {name: value for name, value in written["profile"].items() if name not in _POINTED_KEYS}
    if known and is_table and known.format not in (PLAIN, "native") and pointing.header == grid.header:
        return {"based_on": known.format}
    return {}


def _types(profile: Keys, pointing: Pointing) -> dict[str, list[str]]:
    completed = candidates(ReadOptions(profile=Profile.model_validate({**profile, "types": {}})))[0][1]
    usual, own = Solutions(completed, ReadOptions()), Profile.model_validate(profile).types
    meanings: dict[str, str] = {word: meaning for meaning, words in own.items() for word in words}
    meanings = {word: m for word, m in (meanings | pointing.types).items() if usual.meaning(word) != m}
    kinds = [kind for kind in TYPES if kind in meanings.values()]
    return {kind: [word for word, meaning in meanings.items() if meaning == kind] for kind in kinds}


def _header(profile: Keys, grid: Grid) -> Header | None:
    completed = candidates(ReadOptions(profile=Profile.model_validate(profile)))[0][1]
    found = first_header(completed, grid.sheet.rows)
    return found[1] if found else None


def _variants(profile: Keys, pointing: Pointing, titles: list[str]) -> Iterator[Keys]:
    if not pointing.is_wide:
        yield {**profile, "wide": []} if "based_on" in profile else profile
        return
    # A row of units below the titles becomes part of them.
    for unit in ("", r"(?: \[.+\])?"):
        patterns = (f"(?P<analyte>{_literally(titles[column])}{unit})" for column in pointing.results)
        yield {**profile, "wide": [{"title": pattern} for pattern in patterns]}


def _fitted(profile: Keys, grid: Grid, pointing: Pointing, titles: list[str]) -> Keys:
    """Switch off what titles alone would bring in, and make sure that the file is then read as it was pointed at."""
    completed = candidates(ReadOptions(profile=Profile.model_validate(profile)))[0][1]
    refused = {*OFFERED, *grid.roles.values()} - set(profile["columns"])
    spellings = {key(spelling) for title in titles for spelling in (title, split_unit(title)[0])}
    for role, names in completed.columns.items():
        if role in refused and any(key(str(name)) in spellings for name in names):
            profile["columns"][role] = []
    for variant in _variants(profile, pointing, titles):
        header = _header(variant, grid)
        if header and header.start == pointing.header and pointing.roles.items() <= roles_of(header).items():
            return variant
    raise UsageError("the columns cannot be found by the titles in that row. Is it the row of titles?")


def profile_for(grid: Grid, pointing: Pointing, written: Keys) -> Keys:
    """The profile, for an instrument whose keys are `written`. Raises UsageError with what is missing."""
    titles = grid.titles(pointing.header)
    _check(pointing, titles)
    profile: Keys = _start(grid, written, pointing) if titles else {"layout": "records"}
    profile["columns"] = {
        role: _reference(column, titles)
        for column, role in pointing.roles.items()
        if not (pointing.is_wide and role == "content")
    }
    if pointing.analyte and not pointing.is_wide and "analyte" not in profile["columns"]:
        profile["analyte"] = pointing.analyte
    if pointing.unit:
        profile["unit"] = pointing.unit
    if pointing.only_this_sheet and grid.sheet.title:
        profile["sheet"] = f"^{_literally(grid.sheet.title)}$"
    types = _types(profile, pointing)
    profile.pop("types", None)
    if types:
        profile["types"] = types
    return _fitted(profile, grid, pointing, titles) if titles else profile
