"""A control's results in runs. Those of one run share its calibration, so sd² = between² + within²."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from qcd.stats.baseline import huber
from qcd.stats.checks import Numbers, StatsError, is_rounding, mean, numbers
from qcd.stats.distributions import f_tail

FEWEST_RUNS = 3

_WILD_RESULT = 4.5
"""From its run's median, in robust sds within runs."""
_WILD_RUN = 3.5
"""In robust sds of the runs' means."""
_RUNS_TO_SPARE_ONE = 6
_DISAGREE = 4.0
"""Two results of one run lie further apart than this many sds within runs once in 200."""
_FURTHEST, _FURTHEST_SINGLE = 3.0, 2.3
"""What one run can count for, in its value's sd. A single result has nothing to show that it is not wild."""


@dataclass(frozen=True, slots=True)
class RunScatter:
    centre: float
    sd: float
    """Of one result. 0 where the results, or nearly all of them, are identical."""
    sd_between: float
    """0 where the runs differ no more than their results do, or where no run has two results."""
    sd_within: float
    runs_differ: bool
    """`sd_between` is significant at 5 %, by the F test."""
    df: float
    """Of `sd`, after Satterthwaite."""
    sharing: float
    """Σnᵢ²/n², the part of `sd_between`² that stays in `centre`."""
    runs: int
    n: int
    left_out: int


def run_scatter(runs: Iterable[Numbers]) -> RunScatter:
    """Centre, sd and sd between runs: a one-way analysis of variance, without wild results and wild runs.

    `runs` holds each run's results, and may be unbalanced. It takes three runs and five results.
    """
    given = [results for run in runs if (results := numbers(run, "Result", at_least=0))]
    total = sum(map(len, given))
    if len(given) < FEWEST_RUNS or total < 5:
        raise StatsError(
            f"There are {total} result(s) in {len(given)} run(s), and this needs 5 in {FEWEST_RUNS} runs."
        )
    kept = _without_wild_runs(_without_wild_results(given))
    values = [value for run in kept for value in run]
    n, count, centre, means = len(values), len(kept), mean(values), [mean(run) for run in kept]
    sharing = sum(len(run) ** 2 for run in kept) / n**2
    pairs = list(zip(kept, means, strict=True))
    among = math.fsum(len(run) * (middle - centre) ** 2 for run, middle in pairs) / (count - 1)
    inside = math.fsum((value - middle) ** 2 for run, middle in pairs for value in run) / max(n - count, 1)
    size = n * (1 - sharing) / (count - 1)
    variance, between, df, differ = among, 0.0, count - 1.0, False
    if n > count and among > inside:
        between = (among - inside) / size
        variance = between + inside
        df = variance**2 / ((among / size) ** 2 / (count - 1) + (inside - inside / size) ** 2 / (n - count))
        differ = not inside or f_tail(among / inside, count - 1, n - count) < 0.05
    elif n > count:
        variance, df = (among * (count - 1) + inside * (n - count)) / (n - 1), n - 1.0
    if is_rounding(math.sqrt(variance), values):
        variance, between, differ = 0.0, 0.0, False
    sds = map(math.sqrt, (variance, between, variance - between))
    return RunScatter(centre, next(sds), next(sds), next(sds), differ, df, sharing, count, n, total - n)


def _without_wild_results(runs: Sequence[Sequence[float]]) -> Sequence[Sequence[float]]:
    steps = [abs(second - first) for run in runs for first, second in pairwise(run)]
    if len(steps) < 5:
        return runs
    # Where rounding makes most neighbours equal, one digit is the scale.
    scale = median(steps) / 0.954 or min(filter(None, steps), default=0.0)
    usual = median(map(median, runs))
    kept = []
    for run in runs:
        # Of two middle results that disagree, the one nearer the other runs is believed.
        ordered = sorted(run)
        middle = min(ordered[(len(run) - 1) // 2], ordered[len(run) // 2], key=lambda v: abs(v - usual))
        kept.append([value for value in run if abs(value - middle) <= _WILD_RESULT * scale])
    return kept


def _without_wild_runs(runs: Sequence[Sequence[float]]) -> Sequence[Sequence[float]]:
    if len(runs) < _RUNS_TO_SPARE_ONE:
        return runs
    centre, scale = huber(tuple(map(mean, runs)))
    kept = [run for run in runs if abs(mean(run) - centre) <= _WILD_RUN * scale]
    return kept if len(kept) >= FEWEST_RUNS else runs


def mean_variance(share: float, sharing: float, n: float) -> float:
    """Of the mean of `n` results, in sd². `share` is between²/sd², and `sharing` is Σnᵢ²/n² over their runs."""
    return share * sharing + (1 - share) / n


def median_variance(share: float, n: int) -> float:
    """Of the median of one run's `n` normal results, in sd², to within about 1 %."""
    loss = 1.0 if n < 3 else math.pi / 2 - 0.68 / n if n % 2 else math.pi / 2 * n / (n + 1.33)
    return share + (1 - share) * loss / n


def run_value(zs: Sequence[float], share: float) -> tuple[float, float]:
    """One robust value for a run, and that value's sd. All are in sd of one result, from the centre."""
    if len(zs) == 2 and abs(zs[0] - zs[1]) > _DISAGREE * math.sqrt(1 - share):
        zs = [min(zs, key=abs)]
    sd = math.sqrt(median_variance(share, len(zs)))
    furthest = sd * (_FURTHEST if len(zs) > 1 else _FURTHEST_SINGLE)
    return max(-furthest, min(median(zs), furthest)), sd
