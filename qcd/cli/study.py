"""`qcd study`: the calculations that establish a method."""

import typer

from qcd.cli import study_calibration, study_dairy, study_trueness


def register(app: typer.Typer) -> None:
    group = typer.Typer(
        no_args_is_help=True, help="Limits, sample results, method comparison, repeatability, trueness."
    )
    for command in (
        study_calibration.design,
        study_trueness.preparation,
        study_calibration.limits,
        study_calibration.external,
        study_calibration.internal,
        study_calibration.addition,
        study_trueness.certified,
        study_dairy.comparison,
        study_dairy.repeatability,
        study_dairy.single_sample,
        study_dairy.lines,
    ):
        group.command()(command)
    app.add_typer(group, name="study")
