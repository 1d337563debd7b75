"""Column titles in a form in which they can be compared."""

import re
import unicodedata
from functools import lru_cache

from qcd import units
from qcd.readers import limits

_WITH_UNIT = re.compile(r"(.+?) ?[\[(] ?([^\[\]]{1,30}?) ?[\])]")
_WORD_START = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")


def tidy(cell: str) -> str:
    return " ".join(cell[: limits.MAX_NAME].split())


@lru_cache(maxsize=8192)
def key(title: str) -> str:
    """A title without case, accents, spaces or punctuation."""
    plain = unicodedata.normalize("NFKD", title[: limits.MAX_NAME]).casefold()
    return "".join(letter for letter in plain if letter.isalnum() or letter in "%#")


@lru_cache(maxsize=8192)
def words(title: str) -> str:
    """A title's words between single spaces, without case or accents: `CalcConc._2` is `calc conc 2`."""
    parted = unicodedata.normalize("NFKD", _WORD_START.sub(" ", title[: limits.MAX_NAME])).casefold()
    plain = "".join(letter for letter in parted if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+|[%#]", plain))


@lru_cache(maxsize=8192)
def split_unit(title: str) -> tuple[str, str]:
    """A title's name and unit: `Fat [%]` and `Fat %` are Fat, in %."""
    bracketed = _WITH_UNIT.fullmatch(title)
    if bracketed and (units.is_unit(bracketed[2]) or bracketed[2] == "-"):
        return bracketed[1], bracketed[2].strip("-")
    parts = title.split(" ")
    for count in (2, 1):
        name, unit = " ".join(parts[:-count]), " ".join(parts[-count:])
        if name and (units.is_concentration(unit) or re.fullmatch(r"%.{0,4}|pp[mbt]|m?°[CH]|mS|-", unit)):
            return name.removesuffix(" in").rstrip(" ,/"), unit.strip("-")
    return title, ""


@lru_cache(maxsize=8192)
def subject(title: str) -> str:
    """The words of a title without its unit and brackets: `Weight [mg]` is `weight`."""
    return words(re.sub(r"[\[(][^\[\]()]*[\])]", " ", split_unit(title)[0])) or words(title)


@lru_cache(maxsize=8192)
def is_content_unit(text: str) -> bool:
    """Whether only a content can be in this unit, as in mg/l or ppm, but not in %."""
    if re.fullmatch("[nµμump]m", text):  # A length, where nM is a content.
        return False
    return len(text) < 30 and (units.is_concentration(text) or text.lower() in ("ppm", "ppb", "ppt"))
