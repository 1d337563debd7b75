"""An instrument's reading keys. They are keys of `[instruments.NAME]` in the configuration."""

import difflib
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, field_validator

from qcd import units
from qcd.readers.profile import Names, Profile

PROFILES = Path(__file__).with_name("profiles")


def format_names() -> list[str]:
    return sorted(path.stem for path in PROFILES.glob("*.toml"))


def _known_format(name: str) -> str:
    known = format_names()
    if name not in known:
        nearest = difflib.get_close_matches(name, known, n=1)
        hint = f'Did you mean "{nearest[0]}"? ' if nearest else ""
        raise ValueError(f'there is no format "{name}". {hint}The formats are auto, {", ".join(known)}')
    return name


class ReadOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    format: str = "auto"
    encoding: str | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    aliases: dict[str, str] = {}
    """The file's name for an analyte, which may hold `*`, and the name to use for it."""
    ppm: str | None = None
    """The unit that ppm stands for."""
    standards: dict[str, FiniteFloat | dict[str, FiniteFloat]] = {}
    """Nominal contents by a standard's name or level: one for all analytes, or one each."""
    nominals_from_names: bool = False
    blanks: Names = ()
    """Names of blanks that the file calls samples."""
    injections: Literal["mean", "each"] = "mean"
    """Whether a vial injected several times gives one result or several."""
    select: dict[Literal["method", "instrument"], Annotated[Names, Field(min_length=1)]] = {}
    """Only rows of these methods or instruments are read."""
    profile: Profile | None = None

    @field_validator("format")
    @classmethod
    def _format(cls, name: str) -> str:
        name = name.strip().lower()
        return name if name == "auto" else _known_format(name)

    @field_validator("date_order", "injections", mode="before")
    @classmethod
    def _any_case(cls, word: object) -> object:
        return word.lower() if isinstance(word, str) else word

    @field_validator("encoding")
    @classmethod
    def _encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "ascii")
        except (LookupError, ValueError):
            raise ValueError(f'there is no encoding "{name}"; try "utf-8", "cp1252" or "cp1250"') from None
        return name

    @field_validator("separator")
    @classmethod
    def _separator(cls, text: str | None) -> str | None:
        if text is None:
            return None
        text = {"tab": "\t", "\\t": "\t", "space": " "}.get(text.lower(), text)
        if len(text) != 1 or text in '"\r\n' or text.isalnum():
            raise ValueError('give one character, such as ";" or ",", or "tab" or "space"')
        return text

    @field_validator("ppm")
    @classmethod
    def _ppm(cls, unit: str | None) -> str | None:
        if unit is not None and not units.is_concentration(unit):
            raise ValueError('give the unit that ppm stands for, such as "mg/l" or "mg/kg"')
        return unit

    @field_validator("profile")
    @classmethod
    def _profile(cls, profile: Profile | None) -> Profile | None:
        if profile and profile.based_on:
            _known_format(profile.based_on)
        return profile
