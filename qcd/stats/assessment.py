"""Everything that can be said of one calibration."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, TypeVar

from qcd.stats import checks
from qcd.stats.checks import Numbers, StatsError
from qcd.stats.curves import solve_parabola
from qcd.stats.design import Design, review_design
from qcd.stats.distributions import t_p_value
from qcd.stats.fitted import Weighting
from qcd.stats.limits import Limits, detection_limits
from qcd.stats.line import Line, fit_line
from qcd.stats.linearity import (
    MandelTest,
    QuadraticTermTest,
    VarianceTest,
    mandel_test,
    quadratic_term_test,
    variance_test,
)
from qcd.stats.ranges import LinearRange, Responsivity, linear_range, responsivity

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Assessment:
    line: Line
    design: Design
    mandel: MandelTest | None
    quadratic_term: QuadraticTermTest | None
    linear_range: LinearRange | None
    responsivity: Responsivity | None
    variances: VarianceTest | None
    limits: Limits | None
    missing: Mapping[str, str]
    """Why each part that is None could not be computed, by the part's name."""
    responds: bool
    """False when the slope is within the scatter: it does not differ from zero at 5 %."""
    linear: bool | None
    """By the test that suits the design; None when it cannot tell, which is not a pass."""
    conclusion: str
    """`linear` as a sentence."""
    decided_by: Literal["linear_range", "mandel"] = "mandel"
    """The part that `linear` comes from."""


def _by_slopes(slopes: LinearRange) -> tuple[bool | None, str]:
    reach = f"from {slopes.low:g} to {slopes.high:g}"
    if slopes.verdict == "linear":
        return True, f"Linear {reach}, by the point-to-point slopes."
    if slopes.verdict == "truncated":
        return False, f"Linear only {reach}: beyond that the point-to-point slopes trend away."
    return None, "Linearity is not shown: the point-to-point slopes scatter too much to tell."


def _by_mandel(line: Line, test: MandelTest) -> tuple[bool, str]:
    reach, p = f"from {min(line.x):g} to {max(line.x):g}", f"p = {test.p:.2g}"
    if test.linear:
        return True, f"Linear {reach}: Mandel's test finds no curvature ({p})."
    return False, f"Not linear {reach}: Mandel's test finds curvature ({p})."


def _bends_plainly(line: Line, slopes: LinearRange, mandel: MandelTest) -> bool:
    """Is it a bend, and not scatter, that keeps the point-to-point slopes from telling?

    Significance alone will not do: Mandel's test rejects the standard's own B.5 and B.6, whose parabolas lose a
    quarter of their slope. Nor is it needed: a strong saturation is no parabola, and can pass that test.
    """
    _, b, c = solve_parabola(line.x, line.y, line.weights).coefficients
    flatter, steeper = sorted((b + 2 * c * end for end in (min(line.x), max(line.x))), key=abs)
    kept = flatter / steeper
    steady = len({later > earlier for earlier, later in pairwise(slopes.slopes)}) == 1
    return kept <= 0 or (kept < 1 - 3 * slopes.tolerance and (steady or not mandel.linear))


def _beyond_slopes(line: Line, slopes: LinearRange, mandel: MandelTest) -> tuple[bool | None, str]:
    """The verdict where the slopes suit the design, but are inconclusive."""
    p = f"p = {mandel.p:.2g}"
    if not _bends_plainly(line, slopes, mandel):
        finding = "finds no curvature" if mandel.linear else "finds some curvature"
        return None, f"{_by_slopes(slopes)[1][:-1]}, and Mandel's test {finding} ({p})."
    if not mandel.linear:
        return _by_mandel(line, mandel)
    return False, (
        f"Not linear from {min(line.x):g} to {max(line.x):g}: the point-to-point slopes go from "
        f"{slopes.slopes[0]:.3g} to {slopes.slopes[-1]:.3g}, a bend that Mandel's test misses ({p})."
    )


def assess_calibration(
    x: Numbers,
    y: Numbers,
    weighting: Weighting = "none",
    *,
    through_origin: bool = False,
    tolerance: float = 0.10,
) -> Assessment:
    """Fit the line and run every test on it. Only a line that cannot be fitted raises StatsError.

    `tolerance` is that of the point-to-point slopes and of the responsivity.
    """
    line = fit_line(x, y, weighting, through_origin=through_origin)
    x, y = line.x, line.y
    missing: dict[str, str] = {}

    def attempt(name: str, part: Callable[[], T]) -> T | None:
        try:
            return part()
        except StatsError as error:
            missing[name] = str(error)
            return None

    def variances_of_ends() -> VarianceTest:
        ends = list(checks.by_level(line.x, line.y).values())
        if len(ends) == 1:
            raise StatsError("There is only one level.")
        return variance_test(ends[0], ends[-1])

    design = review_design(x)
    mandel = attempt("mandel", lambda: mandel_test(x, y, weighting))
    term = attempt("quadratic_term", lambda: quadratic_term_test(x, y, weighting))
    slopes = attempt("linear_range", lambda: linear_range(x, y, tolerance))
    gains = attempt("responsivity", lambda: responsivity(x, y, tolerance))
    variances = attempt("variances", variances_of_ends)
    limits = attempt("limits", lambda: detection_limits(line))
    linear: bool | None
    by_slopes = design.suited_test == "slopes"
    if by_slopes and slopes and slopes.verdict == "inconclusive" and mandel:
        linear, conclusion = _beyond_slopes(line, slopes, mandel)
        by_slopes = linear is None or mandel.linear
    elif by_slopes and slopes:
        linear, conclusion = _by_slopes(slopes)
    elif design.suited_test == "mandel" and mandel:
        linear, conclusion = _by_mandel(line, mandel)
    else:
        why = missing["mandel" if design.suited_test == "mandel" else "linear_range"]
        linear, conclusion = (
            None,
            f"Linearity was not tested: {why[0].lower()}{why[1:].split('. ')[0].rstrip('.')}.",
        )
    responds = not line.s_slope or t_p_value(line.slope / line.s_slope, line.df) < 0.05
    # Noise alone has no curvature, and would pass for a line.
    if linear is not False and not responds:
        linear, conclusion = None, "No usable line: the slope does not differ significantly from zero."
    return Assessment(
        line=line,
        design=design,
        mandel=mandel,
        quadratic_term=term,
        linear_range=slopes,
        responsivity=gains,
        variances=variances,
        limits=limits,
        missing=missing,
        responds=responds,
        linear=linear,
        conclusion=conclusion,
        decided_by="linear_range" if by_slopes else "mandel",
    )
