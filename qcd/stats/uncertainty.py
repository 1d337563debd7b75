"""Measurement uncertainty from one reference material's results (Nordtest TR 537), and change between periods."""

import math
from typing import NamedTuple

from qcd.stats.checks import count, not_negative, number, positive
from qcd.stats.distributions import f_tail, t_p_value
from qcd.stats.runs import mean_variance


class Summary(NamedTuple):
    n: int
    mean: float
    sd: float


def independent_results(n: int, share: float, sharing: float) -> tuple[int, int]:
    """How many independent results would tell as much of the mean, and of the variance, as these `n` in runs."""
    of_mean, of_variance = (round(1 / mean_variance(part, sharing, n)) for part in (share, share**2))
    return of_mean, of_variance


def expanded_uncertainty(sd: float, bias: float, n: int, u_reference: float = 0.0) -> float:
    """U = 2·√(u_Rw² + bias² + s²/n + u_ref²), where the control's `sd` is both u_Rw and s."""
    sd, n = positive(sd, "The standard deviation"), count(n, "The number of results", 2)
    reference = not_negative(u_reference, "The reference value's uncertainty")
    return 2 * math.hypot(sd, number(bias, "The bias"), sd / math.sqrt(n), reference)


def change_p_values(now: Summary, before: Summary) -> tuple[float, float]:
    """Two-sided, of the means (Welch's t) and of the variances (F). Both periods must have some scatter."""
    a, b = (positive(period.sd, "The standard deviation") ** 2 / period.n for period in (now, before))
    df = (a + b) ** 2 / (a * a / (now.n - 1) + b * b / (before.n - 1))
    tail = f_tail((now.sd / before.sd) ** 2, now.n - 1, before.n - 1)
    return t_p_value((now.mean - before.mean) / math.sqrt(a + b), df), 2 * min(tail, 1 - tail)
