"""Act on the record."""

from pathlib import Path
from typing import Annotated, Any

import typer

from qcd.cli.common import ConfigOption
from qcd.cli.lab import AtOption, ByOption, InstrumentOption, ReasonOption, opened, time_of, who
from qcd.errors import UsageError

Instrument = Annotated[str, typer.Argument(help="Its key in the configuration.")]
ReadingId = Annotated[int, typer.Argument(metavar="READING", help="Its id, from `qcd export readings`.")]


def register(app: typer.Typer) -> None:
    for command in (calibrate, readjusted, acknowledge, note, exclude, restore, lot, rejudge):
        app.command()(command)
    for correction in (reread, withdraw, pause, resume):
        app.command()(correction)


def _point(text: str) -> tuple[float, float]:
    try:
        content, response = map(float, text.split(":" if ":" in text else ","))
    except ValueError:
        raise UsageError(f"{text!r} is not a point. Write CONTENT:RESPONSE, such as 2.5:0.0181.") from None
    return content, response


def calibrate(
    instrument: Instrument,
    analyte: str,
    slope: Annotated[float | None, typer.Option(help="b in response = a + b · content.")] = None,
    intercept: Annotated[float, typer.Option(help="a in response = a + b · content.")] = 0.0,
    point: Annotated[
        list[str] | None, typer.Option(metavar="CONTENT:RESPONSE", help="One standard; give it for each.")
    ] = None,
    file: Annotated[Path | None, typer.Option(help="A two-column table of contents and responses.")] = None,
    unit: Annotated[str | None, typer.Option(help="Of the contents. Default: the analyte's.")] = None,
    at: AtOption = None,
    by: ByOption = None,
    reason: ReasonOption = "The result files hold no standards.",
    config: ConfigOption = None,
) -> None:
    """Enter a calibration, as its standards or as its line."""
    from qcd.actions import calibrations
    from qcd.readers import read_table

    points = [_point(text) for text in point or ()]
    if file:
        table = read_table(file)
        if table.width != 2:
            raise UsageError(f"{file} must have two columns, content and response; it has {table.width}")
        points += zip(table.numbers(0), table.numbers(1), strict=True)
    with opened(config, adopt=True) as lab:
        line: dict[str, Any] = {"points": points, "slope": slope, "intercept": intercept, "unit": unit}
        print(
            calibrations.calibrate(
                lab, instrument, analyte, who=who(by), reason=reason, time=time_of(lab, at), **line
            )
        )


def readjusted(
    instrument: Instrument,
    reason: ReasonOption,
    analyte: Annotated[str | None, typer.Argument(help="Default: all of them.")] = None,
    at: AtOption = None,
    by: ByOption = None,
    config: ConfigOption = None,
) -> None:
    """Record that an instrument was readjusted. It counts as a recalibration."""
    from qcd.actions import calibrations

    with opened(config, adopt=True) as lab:
        print(
            calibrations.readjust(lab, instrument, analyte, who=who(by), reason=reason, time=time_of(lab, at))
        )


def acknowledge(
    incident: Annotated[list[int], typer.Argument(help="Its number, from the alert or `qcd status`.")],
    reason: ReasonOption = "",
    by: ByOption = None,
    config: ConfigOption = None,
) -> None:
    """Say that you have an incident in hand. This stops its reminders."""
    from qcd.actions import incidents

    with opened(config, adopt=True) as lab:
        for number in incident:
            print(incidents.acknowledge(lab, number, who=who(by), reason=reason))


def note(
    about: Annotated[
        str, typer.Argument(metavar="INCIDENT|INSTRUMENT", help="An incident's number, or an instrument.")
    ],
    text: str,
    analyte: Annotated[str | None, typer.Option(help="With an instrument: only this analyte.")] = None,
    at: AtOption = None,
    by: ByOption = None,
    config: ConfigOption = None,
) -> None:
    """Note a corrective action, or anything else that should be marked on the charts."""
    from qcd.actions import incidents

    with opened(config, adopt=True) as lab:
        if not about.isdecimal() or about in lab.settings.instruments:
            print(incidents.note_instrument(lab, about, analyte, text, who=who(by), time=time_of(lab, at)))
        elif at or analyte:
            raise UsageError("--at and --analyte go with a note on an instrument, not on an incident")
        else:
            print(incidents.note(lab, int(about), text, who=who(by)))


def exclude(
    reading: ReadingId, reason: ReasonOption, by: ByOption = None, config: ConfigOption = None
) -> None:
    """Take a control, standard or blank out of the rules. It stays visible."""
    from qcd.actions import results

    with opened(config, adopt=True) as lab:
        print(results.set_excluded(lab, reading, True, who=who(by), reason=reason))


