"""What a control should probably read for an analyte, how closely, and whether its history can carry a chart."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from itertools import groupby
from statistics import median, median_low

from qcd.onboarding.history import History, Result
from qcd.onboarding.proposal import Chart, Doubt, Origin, Seen, Target
from qcd.onboarding.solutions import Solution, contents, named_content, named_contents, near
from qcd.readers.names import amounts_in_name
from qcd.stats import RunScatter, StatsError, run_scatter

STEPS = (0.10, 0.15, 0.20, 0.25, 0.30, 0.40, 0.50)
"""The tolerances that are proposed."""
STEADY = 0.20
"""A control that needs more is unsteady."""
USUAL_SDS = 3.0
_LOSS = 0.30
"""Of sensitivity. A check must find it, so its lower limit is never further off than `STEADY`."""
_WIDEST_ON_FEW_RESULTS = 0.15
_UNSEEN_BETWEEN_RUNS = 0.03
"""The relative sd that is allowed for, at least, until there are runs to compare."""
_CHART_DAYS, _CHART_RESULTS = 10, 20


def rounded(value: float, digits: int = 4) -> float:
    return float(f"{value:.{digits}g}")


def robust_sd(values: list[float]) -> float:
    centre = median(values)
    return 1.4826 * median(abs(value - centre) for value in values)


def _scatter(results: list[Result]) -> RunScatter | None:
    with suppress(StatsError):
        return run_scatter(contents(run) for _, run in groupby(results, lambda result: result.run))
    return None


def _seen(results: list[Result]) -> Seen:
    values, scatter = contents(results), _scatter(results)
    sd = robust_sd(values) if len(values) >= 5 else None
    if scatter and sd is not None:
        # A few bad runs among few are not left out by the analysis of variance.
        sd = min(scatter.sd, 1.5 * sd) if sd else scatter.sd
    return Seen(tuple(values), len({result.run for result in results}), median(values), sd)


def needed(target: Target, sds: float = USUAL_SDS) -> float:
    """The tolerance that its sound results meet: their bias, and so many sd."""
    seen, size = target.seen, abs(target.value)
    deviations = sorted(abs(value - target.value) / size for value in seen.values)
    if seen.sd is None:
        return median_low(deviations) + 0.05
    sd = max(seen.sd / size, _UNSEEN_BETWEEN_RUNS if seen.runs < 3 else 0.0)
    return abs(seen.median - target.value) / size + sds * sd


def step(need: float, widest: float) -> float:
    return min(next((size for size in STEPS if size >= need), widest), widest)


def sds_for(target: Target, sds: float) -> float:
    """`sds` would do if the sd were known. One from few runs may well be too small."""
    return max(USUAL_SDS, sds * (1 + 1.5 / target.seen.runs)) if target.seen.runs >= 3 else USUAL_SDS


def with_tolerance(target: Target, sds: float) -> Target:
    if not target.value:
        return target
    seen, sds = target.seen, sds_for(target, sds)
    if target.role == "advisory":
        return replace(target, tolerance=step(max(needed(target), STEADY), STEPS[-1]))
    need = needed(target, sds)
    if len(seen.values) < 10 or seen.sd is None or target.value < 0:
        return replace(
            target, tolerance=step(need, _WIDEST_ON_FEW_RESULTS if len(seen.values) < 10 else STEADY)
        )
    bias = seen.median / target.value - 1
    below = step(need, STEADY)
    if (1 - _LOSS) * (seen.median + USUAL_SDS * seen.sd) > (1 - below) * target.value:
        # What reads high would pass after a loss, and needs less room below.
        below = step(need - abs(bias) - bias, STEADY)
    above = step(need - abs(bias) + bias, STEPS[-1])
    return replace(target, tolerance=below, above=above if above > below else None)


def targets_of(
    solution: Solution, histories: Mapping[str, History], levels: Mapping[str, float]
) -> list[Target]:
    """`levels` says for each analyte what a real content is."""
    shares = {a: abs(median(values)) / (levels[a] or 1.0) for a, values in solution.values.items()}
    targets = []
    for analyte, share in shares.items():
        target = _target(solution, analyte, histories[analyte].unit)
        # A mixed control shows a trace of what it does not hold.
        steady = target.seen.sd is not None and target.seen.sd < 0.1 * abs(target.value)
        trace = share <= (0.005 if steady else 0.02) and share <= 0.1 * max(shares.values())
        targets.append(replace(target, doubt=_doubt(solution, target, histories[analyte], trace, share)))
    # Among several analytes, a bare number is more likely the lot's.
    is_content = len(targets) == 1 or any(unit for _, unit in amounts_in_name(solution.names[0]))
    if not is_content or any(target.origin != "results" or target.disagrees_with for target in targets):
        return targets
    return [_against_name(solution, target, histories[target.analyte].unit) for target in targets]


def _target(solution: Solution, analyte: str, unit: str | None) -> Target:
    results = solution.by_analyte[analyte]
    seen, nominals = _seen(results), [result.nominal for result in results if result.nominal]
    stated = nominals[-1] if nominals else named_content(solution, analyte, unit)
    if not stated:
        return Target(analyte, rounded(seen.median), "results", seen)
    origin: Origin = "file" if nominals else "name"
    off = abs(seen.median / stated - 1)
    if origin == "name" and seen.runs >= 3 and off > STEADY:
        # Run after run says otherwise, so the number means something else.
        return Target(analyte, rounded(seen.median), "results", seen, disagrees_with=stated)
    return Target(
        analyte,
        stated,
        origin,
        seen,
        disagrees_with=stated if off > (0.1 if seen.sd is None else 0.05) else None,
    )


def _against_name(solution: Solution, target: Target, unit: str | None) -> Target:
    """For a name with a number that no analyte's results come near."""
    numbers = named_contents(solution.names[0], unit)
    return replace(target, disagrees_with=numbers[0]) if len(numbers) == 1 and not target.doubt else target


