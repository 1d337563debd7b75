"""The plots of a fitted line."""

from collections.abc import Sequence

import numpy as np

from qcd import plots, stats
from qcd.plots import Axis, Band, Bars, Limit, Plot, Point, Series
from qcd.stats.fitted import Fitted
from qcd.text import number, percent

_LOG_SPAN = 100


def _is_wide(x: Sequence[float]) -> bool:
    above = [value for value in x if value > 0]
    gaps = np.diff(sorted(set(x)))
    return (
        min(x) >= 0
        and len(set(above)) > 2
        and max(above) >= _LOG_SPAN * min(above)
        and gaps.max() > 10 * gaps.min()
    )


def content_axis(x: Sequence[float], label: str) -> Axis:
    return Axis(label, "log" if _is_wide(x) else "linear")


def _off_axis(x: Sequence[float]) -> str:
    return " The level of 0 has no place on a log axis." if _is_wide(x) and 0 in x else ""


def _equation(line: Fitted) -> str:
    terms = [(line.slope, "x")]
    if isinstance(line, stats.Curve) and line.curvature:
        terms.append((line.curvature, "x²"))
    rest = "".join(
        f" {'−' if factor < 0 else '+'} {number(abs(factor), 6)} · {power}" for factor, power in terms
    )
    return f"y = {number(line.intercept, 6)}{rest}."


def line_plot(
    line: Fitted,
    x_label: str,
    y_label: str = "Response",
    *,
    title: str = "Calibration line",
    points: str = "Standards",
    marked: Series | None = None,
    reach: float | None = None,
    identity: bool = False,
    alpha: float = 0.05,
) -> Plot:
    """`reach` extends the line to that content; `identity` adds y = x."""
    drawn = [(x, y) for x, y in zip(line.x, line.y, strict=True) if x]
    log = reach is None and _is_wide(line.x) and min(y for _, y in drawn) > 0
    ends = [*line.x, *([0.0] if line.through_origin else []), *([] if reach is None else [reach])]
    grid = (
        np.geomspace(min(x for x, _ in drawn), max(ends), 49)
        if log
        else np.linspace(min(ends), max(ends), 25)
    )
    xs: list[float] = grid.tolist()
    ys = [line.response(x) for x in xs]
    floor = min(y for _, y in drawn) / 3 if log else -np.inf
    bands = []
    if line.s_y:
        widths = [line.band(x, alpha) for x in xs]
        low = [max(y - half, floor) for y, half in zip(ys, widths, strict=True)]
        high = [max(y + half, floor) for y, half in zip(ys, widths, strict=True)]
        bands.append(Band(xs, low, high, f"{percent(1 - alpha, 4)} confidence band"))
    lines = [plots.Line(xs, [y if y > floor else None for y in ys], f"Fitted {line.shape}")]
    if identity:
        lines.append(plots.Line(xs, xs, "Agreement", "muted", "dashed"))
    measured = [Point(x, y, f"{number(x, 6)}: {number(y, 6)}") for x, y in zip(line.x, line.y, strict=True)]
    return Plot(
        title,
        _equation(line)
        + (f" Both axes are logarithmic, so an intercept bends the line.{_off_axis(line.x)}" if log else ""),
        Axis(x_label, "log" if log else "linear"),
        Axis(y_label, "log", low=floor) if log else Axis(y_label),
        series=[Series(measured, points), *([marked] if marked else [])],
        lines=lines,
        bands=bands,
        limits=[] if reach is None else [Limit(0, dash="solid")],
        height=280,
    )


def residual_plot(line: Fitted, x_label: str, y_label: str = "Residual") -> Plot:
    points = [
        Point(x, r, f"{number(x, 6)}: {number(r)}") for x, r in zip(line.x, line.residuals, strict=True)
    ]
    return Plot(
        "Residuals",
        "They should scatter without a pattern: an arch is curvature, "
        f"a funnel unequal variance.{_off_axis(line.x)}",
        content_axis(line.x, x_label),
        Axis(y_label),
        bars=[Bars(points, stems=True)],
        height=160,
    )


def deviation_plot(
    title: str,
    description: str,
    axis: Axis,
    x: Sequence[float],
    deviations: Sequence[float],
    tolerance: float,
    label: str = "Deviation from the median (%)",
) -> Plot:
    """Relative deviations between the lines of their tolerance."""
    points = [
        Point(
            at,
            100 * d,
            f"{number(at, 6)}: {percent(d, signed=True)}",
            tone="warn",
            label="Beyond the tolerance",
        )
        if abs(d) > tolerance
        else Point(at, 100 * d, f"{number(at, 6)}: {percent(d, signed=True)}")
        for at, d in zip(x, deviations, strict=True)
    ]
    return Plot(
        title,
        description,
        axis,
        Axis(label),
        series=[Series(points, joined=True)],
        limits=[Limit(100 * side, percent(side, signed=True)) for side in (tolerance, -tolerance)],
        height=180,
    )
