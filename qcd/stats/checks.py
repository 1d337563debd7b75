"""What every calculation asks of its input."""

import math
from collections.abc import Iterable, Sequence

from qcd.errors import QcdError

Numbers = Iterable[float]
"""A list, tuple or one-dimensional array."""

ROUNDING = 1e-12
"""Scatter below this share of the values is the arithmetic's rounding, not the measurement's."""

# Within these bounds no sum of squares overflows or vanishes.
_SMALLEST, _LARGEST = 1e-50, 1e50


class StatsError(QcdError, ValueError):
    """The data cannot answer the question. The text says why, in a laboratory's words."""


def number(value: float, what: str) -> float:
    try:
        result = math.nan if value is None else float(value)
    except (TypeError, ValueError, OverflowError):
        raise StatsError(f"{what} is not a number: {value!r}.") from None
    if math.isnan(result):
        raise StatsError(f"{what} is missing.")
    if result and not _SMALLEST < abs(result) < _LARGEST:
        raise StatsError(f"{what} is {result:g}, which cannot be a measured value.")
    return result


def numbers(values: Numbers, what: str, at_least: int = 1) -> tuple[float, ...]:
    """`what` names one value, such as "Response"."""
    result = tuple(
        value
        if type(value) is float and _SMALLEST < abs(value) < _LARGEST
        else number(value, f"{what} {place}")
        for place, value in enumerate(values, 1)
    )
    if len(result) < at_least:
        raise StatsError(f"Too few values: {len(result)} {what.lower()}(s), and this needs {at_least}.")
    return result


def pairs(
    first: Numbers, second: Numbers, names: tuple[str, str] = ("Content", "Response"), at_least: int = 1
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    a, b = numbers(first, names[0], at_least), numbers(second, names[1], 0)
    if len(a) != len(b):
        raise StatsError(
            f"There are {len(a)} {names[0].lower()}s but {len(b)} {names[1].lower()}s; they must pair up."
        )
    return a, b


def positive(value: float, what: str) -> float:
    result = number(value, what)
    if result <= 0:
        raise StatsError(f"{what} must be above zero, not {result:g}.")
    return result


def not_negative(value: float, what: str) -> float:
    result = number(value, what)
    if result < 0:
        raise StatsError(f"{what} cannot be negative, and is {result:g}.")
    return result


def count(value: int, what: str, at_least: int = 1) -> int:
    result = number(value, what)
    if result < at_least or not result.is_integer():
        raise StatsError(f"{what} must be a whole number, {at_least} or more, not {result:g}.")
    return int(result)


def risk(value: float, what: str = "alpha") -> float:
    result = number(value, what)
    if not 1e-9 <= result < 0.5:
        raise StatsError(f"{what} is a risk of error below 0.5, such as 0.05 or 0.01, not {result:g}.")
    return result


def mean(values: Sequence[float]) -> float:
    return math.fsum(values) / len(values)


def is_rounding(scatter: float, values: Iterable[float]) -> bool:
    return scatter <= ROUNDING * max(map(abs, values))


def deviation(values: Sequence[float]) -> float:
    """The standard deviation with n − 1, and exactly 0 for identical values."""
    centre = mean(values)
    result = math.sqrt(math.fsum((value - centre) ** 2 for value in values) / (len(values) - 1))
    return 0.0 if is_rounding(result, values) else result


def by_level(x: Sequence[float], y: Sequence[float]) -> dict[float, list[float]]:
    """Each level's responses, lowest level first."""
    levels: dict[float, list[float]] = {level: [] for level in sorted(set(x))}
    for level, response in zip(x, y, strict=True):
        levels[level].append(response)
    return levels
