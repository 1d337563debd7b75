"""A mean against a certified value, with the certificate's uncertainty (Fraser, section 2).

The equations are missing from the copy of the note that was available. They are reconstructed from its
symbols: t = |mean − certified| / √(u² + s²/n), with u = U/k.
"""

import math
from dataclasses import dataclass

from qcd.stats import checks
from qcd.stats.checks import Numbers, StatsError
from qcd.stats.distributions import t_p_value, t_quantile


@dataclass(frozen=True, slots=True)
class CertifiedValueTest:
    n: int
    mean: float
    sd: float
    certified: float
    bias: float
    u_certified: float
    u_difference: float
    t: float
    df: float
    """Welch–Satterthwaite. `t_critical`, `p` and `agrees` follow from it."""
    t_critical: float
    p: float
    agrees: bool
    """No bias was shown, which does not prove that there is none."""
    t_critical_n_minus_1: float
    p_n_minus_1: float
    agrees_n_minus_1: bool
    within_2u: bool
    """|bias| ≤ 2 · u_difference."""
    t_classical: float
    p_classical: float
    """Student's test, which ignores the certificate's uncertainty."""


def certified_value_test_from_summary(
    n: int,
    mean: float,
    sd: float,
    certified: float,
    uncertainty: float = 0,
    k: float = 2,
    alpha: float = 0.05,
) -> CertifiedValueTest:
    """As `certified_value_test`, from the results' number, mean and standard deviation."""
    n, alpha = checks.count(n, "The number of results", 2), checks.risk(alpha)
    mean, certified = checks.number(mean, "The mean"), checks.number(certified, "The certified value")
    sd = checks.not_negative(sd, "The standard deviation")
    if checks.is_rounding(sd, [mean]):
        raise StatsError("The results are identical, so there is no scatter to test by. Give more digits.")
    u = checks.not_negative(uncertainty, "The certificate's uncertainty") / checks.positive(k, "k")
    error, bias = sd / math.sqrt(n), mean - certified
    combined = math.hypot(u, error)
    t, df = abs(bias) / combined, (n - 1) * min(combined / error, 1e6) ** 4
    p, p_plain = t_p_value(t, df), t_p_value(t, n - 1)
    return CertifiedValueTest(
        n=n,
        mean=mean,
        sd=sd,
        certified=certified,
        bias=bias,
        u_certified=u,
        u_difference=combined,
        t=t,
        df=df,
        t_critical=t_quantile(1 - alpha / 2, df),
        p=p,
        agrees=p >= alpha,
        t_critical_n_minus_1=t_quantile(1 - alpha / 2, n - 1),
        p_n_minus_1=p_plain,
        agrees_n_minus_1=p_plain >= alpha,
        within_2u=t <= 2,
        t_classical=abs(bias) / error,
        p_classical=t_p_value(bias / error, n - 1),
    )


def certified_value_test(
    values: Numbers, certified: float, uncertainty: float = 0, k: float = 2, alpha: float = 0.05
) -> CertifiedValueTest:
    """Test results against a certified value whose expanded `uncertainty` has the coverage factor `k`."""
    values = checks.numbers(values, "Result", 2)
    return certified_value_test_from_summary(
        len(values), checks.mean(values), checks.deviation(values), certified, uncertainty, k, alpha
    )
