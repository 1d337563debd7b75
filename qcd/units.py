"""Units of content: which spellings mean the same, and how one converts to another."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_PREFIXES = {"k": 3, "": 0, "d": -1, "c": -2, "m": -3, "u": -6, "n": -9, "p": -12}
_RATIO = re.compile(
    r"(?P<prefix>[kcmunp]?)(?P<what>g|mol|eq|s)(?:[ -]?(?P<species>[a-z][a-z0-9-]*))?"
    r"/(?P<count>100|1000)? ?(?:(?P<per_prefix>[kdcmu]?)(?P<per>l|g|m))"
    r"(?:[ -](?:as )?(?P<species_after>[a-z][a-z0-9-]*))?"
)
_SPELLINGS = (
    (r"^[\[(](.*)[\])]$", r"\1"),
    (r"μ|\bmc(?=g)|micro", "u"),
    (r"milli", "m"),
    (r"grams?", "g"),
    (r" per ", "/"),
    (r"\s*/\s*", "/"),
    (r"lit(?:re|er)s?|ltr|dm\^?3", "l"),
    (r"cm\^?3", "ml"),
    (r"/m\^?3", "/kl"),
    (r"[ ·.*]+(\w+?)\^?[-−]1$", r"/\1"),
    (r"^([munp])m$", r"\1mol/l"),
    (r"^% ?\(?(?:m/m|w/w)\)?$|^wt ?%$", "g/100g"),
    (r"^% ?\(?(?:m/v|w/v)\)?$", "g/100ml"),
)
_PARTS = {"ppm": 0, "ppb": -3, "ppt": -6}
_OTHERS = re.compile(
    r"%.{0,5}|‰|pp[mbt]|m?°[ch]|[mu]s|[nf][tn]u|m?(?:abs|au)|cps|counts|m?v|(?!n/.$).{1,12}/\w{1,6}"
)


class _Unit(NamedTuple):
    quantity: str
    power: int
    species: str = ""


def _spelling(unit: str) -> str:
    text = " ".join(unicodedata.normalize("NFKC", unit).casefold().split())
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text).strip()
    return text


def _parse(unit: str, ppm: str | None) -> _Unit:
    text = _spelling(unit)
    if text in _PARTS and ppm:
        base = _parse(ppm, None)
        return base._replace(power=base.power + _PARTS[text])
    # ppt is left out here: by itself it may be parts per thousand.
    if text in ("ppm", "ppb"):
        return _Unit("parts", _PARTS[text])
    if match := _RATIO.fullmatch(text):
        power = _PREFIXES[match["prefix"]] - _PREFIXES[match["per_prefix"]] - (len(match["count"] or "1") - 1)
        species = match["species"] or match["species_after"] or ""
        return _Unit(f"{match['what']}/{match['per']}", power, species)
    return _Unit(text.replace(" ", ""), 0)


@lru_cache(maxsize=4096)
def factor(source: str, target: str, ppm: str | None = None) -> float | None:
    """What a value in `source` is multiplied by to be in `target`, or None if it cannot be.

    `ppm` is the unit that ppm stands for, such as "mg/l"; ppb and ppt follow from it.
    """
    have, want = _parse(source, ppm), _parse(target, ppm)
    if {have[:2], want[:2]} in ({("%", 0), ("g/g", -2)}, {("%", 0), ("g/l", 1)}):
        return 1.0
    if have.quantity != want.quantity or (have.species and want.species and have.species != want.species):
        return None
    return float(f"1e{have.power - want.power}")


def is_concentration(unit: str) -> bool:
    """Whether this is an amount per volume or mass, such as mg/l or µmol/kg."""
    return _RATIO.fullmatch(_spelling(unit)) is not None


@lru_cache(maxsize=4096)
def is_unit(text: str) -> bool:
    """Whether a piece of a column's title looks like a unit."""
    return len(text) < 30 and (is_concentration(text) or _OTHERS.fullmatch(_spelling(text)) is not None)
