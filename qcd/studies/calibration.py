"""A calibration and its assessment."""

from collections.abc import Sequence

from qcd import stats
from qcd.plots import Axis, Plot
from qcd.stats.design import SPACING_ADVICE, level_advice
from qcd.stats.linearity import LEVELS_NEEDED
from qcd.studies.curves import curve_study
from qcd.studies.line_plots import content_axis, deviation_plot, line_plot, residual_plot
from qcd.studies.linearity import findings_table, slopes_table, why_decided
from qcd.studies.model import Figure, Study, Verdict, amount, labelled
from qcd.studies.read_back import fit_inputs, misread, read_sample, rse_figure, standards_table
from qcd.text import number


def line_figures(line: stats.Line, unit: str | None) -> list[Figure]:
    weighted = line.weighting != "none"
    return [
        Figure(
            "slope",
            "Slope b",
            line.slope,
            note=(line.s_slope and f"s = {number(line.s_slope, 3)}") or "",
            digits=6,
        ),
        Figure(
            "intercept",
            "Intercept a",
            line.intercept,
            note=(line.s_intercept and f"s = {number(line.s_intercept, 3)}") or "",
            digits=6,
        ),
        Figure("r_squared", "r²", line.r_squared, digits=6),
        Figure("s_y", "Residual s_y", line.s_y, note="for a weight of 1" if weighted else ""),
        Figure("s_x0", "Method s_x0", line.s_x0, unit, "at the mean content" if weighted else ""),
        Figure("v_x0_percent", "Method V_x0", line.v_x0_percent, "%", digits=3),
    ]


def _judged(assessment: stats.Assessment, unit: str | None) -> tuple[Verdict, str]:
    line = assessment.line
    if not assessment.responds:
        return "fail", assessment.conclusion
    if assessment.linear is not False and (fault := misread(line, unit)):
        return "warn", f"{assessment.conclusion[:-1]}; but {fault}."
    # A sudden saturation is no parabola, and can pass Mandel's test.
    if assessment.linear and (kept := assessment.linear_range) and kept.verdict == "truncated":
        return "warn", (
            f"{assessment.conclusion[:-1]}; but the point-to-point slopes hold only from {number(kept.low, 6)} "
            f"to {amount(kept.high, unit, 6)}."
        )
    if assessment.linear and line.levels < LEVELS_NEEDED:
        return (
            "info",
            f"{assessment.conclusion[:-1]}; but {line.levels} levels are too few to establish that.",
        )
    return (
        "info" if assessment.linear is None else "pass" if assessment.linear else "warn",
        assessment.conclusion,
    )


def _figures(assessment: stats.Assessment, curve: stats.Curve, unit: str | None) -> list[Figure]:
    limits, kept = assessment.limits, assessment.linear_range
    if kept and kept.verdict == "inconclusive":
        kept = None
    return [
        *line_figures(assessment.line, unit),
        rse_figure(curve),
        Figure("linear", "Linear", assessment.linear),
        Figure("mandel_p", "Mandel's p", assessment.mandel.p if assessment.mandel else None, digits=2),
        Figure("linear_low", "Linear from", kept.low if kept else None, unit, "by the slopes", 6),
        Figure("linear_high", "Linear to", kept.high if kept else None, unit, "by the slopes", 6),
        Figure(
            "decision_limit",
            "Decision limit",
            limits.decision_limit if limits else None,
            unit,
            "DIN 32645, 99 %",
            3,
        ),
        Figure(
            "detection_limit", "Detection limit", limits.detection_limit if limits else None, unit, "99 %", 3
        ),
        Figure(
            "quantification_limit",
            "Quantification limit",
            limits.quantification_limit if limits else None,
            unit,
            "± 33 %",
            3,
        ),
    ]


def limit_notes(line: stats.Line, limits: stats.Limits, unit: str | None) -> list[str]:
    notes = []
    lowest, loq = min((x for x in line.x if x > 0), default=0.0), limits.quantification_limit
    if loq is None:
        notes.append("The line is too uncertain for any content to be quantified.")
    elif lowest < loq:
        notes.append(
            f"The lowest standard, {amount(lowest, unit, 6)}, is below this line's quantification limit, "
            "where the working range should start (ISO 8466-1, 6.1)."
        )
    if max(line.x) > 10 * limits.decision_limit:
        notes.append(
            "The limits are only a guide: the standards reach beyond ten times the decision limit. "
            "To establish them, calibrate near the limit."
        )
    return notes


def _plots(assessment: stats.Assessment, label: str) -> list[Plot]:
    line, slopes, gains = assessment.line, assessment.linear_range, assessment.responsivity
    drawn = [residual_plot(line, label)] if line.s_y else []
    if slopes:
        text = (
            "Each is drawn at the upper of its two levels. A trend at either end marks the end of the range."
        )
        upper = slopes.levels[1:]
        axis = Axis(label, content_axis(line.x, label).scale)
        drawn.append(
            deviation_plot("Point-to-point slopes", text, axis, upper, slopes.deviations, slopes.tolerance)
        )
    if gains:
        text, axis = "The response divided by the content.", content_axis(line.x, label)
        drawn.append(
            deviation_plot("Responsivity", text, axis, gains.levels, gains.deviations, gains.tolerance)
        )
    return drawn


def calibration_study(
    x: Sequence[float],
    y: Sequence[float],
    weighting: stats.Weighting = "none",
    analyte: str | None = None,
    unit: str | None = None,
    *,
    model: stats.Model = "linear",
    inputs: Sequence[Figure] = (),
    through_origin: bool = False,
    tolerance: float = 0.10,
    responses: Sequence[float] = (),
    alpha: float = 0.05,
) -> Study:
    """Fit and judge a calibration by any model.

    `inputs` say where the data came from; `responses` are the replicates of one sample. `tolerance` is that of
    a line's slopes and responsivity.
    """
    if model == "linear" and through_origin and len(set(x)) == 1:
        stats.fit_one_point(x, y)
    curve = stats.fit_curve(x, y, model, weighting, through_origin=through_origin)
    if model != "linear":
        return curve_study(curve, analyte, unit, inputs, responses, alpha)
    weighting = curve.weighting
    assessment = stats.assess_calibration(x, y, weighting, through_origin=through_origin, tolerance=tolerance)
    line, label = assessment.line, labelled("Content", unit)
    status, conclusion = _judged(assessment, unit)
    sample = read_sample(line, responses, alpha, unit)
    notes = [why_decided(assessment)] if assessment.mandel else []
    notes += (
        limit_notes(line, assessment.limits, unit)
        if assessment.limits
        else [f"No limits. {assessment.missing['limits']}"]
    )
    notes += level_advice(line.x)
    if weighting == "none":
        notes += SPACING_ADVICE[assessment.design.spacing]
    tables = [findings_table(assessment, weighting), standards_table(line, unit)]
    if assessment.linear_range:
        tables.append(slopes_table(assessment.linear_range, unit))
    return Study(
        kind="calibration",
        title=f"Calibration of {analyte}" if analyte else "Calibration",
        conclusion=conclusion,
        status=status,
        basis="ISO 8466-1:2021, 5.3, 6.2 and Annex A",
        inputs=[*inputs, *fit_inputs(line, model, analyte, unit)],
        figures=[*_figures(assessment, curve, unit), *sample.figures],
        tables=tables,
        plots=[line_plot(line, label, marked=sample.mark, alpha=alpha), *_plots(assessment, label)],
        notes=[*sample.notes, *notes],
    )
