"""A calibration by a quadratic or by the average response factor, judged by how it reads back its standards."""

from collections.abc import Sequence

from qcd import stats
from qcd.plots import Plot
from qcd.studies.line_plots import content_axis, deviation_plot, line_plot, residual_plot
from qcd.studies.model import Figure, Study, Verdict, amount, labelled
from qcd.studies.read_back import (
    POORLY_READ_BACK,
    fit_inputs,
    misread,
    read_sample,
    rse_figure,
    standards_table,
)
from qcd.text import number

_RSE_LIMIT = 20
"""Percent, where a method sets none (US EPA 8000D, 11.5.4.2)."""
_LEVELS_NEEDED = {"quadratic": 6, "average_factor": 5}
"""Other than zero (8000D, 11.5)."""


def _judged(curve: stats.Curve, unit: str | None) -> tuple[Verdict, str]:
    name, measure = ("quadratic", "RSE") if curve.model == "quadratic" else ("average factor", "RSD")
    if curve.without_root:
        level = amount(curve.without_root[0], unit, 6)
        return "fail", f"The quadratic turns before it reaches the response of the standard of {level}."
    if curve.rse is None:
        return "info", f"The {name} was not judged: there are too few standards to show any scatter."
    error = f"its {measure} is {number(round(curve.rse, 6), 3)} %"
    if curve.rse > _RSE_LIMIT:
        return "warn", f"The {name} does not fit: {error}, and the usual limit is {_RSE_LIMIT} %."
    fits = f"The {name} fits from {number(curve.low, 6)} to {amount(curve.high, unit, 6)}: {error}"
    if fault := misread(curve, unit):
        return "warn", f"{fits}; but {fault}."
    levels, needed = len(set(curve.x) - {0}), _LEVELS_NEEDED[curve.model]
    if levels < needed:
        return "info", f"{fits}; but it takes {needed} levels above zero to establish that, not {levels}."
    return "pass", f"{fits}."


def _mandel(curve: stats.Curve) -> stats.MandelTest | None:
    try:
        return stats.mandel_test(curve.x, curve.y, curve.weighting)
    except stats.StatsError:
        return None


def _figures(curve: stats.Curve, mandel: stats.MandelTest | None, unit: str | None) -> list[Figure]:
    s_a, s_b, s_c = (f"s = {number(s, 3)}" if s else "" for s in curve.standard_errors or (0, 0, 0))
    quadratic, weighted = curve.model == "quadratic", curve.weighting != "none"
    centre = sum(curve.x) / len(curve.x)
    figures = [
        Figure(
            "slope", "Coefficient b" if quadratic else "Average factor b", curve.slope, note=s_b, digits=6
        ),
        Figure("intercept", "Intercept a", curve.intercept, note=s_a, digits=6),
    ]
    if quadratic:
        figures += [
            Figure("curvature", "Curvature c", curve.curvature, note=s_c, digits=6),
            Figure("r_squared", "r²", curve.r_squared, digits=6),
            Figure("sensitivity", "Sensitivity", curve.sensitivity(centre), note="at the mean content"),
            Figure("turning_point", "Turns at", curve.turning_point, unit, "outside the range"),
        ]
    return [
        *figures,
        rse_figure(curve),
        Figure("s_y", "Residual s_y", curve.s_y, note="for a weight of 1" if weighted else ""),
        Figure("s_x0", "Method s_x0", curve.s_x0, unit, "at the mean content"),
        Figure("v_x0_percent", "Method V_x0", curve.v_x0_percent, "%", digits=3),
        Figure("mandel_p", "Mandel's p", mandel.p if mandel else None, digits=2),
    ]


def _notes(curve: stats.Curve, mandel: stats.MandelTest | None) -> list[str]:
    notes = []
    if curve.model == "quadratic":
        if mandel and mandel.linear:
            notes.append("Mandel's test finds no curvature, so a line may serve as well.")
        flatter, steeper = sorted(abs(curve.sensitivity(end)) for end in (curve.low, curve.high))
        if flatter < steeper / 2:
            notes.append(
                f"At its flatter end the curve keeps {number(100 * flatter / steeper, 2)} % of the sensitivity "
                "at the other. A quadratic is no cure for a saturated detector: consider a narrower range."
            )
    elif mandel and not mandel.linear:
        notes.append("Mandel's test finds curvature, which an average factor cannot follow.")
    if 0 in curve.x:
        notes.append(
            "The standard of zero is fitted, but has no relative error and does not count in the RSE."
        )
    return [*notes, "No limits. Those of DIN 32645 need an unweighted line with an intercept."]


def _error_plot(curve: stats.Curve, label: str) -> Plot:
    errors = [(x, e / 100) for x, e in zip(curve.x, curve.relative_errors, strict=True) if e is not None]
    return deviation_plot(
        "Relative errors",
        "Each standard as the calibration reads it back, against its nominal content.",
        content_axis(curve.x, label),
        [x for x, _ in errors],
        [round(error, 10) for _, error in errors],
        POORLY_READ_BACK / 100,
        "Relative error (%)",
    )


def curve_study(
    curve: stats.Curve,
    analyte: str | None,
    unit: str | None,
    inputs: Sequence[Figure],
    responses: Sequence[float],
    alpha: float,
) -> Study:
    label, mandel, quadratic = labelled("Content", unit), _mandel(curve), curve.model == "quadratic"
    status, conclusion = _judged(curve, unit)
    sample = read_sample(curve, responses, alpha, unit)
    title = "Calibration curve" if quadratic else "Calibration line"
    plots = [line_plot(curve, label, title=title, marked=sample.mark, alpha=alpha)]
    if curve.s_y:
        plots += [residual_plot(curve, label), _error_plot(curve, label)]
    return Study(
        kind="calibration",
        title=f"Calibration of {analyte}" if analyte else "Calibration",
        conclusion=conclusion,
        status=status,
        basis="US EPA Method 8000D, 11.5",
        inputs=[*inputs, *fit_inputs(curve, curve.model, analyte, unit)],
        figures=[*_figures(curve, mandel, unit), *sample.figures],
        tables=[standards_table(curve, unit)],
        plots=plots,
        notes=[*sample.notes, *_notes(curve, mandel)],
    )
