"""What commands share: the configuration option and the ways to print."""

import json
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

ConfigOption = Annotated[
    Path | None,
    typer.Option("--config", metavar="FILE", help="The configuration. Default: QCD_CONFIG, else qcd.toml."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print a JSON list instead of a table.")]


def config_path(option: Path | None) -> Path:
    return option or Path(os.environ.get("QCD_CONFIG") or "qcd.toml")


def _plain(value: object) -> str:
    if isinstance(value, date):
        return value.isoformat()
    raise TypeError(f"{type(value).__name__} has no JSON form")


def print_json(objects: Iterable[Mapping[str, Any]]) -> None:
    """Print a JSON list, an object a line, without holding it in memory."""
    opening = "["
    for item in objects:
        sys.stdout.write(f"{opening}\n{json.dumps(item, default=_plain, allow_nan=False)}")
        opening = ","
    sys.stdout.write("[]\n" if opening == "[" else "\n]\n")


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]], title: str | None = None) -> None:
    """Print a table. Cells are never read as markup, and never cut short."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(title=Text(title) if title else None, title_justify="left", box=box.SIMPLE_HEAD)
    for header in headers:
        table.add_column(Text(header), overflow="fold")
    for row in rows:
        table.add_row(*(Text("" if cell is None else str(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def say(message: str) -> None:
    """Tell the person something, away from the data on standard output."""
    print(message, file=sys.stderr)
