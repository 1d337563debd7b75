"""Write and sign off daily reports."""

import gc
import os
from typing import Annotated

import typer

from qcd.cli.common import ConfigOption
from qcd.cli.lab import ByOption, opened, who

Day = Annotated[str, typer.Argument(metavar="DATE", help="Such as 2026-03-04, today or yesterday.")]


def register(app: typer.Typer) -> None:
    app.command()(report)
    app.command()(sign_off)


def report(day: Day = "today", config: ConfigOption = None) -> None:
    """Write a day's report, and print its path."""
    # What a report loads and gathers is needed to the end, so a search for garbage would find none.
    gc.set_threshold(1_000_000)
    # Its matrices are tiny, and the idle threads of numpy and scipy would only keep another core busy.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from qcd.reports import daily, schedule

    with opened(config) as lab:
        print(schedule.write(lab, daily.parse_day(lab, day)))


def sign_off(
    day: Day,
    comment: Annotated[str | None, typer.Option(metavar="TEXT", help="Kept with the sign-off.")] = None,
    version: Annotated[
        int | None, typer.Option(metavar="N", help="The version you read. Default: the latest.")
    ] = None,
    by: ByOption = None,
    config: ConfigOption = None,
) -> None:
    """Record that you have reviewed a day's report."""
    from qcd.actions import signoff
    from qcd.reports import daily

    with opened(config) as lab:
        print(signoff.sign_off(lab, daily.parse_day(lab, day), who=who(by), comment=comment, version=version))
