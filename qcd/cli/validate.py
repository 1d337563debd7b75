"""`qcd validate`: the record of software validation that ISO/IEC 17025 asks for."""

from pathlib import Path
from typing import Annotated

import typer

from qcd.cli import study_output as shared
from qcd.cli.common import ConfigOption, JsonOption
from qcd.errors import QcdError


def validate(
    json: JsonOption = False,
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The sheet. Default: qcd-validation-DATE-TIME.html.")
    ] = None,
    save: shared.Save = None,
    by: shared.By = None,
    config: ConfigOption = None,
) -> None:
    """Check this installation against cases with known answers, and write a dated sheet."""

    from qcd.clock import now
    from qcd.studies.validation import packaged_cases
    from qcd.validation import judging, sheet

    time = now().astimezone()
    output = shared.Output(
        json, html or Path(f"qcd-validation-{time:%Y-%m-%d-%H%M%S}.html"), save, by, config
    )
    study = sheet.validate(judging.packaged_cases(), packaged_cases(), time)
    output.deliver(study, brief=True)
    if study.status != "pass":
        raise QcdError(study.conclusion)


def register(app: typer.Typer) -> None:
    app.command()(validate)
