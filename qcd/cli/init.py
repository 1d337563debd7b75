"""`qcd init`."""

from pathlib import Path
from typing import Annotated

import typer

from qcd.cli import read
from qcd.cli.common import ConfigOption, config_path
from qcd.cli.trial import print_trial
from qcd.errors import QcdError


def init(
    source: Annotated[
        Path,
        typer.Argument(metavar="FILE_OR_FOLDER", help="An export, or the folder the instrument writes to."),
    ],
    config: ConfigOption = None,
    name: Annotated[str | None, typer.Option("--name", help="What to call the instrument.")] = None,
    add: Annotated[
        bool, typer.Option("--add", help="Add the instrument to an existing configuration.")
    ] = False,
    file_format: read.Format = None,
    encoding: read.Encoding = None,
    separator: read.Separator = None,
    decimal: read.Decimal = None,
    date_order: read.DateOrder = None,
    timezone: read.Timezone = None,
    nominals_from_names: read.FromNames = False,
    ppm: read.Ppm = None,
) -> None:
    """Write a configuration from an instrument's exports, with its likely controls, and try it on them."""
    from qcd.onboarding import set_up

    options = read.with_flags(
        None,
        format=file_format,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        date_order=date_order,
        nominals_from_names=nominals_from_names,
        ppm=ppm,
    )
    zone = read.zone_named(timezone)
    written = set_up(source, config_path(config), options, zone, name=name, add=add, own_zone=bool(timezone))
    print(written.summary, end="", flush=True)
    try:
        print_trial(written.tried())
    except QcdError as error:
        print(f"It could not be tried on these files yet: {error}")
    print(f"\n{written.next_steps}", end="")


def register(app: typer.Typer) -> None:
    app.command()(init)
