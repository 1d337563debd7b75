"""What the study commands share: their options, and the ways to show and keep a study."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from qcd.cli.common import ConfigOption, JsonOption, print_json, print_table, say
from qcd.cli.read import with_flags
from qcd.errors import QcdError, UsageError

if TYPE_CHECKING:
    from qcd.readers.table import Table
    from qcd.stats import Weighting
    from qcd.studies import Study

File = Annotated[Path, typer.Argument(metavar="FILE", help="A table, as text or a workbook.")]
Html = Annotated[Path | None, typer.Option("--html", metavar="FILE", help="Also write a sheet with plots.")]
Save = Annotated[
    str | None,
    typer.Option("--save", metavar="INSTRUMENT", help="Keep it in that instrument's records and report."),
]
By = Annotated[str | None, typer.Option("--by", metavar="NAME", help="Who did the study, for --save.")]
Analyte = Annotated[str | None, typer.Option("--analyte", metavar="NAME", help="What was measured.")]
Unit = Annotated[str | None, typer.Option("--unit", metavar="UNIT", help="The unit of the contents.")]
Alpha = Annotated[float, typer.Option("--alpha", metavar="RISK", help="0.05 for 95 % confidence.")]
Weights = Annotated[
    str, typer.Option("--weighting", metavar="none|1/x|1/x2", help="Weights suit wide ranges.")
]
Decimal = Annotated[
    str | None,
    typer.Option("--decimal", metavar=".|,", help="The decimal mark, where the file leaves it open."),
]
Encoding = Annotated[
    str | None,
    typer.Option("--encoding", metavar="NAME", help="Such as cp1251, if not Unicode or Western European."),
]


def weighting_of(option: str) -> "Weighting":
    from qcd.stats import StatsError, weighting_named

    try:
        return weighting_named(option)
    except StatsError:
        raise UsageError(f'--weighting is "none", "1/x" or "1/x2", not "{option}".') from None


def table_in(path: Path, decimal: str | None, encoding: str | None) -> "Table":
    from qcd.readers import read_table

    return read_table(path, with_flags(None, decimal=decimal, encoding=encoding))


@contextmanager
def about(*paths: Path) -> Iterator[None]:
    """Name the files whose data could not be used."""
    from qcd.stats import StatsError

    try:
        yield
    except StatsError as error:
        raise QcdError(f"{' and '.join(path.name for path in paths)}: {error}") from None


def print_study(study: "Study") -> None:
    import shutil
    import textwrap

    def paragraph(text: str, bullet: str = "") -> None:
        width = min(shutil.get_terminal_size((110, 24)).columns, 110)
        print(textwrap.fill(text, width, initial_indent=bullet, subsequent_indent=" " * len(bullet)))

    paragraph(f"{study.title} (follows {study.basis})")
    paragraph(
        study.conclusion, {"pass": "PASS: ", "warn": "WARNING: ", "fail": "FAIL: ", "info": ""}[study.status]
    )
    for group in (study.inputs, study.figures):
        known = [figure for figure in group if figure.value is not None]
        print()
        for figure in known:
            label = figure.label.ljust(max(len(other.label) for other in known))
            print(f"  {label}  {figure.text}{f'  ({figure.note})' if figure.note else ''}")
    print()
    for table in study.tables:
        if table.rows:
            print(table.title)
            rows = [
                [
                    "–" if c.key == "status" and cell == "info" else cell
                    for c, cell in zip(table.columns, row, strict=True)
                ]
                for row in table.texts()
            ]
            print_table([column.label for column in table.columns], rows)
    for note in study.notes:
        paragraph(note, "- ")


def write_sheet(path: Path, studies: Sequence["Study"]) -> None:
    from qcd.clock import now
    from qcd.studies import render_sheet

    path.write_text(render_sheet(*studies, written=now().astimezone()), encoding="utf-8")
    say(f"Wrote {path}")


@dataclass(frozen=True)
class Output:
    """Where the studies of one command go. The fields are the options that say so."""

    json: JsonOption = False
    html: Html = None
    save: Save = None
    by: By = None
    config: ConfigOption = None

    def __post_init__(self) -> None:
        if self.by and not self.save:
            raise UsageError("--by goes with --save INSTRUMENT.")
        # `--html data.csv`, a slip of the hand, would overwrite the measurements.
        if self.html and self.html.suffix.lower() not in (".html", ".htm"):
            raise UsageError(f"--html needs a name that ends in .html, not {self.html.name}.")

    def deliver(
        self, *studies: "Study", files: Sequence[Path] = (), analyte: str | None = None, brief: bool = False
    ) -> None:
        """`brief` leaves all but the first table out of the terminal."""
        from qcd.studies import Figure

        origin = [Figure("file", "Data", ", ".join(path.name for path in files))] if files else []
        origin += [Figure("analyte", "Analyte", analyte)] if analyte else []
        suffix = f": {analyte}" if analyte else ""
        named = [
            replace(study, title=study.title + suffix, inputs=[*origin, *study.inputs]) for study in studies
        ]
        if self.html:
            write_sheet(self.html, named)
        if self.save:
            from qcd.cli.lab import save_study

            for study in named:
                save_study(self.config, self.save, study.to_json(), self.by)
        if self.json:
            print_json(study.summary() for study in named)
            return
        for place, study in enumerate(named):
            print("\n" * bool(place), end="")
            print_study(replace(study, tables=study.tables[:1]) if brief else study)


def with_output(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's first parameter, an `Output`, by the options that make one."""
    shared = inspect.signature(Output).parameters
    parameters = [*list(inspect.signature(command).parameters.values())[1:], *shared.values()]

    def run(**options: Any) -> None:
        command(Output(**{name: options.pop(name) for name in shared}), **options)

    run.__name__, run.__doc__ = command.__name__, command.__doc__
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    run.__dict__["__signature__"] = inspect.Signature(parameters)
    return run
