"""A curve of second order, which must rise or fall over all its range."""

from dataclasses import dataclass
from typing import Literal, Self

from qcd.rules.curves.base import Description, Model, Points
from qcd.rules.settings.method import MethodBase
from qcd.stats import Weighting, fit_curve, invert_curve


@dataclass(frozen=True)
class Quadratic(Model):
    """response = intercept + slope · content + curvature · content², from standards of `low` to `high`."""

    intercept: float
    slope: float
    curvature: float
    low: float
    high: float
    s_y: float | None = None
    r_squared: float | None = None
    weighting: Weighting = "none"
    through_origin: bool = False
    model: Literal["quadratic"] = "quadratic"

    @classmethod
    def fit(cls, points: Points, method: MethodBase) -> Self:
        x, y = zip(*points, strict=True)
        fit = fit_curve(x, y, "quadratic", method.weighting, through_origin=method.through_origin)
        coefficients = fit.intercept, fit.slope, fit.curvature
        return cls(
            *coefficients, fit.low, fit.high, fit.s_y, fit.r_squared, fit.weighting, fit.through_origin
        )

    @classmethod
    def described(cls, figures: Description, points: Points) -> Self:
        slope, intercept, s_y, r_squared, weighting, _, through_origin, curvature = figures
        assert slope is not None and intercept is not None and curvature is not None
        low, high = min(points).content, max(points).content
        return cls(intercept, slope, curvature, low, high, s_y, r_squared, weighting, through_origin)

    @property
    def sensitivity(self) -> float:
        return self.slope + self.curvature * (self.low + self.high)

    @property
    def turns(self) -> Literal["below", "above"]:
        """On which side of its range. A response that it never reaches lies beyond that end."""
        return "above" if self.curvature * self.sensitivity < 0 else "below"

    def invert(self, response: float) -> float | None:
        return invert_curve(response, self.intercept, self.slope, self.curvature, self.low, self.high)

    def describe(self) -> Description:
        figures = self.slope, self.intercept, self.s_y, self.r_squared
        return Description(*figures, self.weighting, self.model, self.through_origin, self.curvature)
