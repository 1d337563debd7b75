"""Keys set further out are defaults for what lies within: lab, instrument, analyte, control, its analyte."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from qcd.config.budget import thresholds
from qcd.config.charting import Budget, Charting
from qcd.config.controls import Target
from qcd.config.method import Method
from qcd.config.settings import Settings
from qcd.names import matching

Keys = dict[str, Any]


def only(keys: Mapping[str, Any], names: Iterable[str]) -> Keys:
    return {name: keys[name] for name in names if name in keys}


def merged(*layers: Mapping[str, Any]) -> Keys:
    result: Keys = {}
    for layer in layers:
        for key, value in layer.items():
            below = result.get(key)
            result[key] = (
                merged(below, value) if isinstance(below, dict) and isinstance(value, dict) else value
            )
    return result


def rulebook(settings: Settings, instrument: str) -> Keys:
    """All that one instrument's verdicts depend on, as it is stored for judging late readings."""
    instrument_keys = settings.written["instruments"][instrument]
    controls = settings.written.get("controls", {})
    book: Keys = {
        "method": merged(
            only(settings.written, Method.model_fields), only(instrument_keys, Method.model_fields)
        ),
        "analytes": instrument_keys.get("analytes", {}),
        "ppm": settings.instruments[instrument].ppm,
        "timezone": settings.timezone,
        "controls": {
            key: {
                "names": list(control.names or [key]),
                "lot": control.lot,
                **only(controls[key], [*Target.model_fields, "analytes"]),
            }
            for key, control in settings.controls_of(instrument).items()
        },
    }
    if "budget" in book["method"]:
        # Stored with the rest, so that no later release or added control changes what judged a reading.
        budget = Budget.model_validate(book["method"]["budget"])
        charts = [
            chart
            for _, analyte, chart in charted(book)
            for _ in range((budget.analytes or 1) if "*" in analyte else 1)
        ]
        book["method"] = merged(thresholds(budget, charts), book["method"])
    return book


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
