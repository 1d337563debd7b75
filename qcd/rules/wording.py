"""The rules in a laboratory's words."""

from qcd.text import number

TITLES = {
    "control": "Control tolerance",
    "slope": "Two-level slope",
    "cumulative_mean": "Cumulative mean",
    "individual": "Individual results",
    "early_drift": "Early drift warning",
    "baseline": "Learned baseline",
    "westgard": "Westgard rules",
    "nordtest": "Nordtest rules",
    "ewma": "Moving average (EWMA)",
    "certified_value": "Certified value",
    "blank": "Blank",
    "internal_standard": "Internal standard",
    "spike": "Spike recovery",
    "duplicate": "Duplicate",
    "calibration_r_squared": "Calibration r²",
    "calibration_deviation": "Standards read back",
    "calibration_linearity": "Linearity",
    "calibration_slope_change": "Change of slope",
    "calibration_age": "Calibration age",
}


def title(rule: str) -> str:
    return TITLES.get(rule, rule)


def limits(low: float | None, high: float | None) -> str:
    if low is None:
        return "" if high is None else f"at most {number(high)}"
    return f"at least {number(low, 5)}" if high is None else f"{number(low)} to {number(high)}"


def plain_pass(
    rule: str, value: float | None, low: float | None, high: float | None, unit: str | None
) -> str:
    """The message of a finding that stores none."""
    if value is None:
        return f"{title(rule)}: passed."
    amount = f"{number(value)} {unit}" if unit else number(value)
    bounds = limits(low, high)
    return (
        f"{title(rule)}: {amount}, within limits ({bounds})."
        if bounds
        else f"{title(rule)}: {amount}, no limits set."
    )
