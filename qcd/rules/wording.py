"""The rules in a laboratory's words."""

from qcd.rules.checks import check_named
from qcd.text import number


def title(rule: str) -> str:
    return check_named(rule).title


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
