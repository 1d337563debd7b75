"""`qcd study`: what follows from a calibration (ISO 8466-1, DIN 32645)."""

from pathlib import Path
from typing import Annotated

import typer

from qcd.cli import study_output as shared
from qcd.errors import UsageError

Standards = Annotated[Path, typer.Argument(metavar="STANDARDS", help="The table of standards.")]
Samples = Annotated[Path, typer.Argument(metavar="SAMPLES", help="The table of samples.")]
Factor = Annotated[
    float,
    typer.Option(metavar="F", help="For the preparation: 10 if diluted tenfold, 0.1 if enriched tenfold."),
]
Total = Annotated[
    bool, typer.Option("--total-procedure", help="The standards went through the whole preparation.")
]


@shared.with_output
def design(
    output: shared.Output,
    levels: Annotated[
        list[float], typer.Argument(metavar="CONTENT...", help="One for each measurement planned.")
    ],
    expected: Annotated[
        float | None, typer.Option(metavar="CONTENT", help="That of a typical sample.")
    ] = None,
    analyte: shared.Analyte = None,
    unit: shared.Unit = None,
) -> None:
    """Review the levels planned for a calibration."""
    from qcd.studies.limits import design_study

    output.deliver(design_study(levels, expected, unit), analyte=analyte)


@shared.with_output
def limits(
    output: shared.Output,
    file: shared.File,
    blanks: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Responses of blanks, for the blank method too.")
    ] = None,
    alpha: Annotated[float, typer.Option(metavar="RISK", help="Of a false positive.")] = 0.01,
    beta: Annotated[
        float | None, typer.Option(metavar="RISK", help="Of a false negative. Default: alpha.")
    ] = None,
    k: Annotated[float, typer.Option("--k", metavar="K", help="Quantified means known to 1/k.")] = 3,
    replicates: Annotated[int, typer.Option(metavar="M", min=1, help="How often a sample is measured.")] = 1,
    analyte: shared.Analyte = None,
    unit: shared.Unit = None,
    decimal: shared.Decimal = None,
    encoding: shared.Encoding = None,
) -> None:
    """Limits of detection and quantification (DIN 32645).

    FILE has the columns x and y.
    """
    from qcd.studies import columns, inputs
    from qcd.studies.limits import limits_study

    x, y, titled = inputs.points(shared.table_in(file, decimal, encoding))
    empty = inputs.values(shared.table_in(blanks, decimal, encoding), columns.RESPONSE)[0] if blanks else None
    files = [file, blanks] if blanks else [file]
    with shared.about(*files):
        study = limits_study(
            x, y, empty, alpha=alpha, beta=beta, k=k, replicates=replicates, unit=titled or unit
        )
    output.deliver(study, files=files, analyte=analyte)


@shared.with_output
def external(
    output: shared.Output,
    standards: Standards,
    samples: Samples,
    factor: Factor = 1,
    recovery: Annotated[
        float | None,
        typer.Option(metavar="PERCENT", help="A known recovery rate. Default: that of the spikes."),
    ] = None,
    total_procedure: Total = False,
    weighting: shared.Weights = "none",
    alpha: shared.Alpha = 0.05,
    analyte: shared.Analyte = None,
    unit: shared.Unit = None,
    decimal: shared.Decimal = None,
    encoding: shared.Encoding = None,
) -> None:
    """Samples' contents by external standard.

    STANDARDS has the columns x and y. SAMPLES has sample and response, and for spiked portions added.
    """
    from qcd.studies import inputs
    from qcd.studies.strategies import external_study

    weights = shared.weighting_of(weighting)
    x, y, titled = inputs.points(shared.table_in(standards, decimal, encoding))
    portions = inputs.portions(shared.table_in(samples, decimal, encoding), internal=False)
    with shared.about(standards, samples):
        study = external_study(
            x,
            y,
            portions,
            weighting=weights,
            factor=factor,
            recovery=recovery,
            total_procedure=total_procedure,
            alpha=alpha,
            unit=titled or unit,
        )
    output.deliver(study, files=[standards, samples], analyte=analyte)


@shared.with_output
def internal(
    output: shared.Output,
    standards: Standards,
    samples: Samples,
    istd_content: Annotated[
        float, typer.Option(metavar="CONTENT", help="Of the internal standard; it scales the line only.")
    ] = 1,
    factor: Factor = 1,
    total_procedure: Total = False,
    weighting: shared.Weights = "none",
    alpha: shared.Alpha = 0.05,
    analyte: shared.Analyte = None,
    unit: shared.Unit = None,
    decimal: shared.Decimal = None,
    encoding: shared.Encoding = None,
) -> None:
    """Samples' contents by internal standard.

    STANDARDS has the columns x, y and istd. SAMPLES has sample, response and istd.
    """
    from qcd.studies import inputs
    from qcd.studies.strategies import internal_study

    weights, table = shared.weighting_of(weighting), shared.table_in(standards, decimal, encoding)
    istd = inputs.istd_responses(table)
    x, y, titled = inputs.points(table)
    portions = inputs.portions(shared.table_in(samples, decimal, encoding), internal=True)
    with shared.about(standards, samples):
        study = internal_study(
            x,
            y,
            istd,
            portions,
            istd_content=istd_content,
            weighting=weights,
            factor=factor,
            total_procedure=total_procedure,
            alpha=alpha,
            unit=titled or unit,
        )
    output.deliver(study, files=[standards, samples], analyte=analyte)


@shared.with_output
def addition(
    output: shared.Output,
    file: shared.File,
    spike: Annotated[
        float | None, typer.Option(metavar="CONTENT", help="Of the spiking solution, if FILE gives volumes.")
    ] = None,
    sample_volume: Annotated[
        float | None, typer.Option(metavar="VOLUME", help="Of each sub-sample, in the unit of those volumes.")
    ] = None,
    alpha: shared.Alpha = 0.05,
    analyte: shared.Analyte = None,
    unit: shared.Unit = None,
    decimal: shared.Decimal = None,
    encoding: shared.Encoding = None,
) -> None:
    """A sample's content by standard addition.

    FILE has the columns added and response; or volume and response, with --spike and --sample-volume.
    """
    from qcd.stats import added_contents
    from qcd.studies import columns, inputs
    from qcd.studies.addition import addition_study

    table = shared.table_in(file, decimal, encoding)
    contents = columns.ADDED + columns.CONTENT
    with shared.about(file):
        if spike is not None and sample_volume is not None:
            if columns.find(table, contents) and not columns.find(table, inputs.VOLUME):
                raise columns.missing(table, inputs.VOLUME)
            volumes, y, _ = inputs.points(table, inputs.VOLUME)
            added = list(added_contents(volumes, spike, sample_volume))
        elif (
            spike is None
            and sample_volume is None
            and (columns.find(table, contents) or not columns.find(table, inputs.VOLUME))
        ):
            added, y, titled = inputs.points(table, contents)
            unit = titled or unit
        else:
            raise UsageError("Volumes become contents with both --spike and --sample-volume.")
        study = addition_study(added, y, alpha=alpha, unit=unit)
    output.deliver(study, files=[file], analyte=analyte)
