"""A sample's content by standard addition."""

from collections.abc import Sequence

from qcd import stats
from qcd.plots import Point, Series
from qcd.studies.calibration import line_figures
from qcd.studies.line_plots import line_plot, residual_plot
from qcd.studies.model import AS_GIVEN, Column, Figure, Study, Table, given, labelled
from qcd.text import number, percent


def addition_study(
    added: Sequence[float], responses: Sequence[float], *, alpha: float = 0.05, unit: str | None = None
) -> Study:
    addition = stats.standard_addition(added, responses, alpha)
    line, label = addition.line, labelled("Content added", unit)
    assessed = stats.assess_calibration(added, responses)
    notes = [
        *addition.notes,
        *([assessed.conclusion] if assessed.linear is False or not assessed.responds else []),
    ]
    interval = "" if addition.half_width is None else f" ± {number(addition.half_width, 3)}"
    crossing = Series(
        [Point(-addition.content, 0, f"−{number(addition.content)}")],
        "The sample's content, negated",
        "diamond",
        "ink",
    )
    columns = [
        Column("added", label, 6),
        Column("response", "Response", AS_GIVEN),
        Column("residual", "Residual", 3),
    ]
    residuals = line.residuals if line.s_y else [0.0] * line.n
    return Study(
        kind="addition",
        title="Standard addition",
        conclusion=f"The sample holds {number(addition.content)}{interval} {unit or ''}".rstrip() + ".",
        status="fail" if not assessed.responds else "warn" if notes else "info",
        basis="ISO 8466-1:2021, 6.7",
        inputs=[given("unit", "Unit", unit), given("n", "Measurements", line.n)],
        figures=[
            Figure("content", "Content", addition.content, unit),
            Figure("half_width", "Interval ±", addition.half_width, unit, percent(1 - alpha, 4), 3),
            *line_figures(line, unit)[:4],
        ],
        tables=[Table("additions", "Additions", columns, list(zip(line.x, line.y, residuals, strict=True)))],
        plots=[
            line_plot(
                line,
                label,
                title="Line of additions",
                points="Sub-samples",
                marked=crossing,
                reach=-addition.content,
                alpha=alpha,
            ),
            *([residual_plot(line, label)] if line.s_y else []),
        ],
        notes=notes,
    )
