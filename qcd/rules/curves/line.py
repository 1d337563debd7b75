"""The straight line of ISO 8466-1."""

from dataclasses import dataclass
from statistics import fmean
from typing import Literal, Self

from qcd.rules.curves.base import Description, Model, Points
from qcd.rules.settings.method import MethodBase
from qcd.stats import StatsError, Weighting, fit_line


@dataclass(frozen=True)
class Line(Model):
    slope: float
    intercept: float
    s_y: float | None = None
    r_squared: float | None = None
    weighting: Weighting = "none"
    through_origin: bool = False
    model: Literal["linear"] = "linear"

    @classmethod
    def fit(cls, points: Points, method: MethodBase) -> Self:
        """One level gives a line through the origin."""
        x, y = zip(*points, strict=True)
        if len(set(x)) == 1:
            if not x[0] or not fmean(y):
                raise StatsError("A one-point calibration needs a content and a response that are not zero.")
            return cls(fmean(y) / x[0], 0.0)
        fit = fit_line(x, y, method.weighting, through_origin=method.through_origin)
        return cls(fit.slope, fit.intercept, fit.s_y, fit.r_squared, method.weighting, method.through_origin)

    @classmethod
    def described(cls, figures: Description, points: Points) -> Self:
        slope, intercept, s_y, r_squared, weighting, _, through_origin, _ = figures
        assert slope is not None
        return cls(slope, intercept or 0.0, s_y, r_squared, weighting, through_origin)

    @property
    def sensitivity(self) -> float:
        return self.slope

    def invert(self, response: float) -> float:
        return (response - self.intercept) / self.slope

    def describe(self) -> Description:
        return Description(
            self.slope,
            self.intercept,
            self.s_y,
            self.r_squared,
            self.weighting,
            self.model,
            self.through_origin,
        )
