"""Bring a configuration file in line with new keys, and leave the rest of it as its author wrote it."""

import difflib
import os
import re
import shutil
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.container import Container
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Array, Item, Table

from qcd.atomic import draft_of, publish
from qcd.errors import QcdError
from qcd.onboarding.writing import toml_key, toml_value
from qcd.setup.keys import Keys, Place, at, differences

HEADING = (
    "# qcd's configuration. To change it, run `qcd setup FOLDER`, or edit it and run `qcd check-config`.\n"
)
_GROUPS = (("instruments",), ("controls",))
_LONG_TABLES = ("analytes", "profile", "standards")


def _dotted(place: Place) -> str:
    return ".".join(map(toml_key, place))


def _lines(place: Place, value: object) -> str:
    """A key as it stands in a section. A long table gets a line for each entry."""
    if place[-1] in _LONG_TABLES and isinstance(value, dict) and value:
        return "".join(f"{_dotted((*place, name))} = {toml_value(entry)}\n" for name, entry in value.items())
    return f"{_dotted(place)} = {toml_value(value)}\n"


def _section(place: Place, keys: Keys) -> str:
    if place in _GROUPS:
        return "".join(_section((*place, name), entry) for name, entry in keys.items())
    return f"\n[{_dotted(place)}]\n" + "".join(_lines((name,), value) for name, value in keys.items())


def _headed(container: Container, above: Place = ()) -> Iterator[tuple[Place, Table]]:
    """The tables that have a header in brackets."""
    for key, item in container.body:
        if key and isinstance(item, Table) and not key.is_dotted():
            if not item.is_super_table():
                yield (*above, key.key), item
            yield from _headed(item.value, (*above, key.key))


def _values(container: Container) -> Iterator[Item]:
    """Of one section's own lines, in their order."""
    for key, item in container.body:
        if key and isinstance(item, Table) and key.is_dotted():
            yield from _values(item.value)
        elif key and not isinstance(item, Table | AoT):
            yield item


def _with_line(text: str, place: Place, value: object) -> str:
    """Add a key below its section's last. tomlkit would put it below the comments that lead to the next section."""
    document = tomlkit.parse(text)
    sections = {above: table for above, table in _headed(document) if above == place[: len(above)] != place}
    above = max(sections, key=len, default=())
    earlier = [sections[above], *_values(sections[above].value)] if above else list(_values(document))
    lines = _lines(place[len(above) :], value)
    if not earlier:
        return f"{text}{lines}" if not document else f"{lines}{text}"
    earlier[-1].trivia.trail += lines
    return document.as_string()


def _assigned(text: str, place: Place, value: object) -> str:
    document = tomlkit.parse(text)
    table: Any = at(document, place[:-1])
    if value is None:
        del table[place[-1]]
    else:
        table[place[-1]] = tomlkit.value(toml_value(value))
    return document.as_string()


def _switched_off(text: str, place: Place) -> str:
    """Remove a key. Its lines stay as comments, since they may carry somebody's."""
    old, new = (version.split("\n") for version in (text, _assigned(text, place, None)))
    lines: list[str] = []
    for change, start, end, new_start, new_end in difflib.SequenceMatcher(
        None, old, new, False
    ).get_opcodes():
        if change != "equal" and not "".join(new[new_start:new_end]).strip():
            lines += [line if line.strip()[:1] in ("", "#") else f"# {line}" for line in old[start:end]]
        else:
            lines += new[new_start:new_end]
    return "\n".join(lines)


def _may_hold_comments(item: object) -> bool:
    if isinstance(item, Array):
        return "\n" in item.as_string() and "#" in item.as_string()
    return isinstance(item, dict | AoT)


def _attempts(text: str, place: Place, value: object) -> Iterator[str]:
    """The neatest first. Which of them is valid depends on how the file spells the tables above the key."""
    old = at(tomlkit.parse(text), place)
    if value is None or _may_hold_comments(old):
        text, old = _switched_off(text, place), None
    if value is None:
        yield text
        return
    if old is None:
        if isinstance(value, dict) and (len(place) == 1 or place[:-1] in _GROUPS):
            yield text + _section(place, value)
        yield _with_line(text, place, value)
        if isinstance(value, dict):
            yield text + _section(place, value)
    yield _assigned(text, place, value)


def _changed(text: str, place: Place, value: object) -> str:
    with suppress(TOMLKitError):
        for attempt in _attempts(text, place, value):
            with suppress(tomllib.TOMLDecodeError):
                if at(tomllib.loads(attempt), place) == value:
                    return attempt
    return text


def _respaced(text: str, original: str) -> str:
    """tomlkit drops the space after a date in braces, also in lines that are not changed."""
    spaced = {re.sub(r"(?<=\d{4}-\d\d-\d\d) +(?=[},])", "", line): line for line in original.split("\n")}
    return "\n".join(spaced.get(line, line) for line in text.split("\n"))


def edited(text: str, keys: Keys) -> str:
    """The text, changed as little as can be so that it holds exactly these keys."""
    line_end = "\r\n" if "\r\n" in text else "\n"
    text = text.replace("\r\n", "\n").removesuffix("\n") + "\n"
    # A table that lost its last key may vanish with it, and a second pass brings it back.
    for _ in range(2):
        for place, value in list(differences(tomllib.loads(text), keys)):
            text = _respaced(_changed(text, place, value), text)
    if left := next(differences(tomllib.loads(text), keys), None):
        raise QcdError(
            f"{_dotted(left[0])} is written in a way that set-up cannot change; edit it in the file"
        )
    return text.replace("\n", line_end)


def replace_file(path: Path, data: bytes) -> None:
    """Write the file whole or not at all. It keeps its permissions, its owner where that is allowed, and its links."""
    path = path.resolve()
    with draft_of(path) as draft:
        draft.touch()
        if path.exists():
            shutil.copymode(path, draft)
            with suppress(OSError, AttributeError):
                os.chown(draft, path.stat().st_uid, path.stat().st_gid)
        draft.write_bytes(data)
        publish(draft, path)