def restore(
    reading: ReadingId, reason: ReasonOption, by: ByOption = None, config: ConfigOption = None
) -> None:
    """Let an excluded result count again."""
    from qcd.actions import results

    with opened(config, adopt=True) as lab:
        print(results.set_excluded(lab, reading, False, who=who(by), reason=reason))


def _values(name: str) -> Any:
    return typer.Option(metavar="[ANALYTE=]VALUE", help=f"The new {name}; give it for each analyte.")


def lot(
    control: Annotated[str, typer.Argument(help="Its key in the configuration.")],
    reason: ReasonOption,
    name: Annotated[str | None, typer.Argument(metavar="[LOT]", help="Leave it out to keep the lot.")] = None,
    target: Annotated[list[str] | None, _values("target")] = None,
    tolerance: Annotated[list[str] | None, _values("tolerance")] = None,
    sd: Annotated[list[str] | None, _values("sd")] = None,
    sd_between: Annotated[list[str] | None, _values("sd between runs")] = None,
    since: Annotated[
        str | None, typer.Option("--since", metavar="TIME", help="From when. Default: now.")
    ] = None,
    instrument: InstrumentOption = None,
    by: ByOption = None,
    config: ConfigOption = None,
) -> None:
    """Start a control's new lot or target, and with it a new chart."""
    from qcd.actions import limits

    targets: dict[str, dict[str, Any]] = {}
    for key, texts in (("target", target), ("tolerance", tolerance), ("sd", sd), ("sd_between", sd_between)):
        for text in texts or ():
            analyte, _, value = text.rpartition("=")
            targets.setdefault(analyte.strip(), {})[key] = limits.typed_value(value)
    with opened(config, adopt=True) as lab:
        signed: dict[str, Any] = {"who": who(by), "reason": reason, "since": time_of(lab, since)}
        print(limits.new_lot(lab, control, lot=name, targets=targets, instrument=instrument, **signed))


def rejudge(
    since: Annotated[str, typer.Option("--since", metavar="TIME", help="From this date or time on.")],
    reason: ReasonOption,
    instrument: InstrumentOption = None,
    by: ByOption = None,
    config: ConfigOption = None,
) -> None:
    """Apply the configuration as it is now to past readings, on the record."""
    from qcd.actions import limits
    from qcd.actions.common import parse_time

    with opened(config, adopt=True) as lab:
        print(
            limits.rejudge(
                lab, parse_time(since, lab.settings.zone), who=who(by), reason=reason, instrument=instrument
            )
        )


def reread(
    instrument: Instrument,
    reason: ReasonOption,
    since: Annotated[
        str | None,
        typer.Option("--since", metavar="TIME", help="Only files saved from then on. Default: all."),
    ] = None,
    by: ByOption = None,
    config: ConfigOption = None,
) -> None:
    """Read the stored files again, after aliases, time zone, date order or standards were corrected."""
    from qcd.actions import files

    with opened(config, adopt=True) as lab:
        print(files.reread(lab, instrument, who=who(by), reason=reason, since=time_of(lab, since)))


def withdraw(
    file_id: Annotated[int, typer.Argument(metavar="FILE_ID", help="From `qcd export files`.")],
    reason: ReasonOption,
    undo: Annotated[bool, typer.Option("--undo", help="Let a withdrawn file count again.")] = False,
    by: ByOption = None,
    config: ConfigOption = None,
) -> None:
    """Withdraw a file, such as one saved in the wrong folder. It stays on record."""
    from qcd.actions import files

    with opened(config, adopt=True) as lab:
        print(files.set_withdrawn(lab, file_id, not undo, who=who(by), reason=reason))


def pause(
    instrument: Instrument,
    reason: ReasonOption,
    at: AtOption = None,
    by: ByOption = None,
    config: ConfigOption = None,
) -> None:
    """Take an instrument out of service: no alerts, and none of its results counts as good."""
    from qcd.actions import pauses

    with opened(config, adopt=True) as lab:
        print(pauses.pause(lab, instrument, who=who(by), reason=reason, time=time_of(lab, at)))


def resume(
    instrument: Instrument,
    reason: ReasonOption,
    at: AtOption = None,
    by: ByOption = None,
    config: ConfigOption = None,
) -> None:
    """Return an instrument to service. It then needs a passing control."""
    from qcd.actions import pauses

    with opened(config, adopt=True) as lab:
        print(pauses.resume(lab, instrument, who=who(by), reason=reason, time=time_of(lab, at)))
