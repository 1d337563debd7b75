"""The tests of a calibration, side by side."""

from qcd import stats
from qcd.studies.model import AS_GIVEN, Column, Table, Value, Verdict, labelled
from qcd.text import listing, number, percent

_Finding = tuple[bool | None, str]


def _slopes(found: stats.LinearRange) -> _Finding:
    if found.verdict == "inconclusive":
        return None, f"Inconclusive: over a third of the slopes are beyond ± {percent(found.tolerance)}."
    whole = found.verdict == "linear"
    return whole, f"Linear{'' if whole else ' only'} from {number(found.low, 6)} to {number(found.high, 6)}."


def _responsivity(found: stats.Responsivity) -> _Finding:
    band = f"± {percent(found.tolerance)} of the median, {number(found.median)}"
    if not found.outside:
        return True, f"Every y/x is within {band}."
    at = listing((number(level, 6) for level in found.outside), 6)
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


def findings_table(found: stats.Assessment, weighting: stats.Weighting) -> Table:
    suited = "linear_range" if found.design.suited_test == "slopes" else "mandel"
    tests = {
        "linear_range": ("Point-to-point slopes", found.linear_range and _slopes(found.linear_range)),
        "responsivity": ("Responsivity", found.responsivity and _responsivity(found.responsivity)),
        "mandel": ("Mandel", found.mandel and _mandel(found.mandel, found.line, weighting)),
        "quadratic_term": ("Quadratic term", found.quadratic_term and _term(found.quadratic_term)),
        "variances": ("Variances", found.variances and _variances(found.variances)),
    }
    rows: list[list[Value]] = []
    for key, (name, finding) in tests.items():
        passed, text = finding or (None, f"Not tested. {found.missing[key]}")
        status: Verdict = "info" if passed is None or not found.responds else "pass" if passed else "warn"
        rows.append([name, status, key == suited, text])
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


def slopes_table(found: stats.LinearRange, unit: str | None) -> Table:
    columns = [
        Column("from", labelled("From", unit), AS_GIVEN),
        Column("to", labelled("To", unit), AS_GIVEN),
        Column("slope", "Slope", 5),
        Column("deviation_percent", "From the median (%)", 3),
    ]
    steps = zip(found.levels, found.levels[1:], found.slopes, found.deviations, strict=False)
    rows = [[low, high, slope, 100 * deviation] for low, high, slope, deviation in steps]
    return Table("slopes", f"Point-to-point slopes (median {number(found.median, 6)})", columns, rows)
