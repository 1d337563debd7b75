"""What commands share: the configuration option and the ways to print."""

import json
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from itertools import chain, islice
from pathlib import Path
from typing import Annotated, Any

import typer

ConfigOption = Annotated[
    Path | None,
    typer.Option("--config", metavar="FILE", help="The configuration. Default: QCD_CONFIG, else qcd.toml."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print a JSON list instead of a table.")]
_FEW_ROWS = 30
_MEASURED_ROWS = 1000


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


def _print_plainly(
    headers: Sequence[str], first: list[list[str]], rest: Iterable[list[str]], room: int
) -> bool:
    """Print a long table as rich would, a hundred times faster. False if it is one that rich should fold.

    The first rows set the widths, so that the rest need not be held in memory.
    """
    from rich.cells import cell_len

    def shortfall(cell: str) -> int:
        return 0 if cell.isascii() else len(cell) - cell_len(cell)

    widths = [
        max(len(cell) - shortfall(cell) for cell in column) for column in zip(headers, *first, strict=True)
    ]
    total = sum(widths) + 3 * len(widths) + 1
    if len(first) < _MEASURED_ROWS and (total > room or any("\n" in cell for row in first for cell in row)):
        return False

    def line(row: Sequence[str]) -> str:
        cells = (cell.ljust(width + shortfall(cell)) for cell, width in zip(row, widths, strict=True))
        return f"  {'   '.join(cells)}".rstrip() + "\n"

    rule = "─" if (sys.stdout.encoding or "").lower().startswith("utf") else "-"
    sys.stdout.write(f"\n{line(headers)} {rule * (total - 2)}\n")
    sys.stdout.writelines(map(line, chain(first, rest)))
    sys.stdout.write("\n")
    return True


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]], title: str | None = None) -> None:
    """Print a table. Cells are never read as markup, and never cut short."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console = Console(width=None if sys.stdout.isatty() else 200)
    texts = (["" if cell is None else str(cell) for cell in row] for row in rows)
    first = list(islice(texts, _MEASURED_ROWS))
    if title is None and len(first) > _FEW_ROWS and _print_plainly(headers, first, texts, console.width):
        return
    table = Table(title=Text(title) if title else None, title_justify="left", box=box.SIMPLE_HEAD)
    for header in headers:
        table.add_column(Text(header), overflow="fold")
    for row in chain(first, texts):
        table.add_row(*map(Text, row))
    console.print(table)


def say(message: str) -> None:
    """Tell the person something, away from the data on standard output."""
    print(message, file=sys.stderr)
