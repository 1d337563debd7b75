"""Names match without regard to case, spacing or how a letter is encoded, and `*` stands for any text."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import TypeVar

T = TypeVar("T")

# A mark between digits tells 0.5 from 05, and 1-1 from 11.
_PUNCTUATION = re.compile(r"(?<!\d)[\W_]+|[\W_]+(?!\d)")


def fold(name: str) -> str:
    plain = name if name.isascii() else unicodedata.normalize("NFKC", name)
    return " ".join(plain.casefold().split())


def squeezed(name: str) -> str:
    """The letters and digits alone, in which names that were typed carelessly still agree."""
    return _PUNCTUATION.sub("", fold(name))


@lru_cache(maxsize=4096)
def pattern(names: tuple[str, ...]) -> re.Pattern[str]:
    """An expression that a folded name fully matches if it fits any of `names`."""
    choices = (".*".join(map(re.escape, re.split(r"\*+", fold(name)))) for name in names)
    return re.compile("|".join(choices) if names else "(?!)")


def matches(name: str, names: Iterable[str]) -> bool:
    return pattern(tuple(names)).fullmatch(fold(name)) is not None


def precision(name: str) -> tuple[bool, int]:
    """Sorts a vaguer name before a more exact one."""
    return "*" not in name, len(name.replace("*", ""))


def matching(name: str, table: Mapping[str, T]) -> list[T]:
    """The entries whose key fits `name`, the most exact last."""
    return [table[key] for key in sorted(table, key=precision) if matches(name, (key,))]
