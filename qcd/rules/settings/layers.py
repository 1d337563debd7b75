"""Keys set further out are defaults for what lies within: lab, instrument, analyte, control, its analyte."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any
from zoneinfo import ZoneInfo

from qcd.names import matching
from qcd.rules.settings.keys import Charting, Target

Keys = dict[str, Any]
"""Tables as the configuration has them. They become typed when they are validated."""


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


def method_keys(book: Keys, analyte: str) -> Keys:
    return merged(book["method"], *matching(analyte, book["analytes"]))


def target_keys(control: Keys, method: Keys, analyte: str) -> Keys | None:
    """None if the control says nothing of this analyte."""
    analyte_keys: list[Keys] = matching(analyte, control.get("analytes") or {"*": {}})
    if not analyte_keys:
        return None
    return merged(only(method, Charting.model_fields), only(control, Target.model_fields), *analyte_keys)
