"""Read a configuration file."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from qcd.config import consistency
from qcd.config.mistakes import Mistake, dotted, from_validation, line_of
from qcd.config.presets import PresetError
from qcd.config.settings import Settings
from qcd.errors import ConfigError


def _decode(data: bytes) -> str:
    """TOML is UTF-8, but Notepad has saved it in three other ways."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _hint(text: str, error: tomllib.TOMLDecodeError) -> str:
    """What Windows, a word processor or a decimal comma usually did to that line."""
    number = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(number[1]) - 1 if number else -1]
    for sign, hint in (
        (r'"[^"]*\\', "Put a Windows path in single quotes, as in 'C:\\Data'."),
        ("[“”„‘’]", 'Use plain quotes ("), not typographic ones.'),
        ("[\u00a0\u202f]", "That line holds a no-break space; type its spaces again."),
        (r"=\s*\d+,\d", "Write decimals with a point."),
        (r"=\s*[\d.]+\s*[%a-z]", 'Put a percentage or a length of time in quotes, as in "10%".'),
    ):
        if re.search(sign, line):
            return f" {hint}"
    return ""


def read_text(path: Path) -> str:
    try:
        return _decode(path.read_bytes())
    except FileNotFoundError:
        raise ConfigError(
            f"there is no configuration at {path}. Write one with `qcd init FILE`, or name it with --config."
        ) from None
    except OSError as error:
        raise ConfigError(f"{path} cannot be read: {error.strerror}") from None


def validated(written: dict[str, Any], path: Path) -> Settings | list[Mistake]:
    """The settings that these keys would give at `path`, or what is wrong with them."""
    try:
        settings = Settings.of(written, path.absolute())
        return list(consistency.mistakes(settings)) or settings
    except ValidationError as error:
        return list(from_validation(error, Settings))
    except PresetError as error:
        return [error.mistake]


def load(path: Path) -> Settings:
    text = read_text(path)
    try:
        outcome = validated(tomllib.loads(text), path)
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"{path} is not valid TOML: {error}.{_hint(text, error)}") from None
    if isinstance(outcome, Settings):
        return outcome
    lines = []
    for place, complaint in dict.fromkeys(outcome):
        line = line_of(place, text)
        lines.append(f"{path}{f', line {line}' if line else ''}: {dotted(place)}: {complaint}")
    raise ConfigError("\n".join(lines))
