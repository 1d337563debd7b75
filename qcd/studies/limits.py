"""Limits of decision, detection and quantification; and the review of a planned calibration."""

from collections.abc import Sequence

from qcd import stats
from qcd.plots import Axis, Line, Plot, Point, Series
from qcd.studies.calibration import limit_notes, line_figures
from qcd.studies.line_plots import line_plot
from qcd.studies.linearity import why_suited
from qcd.studies.model import AS_GIVEN, Column, Figure, Study, Table, Value, amount, given, labelled
from qcd.studies.read_back import standards_table
from qcd.text import count, percent


def limits_study(
    x: Sequence[float],
    y: Sequence[float],
    blanks: Sequence[float] | None = None,
    *,
    alpha: float = 0.01,
    beta: float | None = None,
    k: float = 3,
    replicates: int = 1,
    unit: str | None = None,
) -> Study:
    assessment = stats.assess_calibration(x, y)
    line = assessment.line
    limits = stats.detection_limits(line, alpha=alpha, beta=beta, k=k, replicates=replicates)
    loq = limits.quantification_limit
    rows: list[list[Value]] = [
        ["Calibration line, DIN 32645", limits.decision_limit, limits.detection_limit, loq],
        [
            "The same, detection limit solved exactly",
            limits.decision_limit,
            limits.detection_limit_exact,
            loq,
        ],
        ["3.3 and 10 times s_x0", None, limits.lod_3_3_s, limits.loq_10_s],
    ]
    tables = [standards_table(line, unit)]
    if blanks is not None:
        blank = stats.blank_limits(line, blanks, alpha=alpha, beta=beta, replicates=replicates)
        rows.append([f"{blank.n} blanks, DIN 32645", blank.decision_limit, blank.detection_limit, None])
        rows.append(["3 and 10 times the blanks' s", None, blank.lod_3_s, blank.loq_10_s])
        tables.append(
            Table("blanks", "Blanks", [Column("response", "Response", AS_GIVEN)], [[b] for b in blanks])
        )
    named = {
        "decision_limit": ("Decision limit", limits.decision_limit, "above it, a result is not a blank"),
        "detection_limit": (
            "Detection limit",
            limits.detection_limit,
            f"found {percent(1 - limits.beta)} of the time",
        ),
        "quantification_limit": ("Quantification limit", loq, f"known to ± {percent(1 / k, 2)}"),
    }
    columns = [
        Column("method", "Method"),
        *(Column(key, labelled(n[0], unit), 3) for key, n in named.items()),
    ]
    marks = [Point(at, line.response(at), name) for name, at, _ in named.values() if at is not None]
    quantified = "no content can be quantified" if loq is None else f"quantified from {amount(loq, unit, 3)}"
    sound = assessment.linear is True and loq is not None
    return Study(
        kind="limits",
        title="Limits of detection and quantification",
        conclusion=f"Detected from {amount(limits.detection_limit, unit, 3)}, and {quantified}.",
        status="info" if sound else "warn",
        basis="DIN 32645",
        inputs=[
            given("unit", "Unit", unit),
            given("alpha", "Risk of a false positive", alpha),
            given("beta", "Risk of a false negative", limits.beta),
            given("k", "k", k),
            given("replicates", "Measurements of a sample", replicates),
        ],
        figures=[
            *(Figure(key, name, value, unit, note, 3) for key, (name, value, note) in named.items()),
            Figure("critical_response", "Critical response", limits.critical_response),
            *line_figures(line, unit),
        ],
        tables=[Table("methods", "By each method", columns, rows), *tables],
        plots=[
            line_plot(
                line, labelled("Content", unit), marked=Series(marks, "The limits", "diamond", "ink"), reach=0
            )
        ],
        notes=[
            *([] if assessment.linear else [f"The limits presume a straight line. {assessment.conclusion}"]),
            *limit_notes(line, limits, unit),
        ],
    )


def design_study(levels: Sequence[float], expected: float | None = None, unit: str | None = None) -> Study:
    design = stats.review_design(levels, expected)
    low, high = min(levels), max(levels)
    drawn = []
    if design.levels > 1:
        # How well a line is known depends on its contents alone, so any responses will do.
        line = stats.fit_line(levels, levels)
        xs = [low + (high - low) * step / 40 for step in range(41)]
        at_centre = 1 + line.leverage(design.centre)
        widths = [((1 + line.leverage(x)) / at_centre) ** 0.5 for x in (*xs, *levels)]
        drawn.append(
            Plot(
                "Width of a result's interval",
                "Relative to its width at the centre, for one measurement and equal variances.",
                Axis(labelled("Content", unit)),
                Axis("Relative width"),
                series=[Series([Point(x, w) for x, w in zip(levels, widths[41:], strict=True)], "Standards")],
                lines=[Line(xs, widths[:41])],
            )
        )
    spaced = {"equidistant": "evenly spaced", "wide": "over a wide range", "uneven": "unevenly spaced"}
    enough = design.levels >= 5
    return Study(
        kind="design",
        title="Design of a calibration",
        conclusion=f"{count(design.levels, 'level')} from {low:g} to {amount(high, unit, 6)}, "
        f"{spaced[design.spacing]}: {'enough' if enough else 'too few'} to establish a linear range.",
        status="pass" if enough and design.spacing != "uneven" else "warn",
        basis="ISO 8466-1:2021, 5.3.1 and 6.1, and Fraser (2020), section 1",
        inputs=[given("unit", "Unit", unit), given("expected", "Typical sample", expected, unit)],
        figures=[
            Figure("levels", "Levels", design.levels),
            Figure("spacing", "Spacing", design.spacing),
            Figure("span", "Highest over lowest", design.span),
            Figure("centre", "Centre", design.centre, unit),
            Figure("has_blank", "Blank", design.has_blank),
            Figure("suited_test", "Linearity test", design.suited_test),
        ],
        tables=[
            Table(
                "standards",
                "Standards",
                [Column("content", labelled("Content", unit), AS_GIVEN)],
                [[x] for x in levels],
            )
        ],
        plots=drawn,
        notes=[*design.advice, why_suited(design)],
    )
