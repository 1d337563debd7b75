"""`qcd study`: an instrument against its reference method (ISO 8196-2)."""

from typing import Annotated

import typer

from qcd.cli import study_output as shared


@shared.with_output
def comparison(
    output: shared.Output,
    file: shared.File,
    pooled: Annotated[
        bool, typer.Option("--pooled", help="The samples are pooled milks, of which 8 suffice.")
    ] = False,
    specification: Annotated[
        float | None, typer.Option(metavar="SD", help="The largest s_y,x allowed.")
    ] = None,
    alpha: shared.Alpha = 0.05,
    analyte: shared.Analyte = None,
    unit: shared.Unit = None,
    decimal: shared.Decimal = None,
    encoding: shared.Encoding = None,
) -> None:
    """Standardise an instrument against a reference method.

    FILE has the columns instrument and reference; number them for replicates (instrument 1, instrument 2).
    """
    from qcd.studies import inputs
    from qcd.studies.comparison import comparison_study

    x, y = inputs.compared(shared.table_in(file, decimal, encoding))
    with shared.about(file):
        study = comparison_study(
            x.names,
            x.results,
            y.results,
            pooled=pooled,
            specification=specification,
            alpha=alpha,
            unit=x.unit or unit,
        )
    output.deliver(study, files=[file], analyte=analyte)


@shared.with_output
def repeatability(
    output: shared.Output,
    file: shared.File,
    specification: Annotated[
        float | None, typer.Option(metavar="SD", help="The largest s_r allowed.")
    ] = None,
    analyte: shared.Analyte = None,
    unit: shared.Unit = None,
    decimal: shared.Decimal = None,
    encoding: shared.Encoding = None,
) -> None:
    """Repeatability, from duplicates or more replicates.

    FILE has the columns result 1, result 2 and so on; or sample and result, with a row for each replicate.
    """
    from qcd.studies import inputs
    from qcd.studies.precision import repeatability_study

    names, results, titled = inputs.repeated(shared.table_in(file, decimal, encoding))
    with shared.about(file):
        study = repeatability_study(names, results, specification, titled or unit)
    output.deliver(study, files=[file], analyte=analyte)


@shared.with_output
def single_sample(
    output: shared.Output,
    repeatability: Annotated[float, typer.Option(metavar="SD", help="s_r.")],
    accuracy: Annotated[float, typer.Option(metavar="SD", help="s_y,x, from the standardisation.")],
    reproducibility: Annotated[
        float | None, typer.Option(metavar="SD", help="s_R. Default: twice s_r.")
    ] = None,
    replicates: Annotated[
        int, typer.Option(metavar="N", min=1, help="How often the sample is measured.")
    ] = 1,
    analyte: shared.Analyte = None,
    unit: shared.Unit = None,
) -> None:
    """How far one sample may be from the reference."""
    from qcd.studies.precision import single_sample_study

    output.deliver(
        single_sample_study(repeatability, accuracy, reproducibility, replicates, unit), analyte=analyte
    )


@shared.with_output
def lines(
    output: shared.Output,
    target: Annotated[float, typer.Option(metavar="CONTENT", help="The control's reference value.")],
    sd: Annotated[
        float, typer.Option("--sd", metavar="SD", help="Its reproducibility; if unknown, twice s_r.")
    ],
    results: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="How many the target is the mean of. Default: it is exact."),
    ] = None,
    sd_estimated: Annotated[
        bool, typer.Option("--sd-estimated", help="The sd comes from those same results.")
    ] = False,
    coverage: Annotated[
        float, typer.Option(metavar="FRACTION", help="The share of results between the lines.")
    ] = 0.99,
    confidence: Annotated[
        float, typer.Option(metavar="FRACTION", help="That the lines hold that share.")
    ] = 0.99,
    analyte: shared.Analyte = None,
    unit: shared.Unit = None,
) -> None:
    """A chart's individual lines, with the tolerance factor k."""
    from qcd.studies.precision import lines_study

    study = lines_study(
        target, sd, results, sd_known=not sd_estimated, coverage=coverage, confidence=confidence, unit=unit
    )
    output.deliver(study, analyte=analyte)
