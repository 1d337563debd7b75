"""What every calibration model offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple, Self

from qcd import stats
from qcd.rules.settings.method import MethodBase


class Point(NamedTuple):
    """One standard. With an internal standard, the response is the ratio of the two."""

    content: float
    response: float


Points = Sequence[Point]


class Description(NamedTuple):
    """A curve's figures, as the record keeps them."""

    slope: float | None = None
    intercept: float | None = None
    s_y: float | None = None
    r_squared: float | None = None
    weighting: stats.Weighting = "none"
    model: stats.Model = "linear"
    through_origin: bool = False
    curvature: float | None = None


class Model(ABC):
    @classmethod
    @abstractmethod
    def fit(cls, points: Points, method: MethodBase) -> Self:
        """The curve through the standards. Raises `StatsError` if they give none."""

    @classmethod
    @abstractmethod
    def described(cls, figures: Description, points: Points) -> Self:
        """The curve that `describe` gave these figures for."""

    @property
    @abstractmethod
    def sensitivity(self) -> float:
        """Its slope in the middle of its range."""

    @abstractmethod
    def invert(self, response: float) -> float | None:
        """The content that gives this response; None if the curve never reaches it."""

    @abstractmethod
    def describe(self) -> Description:
        """The figures that go on record."""
