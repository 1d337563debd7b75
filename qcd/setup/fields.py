"""A form's fields, each tied to keys of the configuration. Only a field that was changed changes its keys."""

import hashlib
import math
import re
from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field

from qcd.config.mistakes import Mistake
from qcd.setup.draft import Draft, listed
from qcd.setup.keys import Keys, Place, at, put
from qcd.text import printable

Changes = Mapping[Place, object]
"""Values to `put`."""


def name_for(kind: str, place: Place) -> str:
    """A name for the form that is made of no text from a file."""
    return f"{kind}-{hashlib.sha256(repr(place).encode('ascii', 'backslashreplace')).hexdigest()[:12]}"


@dataclass(frozen=True)
class Field:
    place: Place
    label: str
    shown: str
    read: Callable[[str], Changes]
    """Raises ValueError with what is wrong."""
    hint: str = ""
    placeholder: str = ""
    choices: Mapping[str, str] = field(default_factory=dict)
    several_lines: bool = False

    @property
    def name(self) -> str:
        return name_for("key", self.place)


@dataclass(frozen=True)
class Tick:
    place: Place
    label: str
    ticked: bool

    @property
    def name(self) -> str:
        return name_for("tick", self.place)


def number(text: str) -> float:
    plain = text.strip().replace("−", "-")
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", plain):
        raise ValueError(
            f"“{text}” can be read in two ways; write {plain.replace(',', '')} or {plain.replace(',', '.')}"
        )
    if not re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", plain, re.ASCII) or not math.isfinite(
        value := float(plain.replace(",", "."))
    ):
        raise ValueError(f"“{text.strip()}” is not a number")
    return float(f"{value:.12g}")


def amount(text: str) -> float | str:
    """A number, or a percentage as the configuration spells it."""
    return f"{number(text.strip()[:-1]):.12g}%" if text.strip().endswith("%") else number(text)


def margin(text: str) -> float | str:
    """A bare 10 is as likely a percentage as a content, and one of the two would pass every fault."""
    unsigned = re.sub(r"^(±|\+/?-)", "", text)
    if isinstance(size := amount(unsigned), float) and unsigned == text:
        raise ValueError(f"write {text} % for a percentage, or +- {text} for so much of the unit")
    return size


def whole(text: str) -> int:
    if not re.fullmatch(r"\d{1,9}", text, re.ASCII):
        raise ValueError(f"“{text}” is not a whole number")
    return int(text)


def lines(text: str) -> list[str]:
    return [line.strip() for line in text.split("\n") if line.strip()]


def words(text: str) -> list[str]:
    return [word for word in re.split(r"[\s,;]+", text) if word]


def spelt(value: object) -> str:
    """A key's value as a person would type it."""
    if value is None or isinstance(value, bool):
        return "" if value is None else "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(spelt, value))
    return f"{value:.12g}" if isinstance(value, float) else re.sub(r"^([\d.]+) *%$", r"\1 %", str(value))


def plain(
    keys: Keys,
    place: Place,
    label: str,
    parse: Callable[[str], object] = str,
    hint: str = "",
    *,
    inherited: object = None,
    choices: Mapping[str, str] | None = None,
) -> Field:
    """The field of one key, which is removed when the field is emptied. `inherited` then holds."""
    value = at(keys, place)
    shown = "\n".join(listed(value)) if parse is lines else spelt(value)
    if choices:
        shown = shown or spelt(inherited)
        choices = {**choices} if shown in choices else {**choices, shown: shown}

    def read(text: str) -> Changes:
        if choices and text not in choices:
            raise ValueError("choose one from the list")
        return {place: parse(text) if text else None}

    return Field(place, label, shown, read, hint, spelt(inherited), choices or {}, parse is lines)


def take(draft: Draft, fields: Iterable[Field | Tick], form: Mapping[str, str]) -> list[Mistake]:
    """Apply a form to the draft: all of it, or with mistakes none."""
    keys, unticked, mistakes = deepcopy(draft.keys), set(draft.unticked), []
    for entry in fields:
        # An unticked box is not sent, so a hidden field says that the form had it.
        if isinstance(entry, Tick) and f"{entry.name}-asked" in form:
            (unticked.discard if entry.name in form else unticked.add)(entry.place)
        elif isinstance(entry, Field) and entry.name in form:
            text = form[entry.name].replace("\r\n", "\n").strip()
            # A page cannot show every letter, and what it could not show was not changed.
            if text == printable(entry.shown).strip():
                continue
            try:
                for place, value in entry.read(text).items():
                    put(keys, place, value)
            except ValueError as error:
                mistakes.append(Mistake(entry.place, str(error)))
    if not mistakes:
        draft.keys, draft.unticked = keys, unticked
    return mistakes
