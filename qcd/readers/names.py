"""What names say: of analytes, of sample types and of standards."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from qcd import units
from qcd.model import Kind
from qcd.names import matches, precision
from qcd.readers import limits
from qcd.readers.options import ReadOptions
from qcd.readers.profile import Profile
from qcd.readers.titles import key

BLANK = re.compile(
    r"(?<![a-z])(?:blanks?|[a-z]?blk|blanco?|bianco|blind(?:wert|probe)|leerwert|[ic] ?c ?b)(?![a-z])"
    r"|(?-i:(?<=[a-z])(?:Blank|BLK|Blk))(?![a-z])"
    r"|^(?:di|ddi|mq|milli-?q|upw|wash|rinse)(?:[ _-]?(?:water|h2o))?[ _-]?\d{0,2}$",
    re.IGNORECASE,
)
CHECK = re.compile(
    r"(?<![a-z])(?:[aei]?qcs?|[ic] ?c ?v|lcs|lfb|[cs]rm|ctrl|pilot|ref(?:erence)?|temoin)(?![a-z])"
    r"|chk|check|[ck]ontr[oô]l",
    re.IGNORECASE,
)
_NOT_BLANK = re.compile(r"spik|fortif", re.IGNORECASE)
STANDARD = re.compile(r"(?:std|standard|cal(?:ib\w*)?|kal\w*)(?![a-z])", re.IGNORECASE)
_AMOUNT = re.compile(
    r"(?<![\d.,])(\d*[.,]?\d+) ?(pp[mbt]|[mµμun]?(?:g|mol)(?: ?[NPC])?/?(?:m?l|kg)(?![a-z]))?", re.IGNORECASE
)


def is_quality_name(name: str) -> bool:
    """Whether a name is like a control's, a blank's or a standard's."""
    return bool(CHECK.search(name) or BLANK.search(name) or STANDARD.match(name))


def _look_up(patterns: Iterable[str], name: str) -> str | None:
    """The most exact pattern that fits. Spaces do not count, since vendors pad their names with them."""
    squeezed = "".join(name[: limits.MAX_NAME].split())
    fitting = [pattern for pattern in patterns if matches(squeezed, ["".join(pattern.split())])]
    return max(fitting, key=precision, default=None)


def analyte_name(cell: str, aliases: Mapping[str, str]) -> str:
    name = re.sub(r"(?<=[\[(]) | (?=[\])])", "", " ".join(unicodedata.normalize("NFC", cell).split()))
    alias = _look_up(aliases, name) if name else None
    return name if alias is None else aliases[alias]


def amounts_in_name(name: str) -> list[tuple[float, str]]:
    """Each number in a name, with the unit that follows it, if any."""
    return [
        (float(number.replace(",", ".")), re.sub(r"(?i)(g|mol)(m?l|kg)$", r"\1/\2", unit))
        for number, unit in _AMOUNT.findall(name)
        if len(number) <= 15
    ]


def amount_in_name(name: str, unit: str | None, ppm: str | None) -> float | None:
    """The one content that a name gives, in `unit`."""
    amounts = amounts_in_name(name)
    amounts = [amount for amount in amounts if amount[1]] or amounts
    if len(amounts) != 1:
        return None
    value, named_unit = amounts[0]
    scale = units.factor(named_unit, unit, ppm) if named_unit and unit else 1.0
    return None if scale is None else float(f"{value * scale:.12g}")


class Solution(NamedTuple):
    kind: Kind
    zero: bool = False
    """The calibration's zero."""
    untyped: bool = False
    """The file does not say what it is, and its name does not speak of a check."""


class Solutions:
    """Tells standards, controls, blanks and samples apart."""

    def __init__(self, profile: Profile, options: ReadOptions) -> None:
        self.profile = profile
        self.options = options
        self._types = {_type_key(word): meaning for meaning, words in profile.types.items() for word in words}
        self.guessed_blanks: set[str] = set()
        """The names that nothing but their spelling makes blanks."""
        self._plain = not (options.standards or options.blanks or options.nominals_from_names)

    def meaning(self, word: str) -> str | None:
        return self._types.get(_type_key(word))

    def identify(self, word: str, name: str) -> Solution:
        meaning = self.meaning(word)
        if meaning in ("standard", "zero"):
            return Solution("standard", zero=meaning == "zero")
        options = self.options
        if meaning != "control" and _look_up(options.standards, name) is not None:
            return Solution("standard")
        if meaning == "blank" or _look_up(options.blanks, name) is not None:
            return Solution("blank")
        # qcd's own words are taken as meant. Instruments' are often only the software's default.
        if word.strip().casefold() in ("sample", "control"):
            return Solution("control" if meaning == "control" else "sample")
        if BLANK.search(name) and not _NOT_BLANK.search(name):
            self.guessed_blanks.add(name)
            return Solution("blank")
        if meaning == "control":
            return Solution("control")
        untyped = not word.strip() and not CHECK.search(name)
        by_profile = self.profile.standard_names and re.match(
            self.profile.standard_names, name, re.IGNORECASE
        )
        if untyped and (by_profile or (options.nominals_from_names and STANDARD.match(name))):
            return Solution("standard")
        return Solution("sample", untyped=untyped)

    def is_final(self, word: str) -> bool:
        """Whether this type decides, whatever the name."""
        return self._plain and word in ("sample", "control", "standard", "blank")

    def configured_nominal(self, name: str, level: str | None, analyte: str) -> float | None:
        table = self.options.standards
        for label in (name, *((level, f"level {level}") if level else ())):
            if (pattern := _look_up(table, label)) is not None:
                entry = table[pattern]
                if not isinstance(entry, dict):
                    return entry
                if (pattern := _look_up(entry, analyte)) is not None:
                    return entry[pattern]
        return None

    def named_nominal(self, name: str, level: str | None, unit: str | None) -> float | None:
        if not self.options.nominals_from_names:
            return None
        # "Standard 90" in cup S90 gives a place, not a content.
        if level and re.fullmatch(r"[A-Za-z]\d+", level) and name.split()[-1:] == [level[1:]]:
            return None
        return amount_in_name(name, unit, self.options.ppm)


@lru_cache(maxsize=1024)
def _type_key(word: str) -> str:
    text = word.strip()
    return text if re.fullmatch(r"-?\d+", text) else key(re.sub(r"^\d+:|\(.*", "", text[:60]))
