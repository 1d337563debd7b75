"""What a result says of the content when a qualifier stands in place of the number."""

import math
import re
from typing import NamedTuple

_BOUND = re.compile(r"([<≤>≥])=?\s*(-?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?)(?:\s*[^\d\s].*)?", re.IGNORECASE)
_NOTHING_FOUND = re.compile(
    r"n[./]? ?[adnf]\.?|no[nt][ -]?(detect(ed)?|found)|undetected|no peak|u|b\.?[dqr]\.?l\.?|bl[oqd]{1,2}|blloq"
    r"|(<|below|under)\s*(the )?(l?lo[dqr]|[imp]?[dqr]l|[nb]w?g|(detection|quanti\w+|reporting) limit)",
    re.IGNORECASE,
)
_TOO_HIGH = re.compile(r">.*|(over|above)[ -]?(range|the curve|cal\w*)?|saturated", re.IGNORECASE)

BEYOND_CURVE = {"above": "above the curve", "below": "below the curve"}
"""What stands in place of the content for a response that a quadratic never reaches."""


class Interval(NamedTuple):
    """Where the content lies. A number is an interval of no width."""

    low: float
    high: float

    @property
    def is_number(self) -> bool:
        return self.low == self.high

    def within(self, low: float, high: float) -> bool:
        return low <= self.low and self.high <= high

    def outside(self, low: float, high: float) -> bool:
        return self.high < low or self.low > high


def is_not_detected(qualifier: str) -> bool:
    text = qualifier.strip()
    return text.startswith(("<", "≤")) or _NOTHING_FOUND.fullmatch(text) is not None


def is_too_high(qualifier: str) -> bool:
    return _TOO_HIGH.fullmatch(qualifier.strip().replace("≥", ">")) is not None


def interval(qualifier: str, scale: float, detection_limit: float | None) -> Interval | None:
    """`<0.1` is 0 to 0.1, and `BDL` is 0 to the detection limit. None if the words say nothing of the content."""
    text = qualifier.strip()
    if written := _BOUND.fullmatch(text):
        bound = float(written[2].replace(",", ".")) * scale
        return Interval(min(0.0, bound), bound) if written[1] in "<≤" else Interval(bound, math.inf)
    return Interval(0.0, detection_limit or 0.0) if _NOTHING_FOUND.fullmatch(text) else None
