"""The kinds of value that settings share: durations, tolerances, addresses."""

import math
import re
from dataclasses import dataclass
from datetime import timedelta
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


@dataclass(frozen=True, slots=True)
class Margin:
    """A distance from a value: in the analyte's unit, or as a fraction of that value."""

    size: float
    relative: bool

    def around(self, value: float) -> float:
        return abs(value) * self.size if self.relative else self.size


@dataclass(frozen=True, slots=True)
class Limit:
    """A limit of a control: a content, or a fraction of its target."""

    size: float
    relative: bool


_SECONDS = {"ms": 0.001, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400, "w": 604800}
_PART = r"\s*(\d+(?:\.\d+)?)\s*(ms|min|s|m|h|d|w)\s*"
_CENTURY = 100 * 365 * 86400


def parse_duration(value: object) -> timedelta:
    if isinstance(value, timedelta):
        return value
    if isinstance(value, str) and re.fullmatch(f"(?:{_PART})+", value.lower()):
        seconds = sum(float(size) * _SECONDS[unit] for size, unit in re.findall(_PART, value.lower()))
        if seconds <= _CENTURY:
            return timedelta(seconds=seconds)
    raise ValueError('write a length of time with its unit, such as "30s", "15min", "4h" or "7d"')


def _period(value: object) -> timedelta:
    if not (length := parse_duration(value)):
        raise ValueError("must be longer than zero")
    return length


def _period_or_off(value: object) -> timedelta | None:
    return None if value in (None, False, "off") else _period(value)


def _margin(value: object) -> Margin:
    if isinstance(value, Margin):
        return value
    if isinstance(value, str) and (match := re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*%\s*", value)):
        size, relative = float(match[1]) / 100, True
    elif isinstance(value, int | float) and not isinstance(value, bool):
        size, relative = float(value), False
    else:
        raise ValueError('write a number without quotes, such as 1.5, or a percentage such as "10%"')
    if not 0 < size < math.inf:
        raise ValueError("must be greater than zero")
    return Margin(size, relative)


def _margin_or_zero(value: object) -> Margin:
    return Margin(0.0, relative=False) if value in (0, "0%") and value is not False else _margin(value)


def _fraction(value: object) -> float:
    margin = _margin(value)
    if not margin.relative and margin.size >= 1:
        raise ValueError(f'write a percentage, such as "{margin.size:g}%"')
    return margin.size


def _fraction_or_off(value: object) -> float | None:
    return None if value is None or value is False or value == "off" else _fraction(value)


def _duration_or_off(value: object) -> timedelta | None:
    return None if value is None or value is False or value == "off" else parse_duration(value)


def _limit(value: object) -> Limit:
    if isinstance(value, Limit):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        return Limit(float(value), relative=False)
    return Limit(_margin(value).size, relative=True)


def _address(value: str) -> str:
    if not re.fullmatch(r"[^\s@<>,;\"]+@[^\s@<>,;\"]+", value) or not value.isascii():
        raise ValueError(f"{value!r} is not a mail address; write each as name@domain, in quotes of its own")
    return value


def _web_address(value: str) -> str:
    parts = urlsplit(value)
    if parts.scheme not in ("http", "https") or not parts.hostname or re.search(r"\s", value):
        raise ValueError("write a whole address that begins with http:// or https://")
    return value


def _one_or_many(value: object) -> object:
    return [value] if isinstance(value, str) else value


Duration = Annotated[timedelta, PlainValidator(parse_duration)]
DurationOrOff = Annotated[timedelta | None, PlainValidator(_duration_or_off)]
Period = Annotated[timedelta, PlainValidator(_period)]
PeriodOrOff = Annotated[timedelta | None, PlainValidator(_period_or_off)]
Tolerance = Annotated[Margin, PlainValidator(_margin)]
MarginOrZero = Annotated[Margin, PlainValidator(_margin_or_zero)]
Fraction = Annotated[float, PlainValidator(_fraction)]
FractionOrOff = Annotated[float | None, PlainValidator(_fraction_or_off)]
ControlLimit = Annotated[Limit, PlainValidator(_limit)]
Switch = Annotated[bool, Field(strict=True)]
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[float, Field(strict=True, gt=0)]
Name = Annotated[str, Field(pattern=r"\S")]
Names = Annotated[tuple[Name, ...], BeforeValidator(_one_or_many)]
Addresses = Annotated[tuple[Annotated[str, AfterValidator(_address)], ...], BeforeValidator(_one_or_many)]
WebAddress = Annotated[str, AfterValidator(_web_address)]
