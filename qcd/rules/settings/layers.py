"""Keys set further out are defaults for what lies within: lab, instrument, analyte, control, its analyte."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any
from zoneinfo import ZoneInfo

from qcd.names import matching
from qcd.rules.settings.keys import Charting, Target

Keys = dict[str, Any]
"""Tables as the configuration has them. They become typed when they are validated."""

_MULTIPLE = re.compile(r"\s*(\d+(?:\.\d+)?)\s*[x×*]\s*(detection_limit|reporting_limit)\s*")


def only(keys: Mapping[str, Any], names: Iterable[str]) -> Keys:
    return {name: keys[name] for name in names if name in keys}


def merged(*layers: Mapping[str, Any]) -> Keys:
    result: Keys = {}
    for layer in layers:
        for key, value in layer.items():
            below = result.get(key)
            if key == "tolerance":
                # A tolerance further in takes the place of both limits from further out.
                result = {
                    name: kept
                    for name, kept in result.items()
                    if name not in ("low", "high") or name in layer
                }
            result[key] = (
                merged(below, value) if isinstance(below, dict) and isinstance(value, dict) else value
            )
    return result


def zone_of(book: Keys) -> ZoneInfo:
    return ZoneInfo(book.get("timezone", "UTC"))


def charted(book: Keys) -> Iterator[tuple[str, str, Target]]:
    """Each control and analyte, as the configuration names them, that has an sd or will learn one."""
    for key, control in book["controls"].items():
        for analyte in control.get("analytes") or ["*"]:
            target = Target.model_validate(target_keys(control, method_keys(book, analyte), analyte))
            if target.sd or target.baseline:
                yield key, analyte, target


def with_limits(preset: Keys, method: Keys) -> Keys:
    """Work out a preset's figures such as "2.2 x detection_limit". One whose limit is not set is left out."""
    result: Keys = {}
    for key, value in preset.items():
        if isinstance(value, dict):
            result[key] = with_limits(value, method)
        elif not (multiple := isinstance(value, str) and _MULTIPLE.fullmatch(value)):
            result[key] = value
        elif limit := method.get(multiple[2]):
            result[key] = float(f"{float(multiple[1]) * limit:.12g}")
    return result


def method_keys(book: Keys, analyte: str) -> Keys:
    """An analyte's method. Whatever the laboratory wrote, at any level, wins over its preset."""
    written = merged(book["method"], *matching(analyte, book["analytes"]))
    if "preset" not in written:
        return written
    preset = book["presets"][written["preset"]]
    return merged(with_limits(preset, {**preset, **written}), written)


def target_keys(control: Keys, method: Keys, analyte: str) -> Keys | None:
    """What a control must read for an analyte. None if the control says nothing of it."""
    entries: list[Keys] = matching(analyte, control.get("analytes") or {"*": {}})
    if not entries:
        return None
    written = merged(only(control, Target.model_fields), *entries)
    of_role = dict(method.get("roles", {}).get(written.get("role", "check"), {}))
    if written.keys() & {"tolerance", "low", "high"}:
        # A control with limits of its own, such as one at the lowest level, is not held to the role's.
        of_role.pop("initial_tolerance", None)
    return merged(only(method, Charting.model_fields), of_role, written)
