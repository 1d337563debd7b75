"""What the sheets of all calibration models share: the standards read back, and a sample read off."""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from qcd import stats
from qcd.plots import Point, Series
from qcd.stats.checks import numbers
from qcd.stats.fitted import Fitted
from qcd.studies.model import AS_GIVEN, Column, Figure, Table, Value, amount, given, labelled
from qcd.text import count, number, percent

POORLY_READ_BACK = 20
"""Percent. A calibration can fit well and still be useless at its low end."""


class Sample(NamedTuple):
    figures: Sequence[Figure] = ()
    mark: Series | None = None
    notes: Sequence[str] = ()


def fit_inputs(fit: Fitted, model: stats.Model, analyte: str | None, unit: str | None) -> list[Figure]:
    return [
        given("analyte", "Analyte", analyte),
        given("unit", "Unit", unit),
        given("n", "Points", len(fit.x)),
        given("levels", "Levels", fit.levels),
        given("model", "Model", model),
        given("weighting", "Weighting", fit.weighting),
        given("through_origin", "Through the origin", fit.through_origin),
    ]


def rse_figure(curve: stats.Curve) -> Figure:
    note = "the RSD of the factors" if curve.model == "average_factor" else "of the standards read back"
    exact = curve.rse is not None and curve.s_y == 0
    return Figure("rse_percent", "RSE", 0.0 if exact else curve.rse, "%", note, 3)


def standards_table(fit: Fitted, unit: str | None, response: str = "Response") -> Table:
    columns = [
        Column("content", labelled("Content", unit), AS_GIVEN),
        Column("response", response, AS_GIVEN if response == "Response" else 5),
        Column("residual", "Residual", 3),
        Column("back_calculated", "Read back"),
        Column("deviation_percent", "Deviation (%)", 3),
    ]
    rows: list[list[Value]] = [
        [x, y, residual, fit.content(y), deviation] if fit.s_y else [x, y, 0, x, 0 if x else None]
        for x, y, residual, deviation in zip(fit.x, fit.y, fit.residuals, fit.deviations_percent, strict=True)
    ]
    return Table("standards", "Standards", columns, rows)


def misread(fit: Fitted, unit: str | None) -> str | None:
    """Names the standard that is read back worst, if that is too far off."""
    worst, level = max(
        (abs(d), x) for x, d in zip(fit.x, fit.deviations_percent, strict=True) if d is not None
    )
    if worst <= POORLY_READ_BACK:
        return None
    return f"the standard of {amount(level, unit, 6)} is read back {number(worst, 2)} % off"


def read_sample(fit: Fitted, responses: Sequence[float], alpha: float, unit: str | None) -> Sample:
    """A sample's content from its replicate responses. One that the curve never reaches gets none."""
    if not responses:
        return Sample()
    mean = fmean(numbers(responses, "Response"))
    result = None if fit.content(mean) is None else stats.content_interval(fit, responses, alpha)
    confidence = f"{percent(1 - alpha, 4)}, {count(len(responses), 'response')}"
    figures = [
        Figure("content", "Sample's content", result.content if result else None, unit),
        Figure("half_width", "Its interval ±", result.half_width if result else None, unit, confidence, 3),
    ]
    if result is None:
        why = f"The sample has no content: the curve turns before it reaches a response of {number(mean, 6)}."
        return Sample(figures, None, [why])
    mark = Series([Point(result.content, fit.response(result.content))], "Sample", "diamond", "ink")
    outside = f"The sample is outside the calibrated range, where the {fit.shape} is not valid."
    return Sample(figures, mark, [] if result.in_range else [outside])
