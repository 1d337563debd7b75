"""Quantiles and p-values. scipy is loaded on first use: fitting a line does not need it."""

from functools import lru_cache


@lru_cache(maxsize=512)
def t_quantile(probability: float, df: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(df, probability))


def t_p_value(t: float, df: float) -> float:
    """Two-sided."""
    from scipy.special import stdtr

    return float(2 * stdtr(df, -abs(t)))


@lru_cache(maxsize=512)
def f_quantile(probability: float, df1: int, df2: int) -> float:
    from scipy.special import fdtri

    return float(fdtri(df1, df2, probability))


def f_tail(f: float, df1: int, df2: int) -> float:
    from scipy.special import fdtrc

    return float(fdtrc(df1, df2, f))


def normal_quantile(probability: float) -> float:
    from scipy.special import ndtri

    return float(ndtri(probability))
