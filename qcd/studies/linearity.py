"""The tests of a calibration, side by side."""

from qcd import stats
from qcd.studies.model import AS_GIVEN, Column, Table, Value, Verdict, labelled
from qcd.text import listing, number, percent

_Finding = tuple[bool | None, str]


def _slopes(slopes: stats.LinearRange) -> _Finding:
    if slopes.verdict == "inconclusive":
        return None, f"Inconclusive: over a third of the slopes are beyond ± {percent(slopes.tolerance)}."
    whole = slopes.verdict == "linear"
    return (
        whole,
        f"Linear{'' if whole else ' only'} from {number(slopes.low, 6)} to {number(slopes.high, 6)}.",
    )


def _responsivity(ratios: stats.Responsivity) -> _Finding:
    band = f"± {percent(ratios.tolerance)} of the median, {number(ratios.median)}"
    if not ratios.outside:
        return True, f"Every y/x is within {band}."
    at = listing((number(level, 6) for level in ratios.outside), 6)
    return False, f"At {at}, y/x is beyond {band}. An intercept alone can cause this."


def _mandel(test: stats.MandelTest, line: stats.Line, weighting: stats.Weighting) -> _Finding:
    text = f"F = {number(test.f)} against {number(test.f_critical)} (99 %), p = {number(test.p, 2)}."
    if test.linear:
        return True, f"No curvature: {text}"
    try:
        limit = stats.mandel_limit(line.x, line.y, weighting)
    except stats.StatsError:
        limit = None
    return False, f"Curved: {text}" + ("" if limit is None else f" Passes up to {number(limit, 6)}.")


def _term(test: stats.QuadraticTermTest) -> _Finding:
    word = "No curvature" if test.linear else "Curved"
    return test.linear, f"{word}: c = {number(test.c)}, t = {number(test.t)}, p = {number(test.p, 2)} (95 %)."


def _variances(test: stats.VarianceTest) -> _Finding:
    text = f"F = {number(test.f)} against {number(test.f_critical)} (99 %)."
    if test.homogeneous:
        return True, f"Alike at both ends: {text}"
    return False, f"Unequal: {text} Narrow the range, or weight the line."


def findings_table(assessment: stats.Assessment, weighting: stats.Weighting) -> Table:
    tests = {
        "linear_range": (
            "Point-to-point slopes",
            assessment.linear_range and _slopes(assessment.linear_range),
        ),
        "responsivity": ("Responsivity", assessment.responsivity and _responsivity(assessment.responsivity)),
        "mandel": ("Mandel", assessment.mandel and _mandel(assessment.mandel, assessment.line, weighting)),
        "quadratic_term": ("Quadratic term", assessment.quadratic_term and _term(assessment.quadratic_term)),
        "variances": ("Variances", assessment.variances and _variances(assessment.variances)),
    }
    rows: list[list[Value]] = []
    for key, (name, finding) in tests.items():
        passed, text = finding or (None, f"Not tested. {assessment.missing[key]}")
        status: Verdict = (
            "info" if passed is None or not assessment.responds else "pass" if passed else "warn"
        )
        rows.append([name, status, key == assessment.decided_by, text])
    columns = [
        Column("test", "Test"),
        Column("status", "Result"),
        Column("decides", "Decides"),
        Column("finding", "Finding"),
    ]
    return Table("tests", "Linearity and variance", columns, rows)


def why_suited(design: stats.Design) -> str:
    if design.suited_test == "slopes":
        return (
            "The point-to-point slopes decide on linearity: over a wide, unevenly spaced range Mandel's test "
            "rejects lines that serve well (ISO 8466-1, A.1)."
        )
    return (
        "Mandel's test decides on linearity: with few or closely spaced levels, scatter alone throws the "
        "point-to-point slopes off."
    )


def why_decided(assessment: stats.Assessment) -> str:
    if assessment.design.suited_test == "slopes" and assessment.decided_by == "mandel":
        return "Mandel's test decides on linearity: the point-to-point slopes cannot tell, and the bend is plain."
    return why_suited(assessment.design)


def slopes_table(slopes: stats.LinearRange, unit: str | None) -> Table:
    columns = [
        Column("from", labelled("From", unit), AS_GIVEN),
        Column("to", labelled("To", unit), AS_GIVEN),
        Column("slope", "Slope", 5),
        Column("deviation_percent", "From the median (%)", 3),
    ]
    steps = zip(slopes.levels, slopes.levels[1:], slopes.slopes, slopes.deviations, strict=False)
    rows = [[low, high, slope, 100 * deviation] for low, high, slope, deviation in steps]
    return Table("slopes", f"Point-to-point slopes (median {number(slopes.median, 6)})", columns, rows)
