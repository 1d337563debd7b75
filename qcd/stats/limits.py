"""Limits of decision, detection and quantification, following DIN 32645."""

import math
from dataclasses import dataclass

from qcd.stats import checks
from qcd.stats.checks import Numbers, StatsError
from qcd.stats.distributions import t_quantile
from qcd.stats.line import Line


@dataclass(frozen=True, slots=True)
class Limits:
    """Contents, except for `critical_response`. A limit is None if the line is too uncertain to reach it."""

    decision_limit: float
    """Nachweisgrenze: a result above it differs from a blank."""
    critical_response: float
    detection_limit: float
    """Erfassungsgrenze: a content that is found with probability 1 − beta."""
    detection_limit_exact: float | None
    """The same, with the line's uncertainty taken at that content and not at zero."""
    quantification_limit: float | None
    """Bestimmungsgrenze: its confidence interval is ± 1/k of it."""
    lod_3_3_s: float
    loq_10_s: float
    """The rules of thumb, 3.3 and 10 times s_x0."""
    alpha: float
    beta: float
    k: float
    replicates: int


@dataclass(frozen=True, slots=True)
class BlankLimits:
    n: int
    s_blank: float
    decision_limit: float
    detection_limit: float
    lod_3_s: float
    loq_10_s: float
    """The rules of thumb, 3 and 10 times s_blank / |slope|."""


def _reach(factor: float, constant: float, centre: float, sxx: float) -> float | None:
    """The least z > 0 with z = factor · √(constant + (z − centre)² / sxx), which DIN 32645 iterates to."""
    g = factor**2 / sxx
    rest = factor**2 * constant + g * centre**2
    discriminant = (g * centre) ** 2 + (1 - g) * rest
    if discriminant < 0 or (divisor := g * centre + math.sqrt(discriminant)) <= 0:
        return None
    return rest / divisor


def detection_limits(
    line: Line, *, alpha: float = 0.01, beta: float | None = None, k: float = 3, replicates: int = 1
) -> Limits:
    """The calibration-line method, for samples measured `replicates` times. `beta` defaults to `alpha`."""
    if line.weighting != "none" or line.through_origin:
        raise StatsError(
            "The limits of DIN 32645 need an unweighted line with an intercept. "
            "Fit standards near the limit without weighting, or use blanks."
        )
    alpha = checks.risk(alpha)
    beta = alpha if beta is None else checks.risk(beta, "beta")
    k, replicates = checks.positive(k, "k"), checks.count(replicates, "The number of replicates")
    s_x0 = line.scatter() / abs(line.slope)
    constant = 1 / replicates + 1 / line.n
    at_zero = s_x0 * math.sqrt(1 / replicates + line.leverage(0))
    t_beta = t_quantile(1 - beta, line.df)
    decision = t_quantile(1 - alpha, line.df) * at_zero
    beyond = _reach(t_beta * s_x0, constant, line.x_centre - decision, line.sxx)
    return Limits(
        decision_limit=decision,
        critical_response=line.response(decision),
        detection_limit=decision + t_beta * at_zero,
        detection_limit_exact=None if beyond is None else decision + beyond,
        quantification_limit=_reach(
            k * s_x0 * t_quantile(1 - alpha / 2, line.df), constant, line.x_centre, line.sxx
        ),
        lod_3_3_s=3.3 * s_x0,
        loq_10_s=10 * s_x0,
        alpha=alpha,
        beta=beta,
        k=k,
        replicates=replicates,
    )


def blank_limits(
    line: Line, blanks: Numbers, *, alpha: float = 0.01, beta: float | None = None, replicates: int = 1
) -> BlankLimits:
    """The blank method: from the responses of blanks and the line's slope."""
    values = checks.numbers(blanks, "Blank", 2)
    if not (s := checks.deviation(values)):
        raise StatsError("The blanks are identical, so they show no scatter. Use a low standard instead.")
    n, s_content = len(values), s / abs(line.slope)
    error = s_content * math.sqrt(1 / checks.count(replicates, "The number of replicates") + 1 / n)
    decision = t_quantile(1 - checks.risk(alpha), n - 1) * error
    beyond = t_quantile(1 - checks.risk(alpha if beta is None else beta, "beta"), n - 1) * error
    return BlankLimits(n, s, decision, decision + beyond, 3 * s_content, 10 * s_content)
