"""The part of the configuration that one instrument's verdicts depend on."""

from qcd.config.settings import Settings
from qcd.rules.settings.budget import thresholds
from qcd.rules.settings.charting import Budget
from qcd.rules.settings.keys import Method, Target
from qcd.rules.settings.layers import Keys, charted, merged, only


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
        "days_off": [str(day) for day in settings.days_off_of(instrument)],
        "controls": {
            key: {
                "names": list(control.names or [key]),
                "lot": control.lot,
                **only(controls[key], [*Target.model_fields, "every", "analytes"]),
            }
            for key, control in settings.controls_of(instrument).items()
        },
    }
    named = {keys["preset"] for keys in (book["method"], *book["analytes"].values()) if "preset" in keys}
    if named:
        book["presets"] = only(settings.written["presets"], sorted(named))
    if any(chart.baseline for _, _, chart in charted(book)):
        # A rulebook that was stored without this keeps learning as if results were independent.
        book["baselines"] = "by_run"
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
