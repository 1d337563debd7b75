"""What the commands that use the record share."""

import getpass
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from qcd.cli.common import config_path, say
from qcd.errors import ConfigError

if TYPE_CHECKING:
    from qcd.config import Settings
    from qcd.lab import Lab

ByOption = Annotated[
    str | None, typer.Option("--by", metavar="NAME", help="Who did it. Default: your login name.")
]
ReasonOption = Annotated[str, typer.Option("--reason", "--why", metavar="TEXT", help="Why, for the record.")]
AtOption = Annotated[
    str | None, typer.Option("--at", metavar="TIME", help="When, such as 2026-03-04T08:15. Default: now.")
]
InstrumentOption = Annotated[
    str | None, typer.Option("--instrument", metavar="NAME", help="Only this instrument.")
]


@contextmanager
def opened(config: Path | None, adopt: bool = False) -> Iterator["Lab"]:
    """A command that changes the record must `adopt` the configuration, so that it acts on what the user sees."""
    from qcd.config import load
    from qcd.lab import Lab

    with Lab(load(config_path(config))) as lab:
        if adopt:
            from qcd.ingest import configuration

            configuration.adopt(lab)
        else:
            _assess_results(lab)
        yield lab


def upkeep_settings(config: Path | None) -> "Settings":
    """Return the settings or, from a file with mistakes, those that lead to an existing record."""
    from qcd.config import load, salvage
    from qcd.store import schema

    try:
        return load(config_path(config))
    except ConfigError as error:
        settings = salvage.record_settings(config_path(config))
        if not settings or not (name := schema.existing_record(settings.database)):
            raise
        say(f"Warning: {error}\nOnly the place of the record is taken from that file: {name}")
        return settings


@contextmanager
def opened_for_upkeep(config: Path | None) -> Iterator["Lab"]:
    """For what must work despite a typing error in the configuration, since the service goes on serving."""
    from qcd.lab import Lab

    with Lab(upkeep_settings(config)) as lab:
        yield lab


def _assess_results(lab: "Lab") -> None:
    from qcd.store import instruments

    with lab.database.read() as tx:
        waiting = instruments.unassessed(tx)
    if waiting:
        from qcd.ingest import upgrading

        upgrading.assess_results(lab)


def who(by: str | None) -> str:
    try:
        return getpass.getuser() if by is None else by
    except (OSError, KeyError):
        return ""


def time_of(lab: "Lab", text: str | None, end_of_day: bool = False) -> datetime | None:
    from qcd.actions.common import parse_time

    return None if text is None else parse_time(text, lab.settings.zone, end_of_day)


def save_study(config: Path | None, instrument: str, study: dict[str, Any], by: str | None) -> None:
    from qcd.actions import studies

    with opened(config, adopt=True) as lab:
        say(studies.save(lab, instrument, study, who=who(by)))
