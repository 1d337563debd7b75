"""Advice on the choice of standards (Fraser, section 1; ISO 8466-1:2021, 5.3.1, 6.1 and A.3.1)."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from qcd.stats import checks
from qcd.stats.checks import Numbers
from qcd.stats.line import REPLICATES_NEEDED
from qcd.stats.linearity import LEVELS_NEEDED

_LEVELS_ADVISED = 6
# Weighed standards are never exactly even, and 1, 2, 4, 6, 8, 10 is even enough.
_EVEN_GAPS = 2.1
_ONE_DECADE = 10.5

SPACING_ADVICE: dict[str, list[str]] = {
    "equidistant": [],
    "uneven": ["Space the levels evenly: s_x0, V_x0 and Mandel's test presume it."],
    "wide": [
        "The levels span more than a factor of ten. Unweighted, the top standards govern the line, and "
        "s_x0, V_x0, intervals and limits overstate the scatter at the low end; "
        "1/x weighting serves it better."
    ],
}


@dataclass(frozen=True, slots=True)
class Design:
    levels: int
    spacing: Literal["equidistant", "wide", "uneven"]
    """Wide is unevenly spaced over more than a factor of ten, as a 1-2-5 series is."""
    span: float | None
    """The highest level over the lowest above zero."""
    has_blank: bool
    centre: float
    """The mean content, where results are most certain."""
    suited_test: Literal["mandel", "slopes"]
    advice: tuple[str, ...]


def level_advice(x: Sequence[float]) -> list[str]:
    counts = Counter(x)
    advice = []
    if len(counts) <= 2 and min(counts.values()) < REPLICATES_NEEDED:
        advice.append("With one or two levels, measure each at least three times (ISO 8466-1, 6.1).")
    if len(counts) == 1:
        advice.append("One level serves only if it is at the top of the range and blanks are undetectable.")
    if len(counts) < LEVELS_NEEDED:
        advice.append(
            f"Use more levels than {len(counts)} to establish a range: ISO 8466-1 asks for at least 5, "
            "and Fraser for 6 to 8."
        )
    elif len(counts) < _LEVELS_ADVISED:
        advice.append("Five levels meet ISO 8466-1; Fraser advises 6 to 8.")
    return advice


def review_design(x: Numbers, expected: float | None = None) -> Design:
    """Review the contents of the standards, one for each measurement. `expected` is a typical sample's."""
    x = checks.numbers(x, "Content")
    counts = Counter(x)
    levels, centre = sorted(counts), checks.mean(x)
    gaps = [b - a for a, b in pairwise(levels)]
    above = [level for level in levels if level > 0]
    span = above[-1] / above[0] if above else None
    spacing: Literal["equidistant", "wide", "uneven"] = "equidistant"
    if gaps and max(gaps) > _EVEN_GAPS * min(gaps):
        spacing = "wide" if span and span > _ONE_DECADE else "uneven"
    advice = [*level_advice(x), *SPACING_ADVICE[spacing]]
    if 0 in counts:
        advice.append("A blank is among the levels, as Fraser advises; ISO 8466-1:1990 would leave it out.")
    else:
        advice.append("No blank is among the levels, as in ISO 8466-1:1990; Fraser advises a matrix blank.")
    if expected is not None:
        expected = checks.number(expected, "The expected content")
        if not levels[0] <= expected <= levels[-1]:
            advice.append(f"Samples near {expected:g} are outside the range. Move the range, or dilute them.")
        elif abs(expected - centre) > (levels[-1] - levels[0]) / 4:
            advice.append(
                f"Samples near {expected:g} are far from the centre, {centre:.4g}, "
                "where results are most certain."
            )
    slopes = spacing == "wide" and len(levels) >= LEVELS_NEEDED
    return Design(
        len(levels), spacing, span, 0 in counts, centre, "slopes" if slopes else "mandel", tuple(advice)
    )
