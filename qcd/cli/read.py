"""`qcd read`, and the reading keys as flags."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from qcd.cli.common import ConfigOption, JsonOption, config_path, print_json, print_table, say
from qcd.errors import UsageError
from qcd.text import count, listing, number, printable

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from zoneinfo import ZoneInfo

    from qcd.model import Reading
    from qcd.readers import ReadResult
    from qcd.readers.options import ReadOptions


def _flag(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False)


Format = Annotated[str | None, _flag("--format", "NAME", "The file's format. Default: recognise it.")]
Encoding = Annotated[str | None, _flag("--encoding", "NAME", "Such as cp1250. Default: recognise it.")]
Separator = Annotated[str | None, _flag("--separator", "CHAR", "Between cells: a character, tab or space.")]
Decimal = Annotated[str | None, _flag("--decimal", ".|,", "The decimal mark.")]
DateOrder = Annotated[str | None, _flag("--date-order", "dmy|mdy|ymd", "How to read 08/02/2016.")]
Ppm = Annotated[str | None, _flag("--ppm", "UNIT", "What ppm stands for, such as mg/l.")]
Timezone = Annotated[
    str | None, _flag("--timezone", "ZONE", "Of the file's times. Default: this computer's.")
]
Standard = Annotated[
    list[str] | None, _flag("--standard", "NAME=CONTENT", "A standard's nominal content; repeat it for each.")
]
FromNames = Annotated[
    bool, typer.Option("--nominals-from-names", help="Take standards' nominal contents from their names.")
]


def with_flags(base: "ReadOptions | None", **flags: object) -> "ReadOptions":
    """The options of `base`, with those that were given as flags in their place."""
    from pydantic import ValidationError

    from qcd.readers.options import ReadOptions

    keys = {key: getattr(base, key) for key in ReadOptions.model_fields} if base else {}
    try:
        return ReadOptions.model_validate({**keys, **{key: value for key, value in flags.items() if value}})
    except ValidationError as error:
        mistake = error.errors()[0]
        name = {"aliases": "alias", "standards": "standard"}.get(key := str(mistake["loc"][0]), key)
        raise UsageError(
            f"--{name.replace('_', '-')}: {mistake['msg'].removeprefix('Value error, ')}"
        ) from None


def zone_named(name: str | None) -> "ZoneInfo":
    from zoneinfo import ZoneInfo

    from qcd.clock import local_zone_name

    try:
        return ZoneInfo(name or local_zone_name())
    except (KeyError, ValueError, OSError):
        raise UsageError(
            f'--timezone: "{name}" is not a time zone; write one such as Europe/Berlin'
        ) from None


def named_values(flag: str, given: list[str] | None) -> dict[str, str]:
    """The values of a flag that is repeated as NAME=VALUE, by name."""
    for pair in given or ():
        if not all(pair.rpartition("=")):
            raise UsageError(f'{flag} takes NAME=VALUE, not "{pair}"')
    return {name: value for name, _, value in (pair.rpartition("=") for pair in given or ())}


def _annotated(reading: "Reading") -> list[str]:
    if reading.annotation is None:
        return []
    parent, relation, batch, over_range, _ = reading.annotation
    link = (relation or "").replace("_", " ")
    if parent:
        link = f"{link} of {parent}" if link else f"belongs to {parent}"
    return [link, f"batch {batch}" if batch else "", "over range" if over_range else ""]


def _shown(value: float | None) -> str:
    return "" if value is None else number(value, 7)


def _cells(reading: "Reading", mean: "Reading | None", control: str | None) -> list[str]:
    notes = [
        "whole calibration" if reading.whole_curve else "",
        f"level {reading.level}" if reading.level and reading.type == "standard" else "",
        f"diluted {_shown(reading.dilution)}×" if reading.dilution != 1 else "",
        *_annotated(reading),
        f"judged as mean {_shown(mean.response if mean.content is None else mean.content)}" if mean else "",
    ]
    cells = [
        str(reading.line),
        f"{'~' if reading.approximate else ''}{reading.time.isoformat(' ')[:19]}",
        reading.sample,
        f"control ({control})" if control else reading.type,
        reading.analyte,
        _shown(reading.response),
        reading.qualifier or _shown(reading.content),
        _shown(reading.nominal),
        reading.unit or "",
        ", ".join(filter(None, notes)),
    ]
    if "".join(cells).isprintable():
        return cells
    return [printable(" ".join(cell.split())) for cell in cells]


def _explain(path: Path, result: "ReadResult") -> None:
    from qcd.readers.catalogue import built_in

    title = "the configured profile" if result.format == "profile" else built_in(result.format).title
    analytes = list(dict.fromkeys(reading.analyte for reading in result.readings))
    notes = [
        f"{path}: {title} ({result.format}), {count(len(result.readings), 'reading')}"
        + (f" of {listing(analytes, 12)}." if analytes else ".")
    ]
    if any(reading.approximate for reading in result.readings):
        notes.append("Times marked ~ are approximate: the row has no date and time of its own.")
    if any(r.type == "standard" and r.nominal is None and not r.whole_curve for r in result.readings):
        notes.append("Some standards have no nominal content: set standards, or nominals_from_names.")
    if result.guessed_blanks:
        names = listing(result.guessed_blanks, 12)
        notes.append(f"Taken for blanks by name alone: {names}. A type column with `sample` overrules that.")
    if result.deselected:
        notes.append(f"Left out by select: {count(result.deselected, 'result')}.")
    if result.unused_columns:
        notes.append(f"Columns not used: {listing(list(result.unused_columns), 20)}")
    lines: dict[tuple[bool, str], list[str]] = {}
    for row in result.skipped:
        lines.setdefault((row.problem, row.reason), []).append(str(row.line))
    for (problem, reason), numbers in sorted(lines.items(), key=lambda item: item[0][0]):
        where = f"line {numbers[0]}" if len(numbers) == 1 else f"lines {listing(numbers, 8)}"
        notes.append(f"{'Could not read' if problem else 'Skipped'} {where}: {reason}.")
    if result.held_line:
        notes.append(f"Line {result.held_line} is not read: it has no line end and looks half written.")
    say(printable("\n".join(notes)))


def _configured(
    config: Path | None, name: str
) -> "tuple[ReadOptions, ZoneInfo, Callable[[str], str | None]]":
    from qcd.config import load
    from qcd.config.rulebook import rulebook
    from qcd.rules.plan import Rulebook

    settings = load(config_path(config))
    instrument = next((known for known in settings.instruments if known.casefold() == name.casefold()), None)
    if instrument is None:
        raise UsageError(f'there is no instrument "{name}"; choose from {", ".join(settings.instruments)}')
    control_of = Rulebook(rulebook(settings, instrument)).control_named
    return settings.instruments[instrument], settings.zone_of(instrument), control_of


def _with_controls(
    result: "ReadResult", control_of: "Callable[[str], str | None] | None"
) -> "Iterator[tuple[Reading, Reading | None, str | None]]":
    """Each row to show: a reading, the mean that it is judged by, and the configured control that it is."""
    from qcd.readers import preview

    for reading, mean in preview.rows(result):
        control = control_of(reading.sample) if control_of and reading.type != "standard" else None
        yield reading._replace(type="control") if control else reading, mean, control


def read(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An instrument's export.")],
    as_json: JsonOption = False,
    instrument: Annotated[
        str | None, _flag("--instrument", "NAME", "Read with this instrument's settings and controls.")
    ] = None,
    config: ConfigOption = None,
    file_format: Format = None,
    encoding: Encoding = None,
    separator: Separator = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    timezone: Timezone = None,
    alias: Annotated[list[str] | None, _flag("--alias", "NAME=NEW", "Rename an analyte.")] = None,
    standard: Standard = None,
    blank: Annotated[list[str] | None, _flag("--blank", "NAME", "A blank's name.")] = None,
    nominals_from_names: FromNames = False,
    ppm: Ppm = None,
) -> None:
    """Show what qcd reads in a file, and what it skips. Needs no configuration and stores nothing."""
    from qcd.readers import ReadError, preview, read_file
    from qcd.readers.refusal import SET_UP

    base, zone, control_of = _configured(config, instrument) if instrument else (None, None, None)
    options = with_flags(
        base,
        format=file_format,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        date_order=date_order,
        aliases=named_values("--alias", alias),
        standards=named_values("--standard", standard),
        blanks=blank,
        nominals_from_names=nominals_from_names,
        ppm=ppm,
    )
    result = read_file(file, options, zone_named(timezone) if timezone or not zone else zone)
    rows = _with_controls(result, control_of)
    if as_json:
        print_json({**preview.as_json(r, mean), "control": control} for r, mean, control in rows)
    elif result.readings:
        headers = (
            "Line",
            "Time",
            "Sample",
            "Type",
            "Analyte",
            "Response",
            "Content",
            "Nominal",
            "Unit",
            "Note",
        )
        print_table(headers, (_cells(*row) for row in rows))
    _explain(file, result)
    if not result.readings and not result.deselected:
        raise ReadError(str(file), f"it holds no readings. {SET_UP}")


def register(app: typer.Typer) -> None:
    app.command()(read)
