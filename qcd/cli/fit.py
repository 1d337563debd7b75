"""`qcd fit`: a calibration and its assessment."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from qcd.cli import study_output as shared
from qcd.cli.common import say
from qcd.cli.read import Standard, named_values, with_flags
from qcd.errors import QcdError, UsageError


@shared.with_output
def fit(
    output: shared.Output,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A result file, or a table with the columns x and y.")
    ],
    model: Annotated[
        Literal["linear", "quadratic", "average_factor"], typer.Option(help="The calibration function.")
    ] = "linear",
    weighting: shared.Weights = "none",
    through_origin: Annotated[
        bool, typer.Option("--through-origin", help="No intercept, as in a one-point calibration.")
    ] = False,
    tolerance: Annotated[
        float, typer.Option(metavar="PERCENT", min=0.1, max=99, help="For the slopes and the responsivity.")
    ] = 10,
    response: Annotated[
        list[float] | None, typer.Option(metavar="Y", help="A sample's response; repeat it for replicates.")
    ] = None,
    alpha: shared.Alpha = 0.05,
    analyte: Annotated[
        str | None, typer.Option(metavar="NAME", help="The analyte to fit. Default: all.")
    ] = None,
    unit: shared.Unit = None,
    standard: Standard = None,
    decimal: shared.Decimal = None,
    encoding: shared.Encoding = None,
    date_order: Annotated[
        str | None, typer.Option(metavar="dmy|mdy|ymd", help="Where a result file leaves it open.")
    ] = None,
) -> None:
    """Fit a calibration line or curve, and test how well it fits."""
    from dataclasses import replace

    from qcd.stats import StatsError
    from qcd.stats.curves import why_zero_is_left_out
    from qcd.studies import Figure, calibration_study
    from qcd.studies.fitting import standards_in

    weights = shared.weighting_of(weighting)
    if model == "average_factor" and weights == "1/x":
        raise UsageError("An average factor is always weighted 1/x². Leave out --weighting.")
    options = with_flags(
        None,
        decimal=decimal,
        encoding=encoding,
        date_order=date_order,
        standards=named_values("--standard", standard),
    )
    calibrations = standards_in(
        file,
        options,
        analyte,
        why_no_zero=why_zero_is_left_out(model, weights),
        levels=1 if through_origin and model == "linear" else 3,
    )
    if response and len(calibrations) > 1:
        raise UsageError(
            f"--response needs one calibration, and {file.name} holds {len(calibrations)}. Try --analyte."
        )
    studies, problems = [], []
    for standards in calibrations:
        try:
            if standards.left_out and len(set(standards.x)) < 2 - through_origin:
                raise StatsError(f"Too few standards can be used. {standards.left_out[0]}")
            study = calibration_study(
                standards.x,
                standards.y,
                weights,
                standards.analyte,
                standards.unit or unit,
                model=model,
                inputs=[Figure("time", "Measured", standards.time)],
                through_origin=through_origin,
                tolerance=tolerance / 100,
                responses=response or (),
                alpha=alpha,
            )
            studies.append(replace(study, notes=[*standards.left_out, *study.notes]))
        except StatsError as error:
            problems.append(f"{file.name}{f', {standards.analyte}' if standards.time else ''}: {error}")
    if not studies:
        more = f"\nNor do the other {len(problems) - 3} give a line." if len(problems) > 3 else ""
        raise QcdError("\n".join(problems[:3]) + more)
    output.deliver(*studies, files=[file])
    for problem in problems:
        say(f"qcd: {problem}")


def register(app: typer.Typer) -> None:
    app.command()(fit)
