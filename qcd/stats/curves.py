"""The calibration models that laboratories use: a line, a quadratic, or the average response factor.

The quadratic follows ISO 8466-2 as others quote it. The average factor, %RE and %RSE follow US EPA 8000D, 11.5.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

from qcd.stats import checks
from qcd.stats.checks import Numbers, StatsError
from qcd.stats.fitted import Fitted, Weighting, relative_variance, weighting_named, weights_of
from qcd.stats.line import fit_line

Model = Literal["linear", "quadratic", "average_factor"]
MODELS: tuple[Model, ...] = get_args(Model)


def invert_curve(
    response: float, intercept: float, slope: float, curvature: float, low: float, high: float
) -> float | None:
    """The content at which y = intercept + slope · x + curvature · x² gives a response.

    Of a quadratic's two roots it is the one on the branch that holds the range `low` to `high`; it may lie
    outside that range. None if the curve turns before it reaches the response.
    """
    signal = response - intercept
    if not curvature:
        return signal / slope if slope else None
    discriminant = slope * slope + 4 * curvature * signal
    if discriminant < 0:
        return None
    sensitivity = math.copysign(math.sqrt(discriminant), slope + curvature * (low + high))
    # Two forms of the same root; each is taken where it subtracts no nearly equal numbers.
    if sensitivity * slope > 0:
        return 2 * signal / (slope + sensitivity)
    return (sensitivity - slope) / (2 * curvature)


@dataclass(frozen=True, slots=True)
class Curve(Fitted):
    """y = intercept + slope · x + curvature · x², valid from `low` to `high`."""

    model: Model
    weighting: Weighting
    through_origin: bool
    intercept: float
    slope: float
    """The coefficient of x, which is a quadratic's slope at zero only: see `sensitivity`."""
    curvature: float
    """0 unless the model is quadratic."""
    s_y: float | None
    """Residual standard deviation for a weight of 1; None when no degree of freedom is left."""
    r_squared: float
    """Weighted like the fit; about zero, not the mean, through the origin."""
    df: int
    x: tuple[float, ...]
    y: tuple[float, ...]
    covariance_root: tuple[tuple[float, ...], ...]
    """L, with a row for each of the three coefficients, whose covariance is s_y² · L · Lᵀ."""

    @property
    def shape(self) -> Literal["line", "curve"]:
        return "curve" if self.model == "quadratic" else "line"

    @property
    def low(self) -> float:
        return min(self.x)

    @property
    def high(self) -> float:
        return max(self.x)

    @property
    def relative_errors(self) -> tuple[float | None, ...]:
        """%RE of each standard, in percent. None for a content of 0, and for a response with no root."""
        return self.deviations_percent

    @property
    def without_root(self) -> tuple[float, ...]:
        """The contents of the standards whose responses the curve never reaches."""
        return tuple(x for x, y in zip(self.x, self.y, strict=True) if self.content(y) is None)

    @property
    def rse(self) -> float | None:
        """%RSE in percent, over the standards other than zero. For an average factor it is the factors' RSD.

        None if they leave no degree of freedom, or if one of them is `without_root`.
        """
        errors = [error for error in self.relative_errors if error is not None]
        df = self.df - self.x.count(0)
        if df < 1 or any(self.without_root):
            return None
        return math.hypot(*errors) / math.sqrt(df)

    @property
    def turning_point(self) -> float | None:
        return -self.slope / (2 * self.curvature) if self.curvature else None

    @property
    def standard_errors(self) -> tuple[float, ...] | None:
        """Of the intercept, the slope and the curvature; 0 for one that is not fitted."""
        if self.s_y is None:
            return None
        return tuple(self.s_y * math.hypot(*row) for row in self.covariance_root)

    @property
    def s_x0(self) -> float | None:
        """Standard deviation of the method, at the mean content."""
        if self.s_y is None:
            return None
        centre = checks.mean(self.x)
        return self.s_y / abs(self.sensitivity(centre)) * math.sqrt(relative_variance(centre, self.weighting))

    @property
    def v_x0_percent(self) -> float | None:
        centre = checks.mean(self.x)
        return None if self.s_x0 is None or checks.is_rounding(centre, self.x) else 100 * self.s_x0 / centre

    def response(self, content: float) -> float:
        return self.intercept + (self.slope + self.curvature * content) * content

    def content(self, response: float) -> float | None:
        return invert_curve(response, self.intercept, self.slope, self.curvature, self.low, self.high)

    def sensitivity(self, content: float) -> float:
        return self.slope + 2 * self.curvature * content

    def leverage(self, content: float) -> float:
        columns = zip(*self.covariance_root, strict=True)
        return math.fsum((a + (b + c * content) * content) ** 2 for a, b, c in columns)


class Parabola(NamedTuple):
    coefficients: list[float]
    """Of 1, x and x²."""
    residual_norm: float
    """The root of the weighted sum of squared residuals."""
    covariance_root: list[list[float]]