def _doubt(solution: Solution, target: Target, history: History, trace: bool, share: float) -> Doubt | None:
    values, centre = target.seen.values, target.seen.median
    if target.origin != "results" or target.disagrees_with:
        return "sample" if solution.may_be_a_sample else None
    measured = sum(count for (analyte, _), count in solution.runs.items() if analyte == target.analyte)
    scattered = 2 * near(values, centre, 0.25 if target.seen.sd else 0.15) <= len(values)
    scattered |= bool(centre) and solution.evidence != "type" and needed(target) > STEPS[-1]
    blanks = history.blanks
    like_a_blank = len(blanks) >= 3 and abs(centre - median(blanks)) <= 3 * robust_sd(blanks)
    mostly_censored = 3 * len(values) < measured
    if not centre or trace or mostly_censored or (share <= 0.1 and (like_a_blank or scattered or centre < 0)):
        return "absent"
    if scattered:
        return "scattered"
    return "sample" if solution.may_be_a_sample else "few" if len(values) < 3 else None


def with_chart(target: Target, results: list[Result]) -> Target:
    days = sorted({result.time.date() for result in results})
    if not target.is_check or target.weakness or len(days) < _CHART_DAYS or len(results) < _CHART_RESULTS:
        return target
    scatter = _scatter(results)
    if not scatter or not scatter.sd:
        return target
    # The service takes a written sd as exact, so it is raised by its own standard error.
    widening = 1 + (2 * scatter.df) ** -0.5
    sd, between = (rounded(widening * part, 2) for part in (scatter.sd, scatter.sd_between))
    # The last day is left out of the period, so that the chart is running when the files have been read.
    chart = Chart(rounded(scatter.centre), sd, between or None, days[0], days[-1] - timedelta(days=1))
    return replace(target, chart=chart)
