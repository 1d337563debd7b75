"""`qcd study`: reference materials and weighed standards (Fraser)."""

from typing import Annotated

import typer

from qcd.cli import study_output as shared
from qcd.errors import UsageError

Coverage = Annotated[float, typer.Option("--k", metavar="K", help="The certificate's coverage factor.")]


@shared.with_output
def certified(
    output: shared.Output,
    file: shared.File,
    value: Annotated[float, typer.Option(metavar="CONTENT", help="The certified value.")],
    uncertainty: Annotated[float, typer.Option(metavar="U", help="The certificate's expanded uncertainty.")],
    k: Coverage = 2,
    alpha: shared.Alpha = 0.05,
    analyte: shared.Analyte = None,
    unit: shared.Unit = None,
    decimal: shared.Decimal = None,
    encoding: shared.Encoding = None,
) -> None:
    """Test results against a certified value.

    FILE has the column result.
    """
    from qcd.studies import columns, inputs
    from qcd.studies.trueness import certified_study

    values, titled = inputs.values(shared.table_in(file, decimal, encoding), (*columns.RESULT, "content"))
    with shared.about(file):
        study = certified_study(values, value, uncertainty, k, alpha, titled or unit)
    output.deliver(study, files=[file], analyte=analyte)


@shared.with_output
def preparation(
    output: shared.Output,
    file: shared.File,
    stock: Annotated[
        float, typer.Option(metavar="CONTENT", help="Per gram, or per millilitre with --density.")
    ],
    uncertainty: Annotated[float, typer.Option(metavar="U", help="The stock's expanded uncertainty.")] = 0,
    k: Coverage = 2,
    density: Annotated[float | None, typer.Option(metavar="G/ML", help="The stock's density.")] = None,
    u_density: Annotated[float, typer.Option(metavar="G/ML", help="Its standard uncertainty.")] = 0,
    u_balance: Annotated[
        float, typer.Option(metavar="G", help="The standard uncertainty of one reading.")
    ] = 0,
    u_volume: Annotated[float, typer.Option(metavar="ML", help="The standard uncertainty of the flask.")] = 0,
    analyte: shared.Analyte = None,
    unit: Annotated[
        str | None, typer.Option("--unit", metavar="UNIT", help="The stock's, such as µg/g or µg/ml.")
    ] = None,
    decimal: shared.Decimal = None,
    encoding: shared.Encoding = None,
) -> None:
    """Contents and uncertainties of weighed standards.

    FILE has the column stock (g), and one of solution (g), diluent (g) and volume (ml).
    """
    from qcd.stats import Stock
    from qcd.studies import inputs
    from qcd.studies.trueness import preparation_study

    amount, _, per = (unit or "").partition("/")
    if unit and per.strip().lower() != ("g" if density is None else "ml"):
        raise UsageError(
            f"A stock is given per gram (µg/g), or per millilitre (µg/ml) with --density; not as {unit}."
        )
    weighings = inputs.weighings(shared.table_in(file, decimal, encoding))
    with shared.about(file):
        study = preparation_study(
            Stock(stock, uncertainty, k, density, u_density), weighings, u_balance, u_volume, amount.strip()
        )
    output.deliver(study, files=[file], analyte=analyte)