def solve_parabola(
    x: tuple[float, ...], y: tuple[float, ...], weights: tuple[float, ...], through_origin: bool = False
) -> Parabola:
    """Weighted least squares of second order, on points that have been checked."""
    import numpy as np

    # Centring and scaling keep the digits that x² loses over a wide range.
    centre, scale = 0.0 if through_origin else checks.mean(x), max(x) - min(x)
    terms, root = slice(1 if through_origin else 0, None), np.sqrt(weights)
    basis = np.vander((np.array(x) - centre) / scale, 3, increasing=True)[:, terms] * root[:, None]
    q, r = np.linalg.qr(basis)
    if checks.is_rounding(float(np.abs(np.diag(r)).min()), np.diag(r)):
        raise StatsError("The levels lie too close together to test curvature.")
    inverse = np.linalg.inv(r)
    scaled = inverse @ (q.T @ (root * y))
    shift = centre / scale
    back = np.array([[1, -shift, shift**2], [0, 1 / scale, -2 * shift / scale], [0, 0, scale**-2]])[:, terms]
    residual_norm = float(np.linalg.norm(root * y - basis @ scaled))
    return Parabola((back @ scaled).tolist(), residual_norm, (back @ inverse).tolist())


def _quadratic(
    x: tuple[float, ...], y: tuple[float, ...], weighting: Weighting, through_origin: bool
) -> Curve:
    import numpy as np

    terms = 2 if through_origin else 3
    levels = len(set(x) - {0} if through_origin else set(x))
    if levels < terms:
        raise StatsError(
            f"A quadratic needs at least {terms} levels{' other than zero' * through_origin}, "
            f"and these standards have {levels}."
        )
    weights = weights_of(x, weighting)
    if checks.is_rounding(max(y) - min(y), y):
        raise StatsError(
            "The response does not change with the content. Check the standards and the detector."
        )
    (intercept, slope, curvature), residual, root = solve_parabola(x, y, weights, through_origin)
    if checks.is_rounding(abs(curvature) * (max(x) - min(x)) * max(map(abs, x)), y):
        curvature = 0.0
    if checks.is_rounding(residual / math.sqrt(math.fsum(weights)), y):
        residual = 0.0
    centre = 0.0 if through_origin else float(np.average(y, weights=weights))
    total = math.fsum(weight * (value - centre) ** 2 for weight, value in zip(weights, y, strict=True))
    df = len(x) - terms
    curve = Curve(
        model="quadratic",
        weighting=weighting,
        through_origin=through_origin,
        intercept=intercept,
        slope=slope,
        curvature=curvature,
        s_y=residual / math.sqrt(df) if df else None,
        r_squared=1 - residual**2 / total,
        df=df,
        x=x,
        y=y,
        covariance_root=tuple(map(tuple, root)),
    )
    _refuse_turning(curve)
    return curve


def _refuse_turning(curve: Curve) -> None:
    flatter, steeper = sorted(map(curve.sensitivity, (curve.low, curve.high)), key=abs)
    if flatter * steeper > 0 and not checks.is_rounding(abs(flatter) * (curve.high - curve.low), curve.y):
        return
    if curve.turning_point is None:
        raise StatsError("The response does not follow the content. Check the standards and the detector.")
    raise StatsError(
        f"The quadratic turns at {min(max(curve.turning_point, curve.low), curve.high):.4g}, inside its range "
        f"of {curve.low:g} to {curve.high:g}, so one response could mean two contents. "
        "Narrow the range to where the response still follows the content."
    )


def why_zero_is_left_out(model: Model, weighting: Weighting) -> str | None:
    """Why `fit_curve` cannot take a standard of zero, as part of a sentence; None if it can."""
    if model == "average_factor":
        return "a content of zero has no response factor"
    return None if weighting == "none" else f"a content of zero has no weight under {weighting}"


def fit_curve(
    x: Numbers, y: Numbers, model: Model = "linear", weighting: str = "none", *, through_origin: bool = False
) -> Curve:
    """Fit responses `y` to contents `x` by any model. `weighting` is "none", "1/x" or "1/x2".

    The average of the factors y/x is the line through the origin weighted 1/x², whatever the other
    arguments say. A quadratic that turns inside its range raises `StatsError`.
    """
    x, y = checks.pairs(x, y)
    weights = weighting_named(weighting)
    if model not in MODELS:
        raise StatsError(f'The model is "linear", "quadratic" or "average_factor", not {model!r}.')
    if model == "quadratic":
        return _quadratic(x, y, weights, through_origin)
    if model == "average_factor":
        if min(x) <= 0:
            raise StatsError(f"A content of {min(x):g} has no response factor. Leave that level out.")
        weights, through_origin = "1/x2", True
    line = fit_line(x, y, weights, through_origin=through_origin)
    at_centre, per_content = math.sqrt(line.leverage(line.x_centre)), 1 / math.sqrt(line.sxx)
    return Curve(
        model=model,
        weighting=weights,
        through_origin=through_origin,
        intercept=line.intercept,
        slope=line.slope,
        curvature=0.0,
        s_y=line.s_y,
        r_squared=line.r_squared,
        df=line.df,
        x=x,
        y=y,
        covariance_root=((at_centre, -line.x_centre * per_content), (0.0, per_content), (0.0, 0.0)),
    )
