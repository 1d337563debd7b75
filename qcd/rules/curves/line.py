"""The straight line of ISO 8466-1."""

from dataclasses import dataclass
from statistics import fmean
from typing import Literal, Self

from qcd.rules.curves.base import Description, Model, Points
from qcd.rules.settings.method import MethodBase, Weighting
from qcd.stats import StatsError, fit_line


@dataclass(frozen=True)
class Line(Model):
    slope: float
    intercept: float
    s_y: float | None = None
    r_squared: float | None = None
    weighting: Weighting = "none"
    model: Literal["linear"] = "linear"

    @classmethod
    def fit(cls, points: Points, method: MethodBase) -> Self:
        """One level gives a line through the origin."""
        x, y = zip(*points, strict=True)
        if len(set(x)) == 1:
            if not x[0] or not fmean(y):
                raise StatsError("A one-point calibration needs a content and a response that are not zero.")
            return cls(fmean(y) / x[0], 0.0)
        fit = fit_line(x, y, method.weighting)
        return cls(fit.slope, fit.intercept, fit.s_y, fit.r_squared, method.weighting)

    def invert(self, response: float) -> float:
        return (response - self.intercept) / self.slope

    def describe(self) -> Description:
        return Description(self.slope, self.intercept, self.s_y, self.r_squared, self.weighting)
