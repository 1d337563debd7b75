"""Presets: a published method's limits and frequencies, or a laboratory's own, as the defaults of other keys."""

import tomllib
from collections.abc import Iterator
from pathlib import Path

from pydantic import ValidationError

from qcd.config.mistakes import Mistake, Place, dotted, from_validation, nearest
from qcd.rules.settings.keys import Method
from qcd.rules.settings.layers import Keys, with_limits

SHIPPED = Path(__file__).with_name("presets")


class PresetError(Exception):
    def __init__(self, mistake: Mistake) -> None:
        self.mistake = mistake


def shipped() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.toml"))


def _named(written: Keys) -> Iterator[tuple[Place, str]]:
    sections: dict[Place, Keys] = {(): written}
    for name, instrument in written.get("instruments", {}).items():
        sections["instruments", name] = instrument
        for analyte, keys in instrument.get("analytes", {}).items():
            sections["instruments", name, "analytes", analyte] = keys
    return (((*place, "preset"), keys["preset"]) for place, keys in sections.items() if "preset" in keys)


def _read(name: str, base: Path) -> Keys:
    """Raises ValueError with what is wrong."""
    if name.lower() == "off":
        return {}
    if name.lower() not in shipped() and not name.lower().endswith(".toml"):
        raise ValueError(f"names {name!r}, which is no preset and no .toml file{nearest(name, shipped())}")
    path = SHIPPED / f"{name.lower()}.toml" if name.lower() in shipped() else base / Path(name).expanduser()
    try:
        keys = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        Method.model_validate(with_limits(keys, {"detection_limit": 1.0, "reporting_limit": 1.0}))
    except OSError as error:
        raise ValueError(f"names {path}, which cannot be read ({error.strerror})") from None
    except ValidationError as error:
        place, complaint = next(from_validation(error, Method))
        raise ValueError(f"names {path}, in which {dotted(place)} {complaint}") from None
    except ValueError as error:
        raise ValueError(f"names {path}, which is not TOML in UTF-8: {error}") from None
    if "preset" in keys:
        raise ValueError(f"names {path}, which names another preset; copy that one's keys into it")
    return keys


def read_all(written: Keys, base: Path) -> dict[str, Keys]:
    """The values of each preset that a valid configuration names."""
    presets = {}
    for place, name in _named(written):
        try:
            presets[name] = _read(name, base)
        except ValueError as error:
            raise PresetError(Mistake(place, str(error))) from None
    return presets
