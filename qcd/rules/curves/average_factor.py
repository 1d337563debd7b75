"""The mean of the standards' response factors (US EPA 8000D, 11.5.1)."""

from dataclasses import dataclass
from typing import Literal, Self

from qcd.rules.curves.base import Description, Model, Points
from qcd.rules.settings.method import MethodBase
from qcd.stats import fit_curve


@dataclass(frozen=True)
class AverageFactor(Model):
    factor: float
    s_y: float | None = None
    r_squared: float | None = None
    model: Literal["average_factor"] = "average_factor"

    @classmethod
    def fit(cls, points: Points, method: MethodBase) -> Self:
        x, y = zip(*points, strict=True)
        fit = fit_curve(x, y, "average_factor")
        return cls(fit.slope, fit.s_y, fit.r_squared)

    @classmethod
    def described(cls, figures: Description, points: Points) -> Self:
        assert figures.slope is not None
        return cls(figures.slope, figures.s_y, figures.r_squared)

    @property
    def sensitivity(self) -> float:
        return self.factor

    def invert(self, response: float) -> float:
        return response / self.factor

    def describe(self) -> Description:
        return Description(
            self.factor, 0.0, self.s_y, self.r_squared, "1/x2", self.model, through_origin=True
        )
