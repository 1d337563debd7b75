"""Look at the record: `status`, `export`, `audit` and `source`."""

import io
import json
import sys
from typing import Annotated, Literal

import typer

from qcd.cli.common import ConfigOption, JsonOption, print_json, print_table, say
from qcd.cli.lab import InstrumentOption, opened, time_of
from qcd.errors import UsageError
from qcd.model import STATES, ExportKind, Status, Verdict
from qcd.text import when

SinceOption = Annotated[
    str | None, typer.Option("--since", metavar="TIME", help="From this date or time on.")
]
UntilOption = Annotated[
    str | None,
    typer.Option("--until", metavar="TIME", help="Before this time, or up to the end of this date."),
]


def register(app: typer.Typer) -> None:
    for command in (status, export, audit, source):
        app.command()(command)


def status(config: ConfigOption = None, as_json: JsonOption = False) -> None:
    """Each analyte's state, since when and why."""
    from qcd import exports
    from qcd.store import incidents, notices, pauses

    with opened(config) as lab, lab.database.read() as tx:
        zone, rows, standing = lab.settings.zone, exports.status(lab, tx), notices.standing(tx)
        paused = pauses.lasting(tx)
        open_ids = {
            (incident.instrument, incident.analyte): incident.id for incident in incidents.open_now(tx)
        }
    for row in rows:
        row["incident"] = open_ids.get((row["instrument"], row["analyte"]))
    remarks = [
        f"{name}: out of service since {when(pause.since, zone)}, by {pause.by}: {pause.reason}"
        for name, pause in paused.items()
    ]
    remarks += [f"{notice.instrument or 'qcd'}: {notice.message}" for notice in standing]
    remarks += [
        f"{name}: no readings yet."
        for name in lab.settings.instruments
        if all(row["instrument"] != name for row in rows)
    ]
    if as_json:
        print_json(rows)
    elif rows:
        rows.sort(
            key=lambda row: (row["instrument"] in paused, bool(row["aside"]), STATES.index(row["state"]))
        )
        rows = [row | {"state": "out of service"} if row["out_of_service"] else row for row in rows]
        for row in (row for row in rows if row["aside"] == "dormant"):
            row["why"] = (
                f"Not measured since {when(row['last_reading'], zone)}. Then {row['state']}: {row['why']}"
            )
            row["state"] = "dormant"
        print_table(
            ["Instrument", "Analyte", "State", "Since", "Incident", "Why"],
            [
                [r["instrument"], r["analyte"], r["state"], when(r["since"], zone), r["incident"], r["why"]]
                for r in rows
            ],
        )
    for remark in remarks:
        (say if as_json else print)(f"Notice: {remark}")


def export(
    kind: Annotated[ExportKind, typer.Argument(help="What to export.")],
    form: Annotated[Literal["json", "csv"], typer.Option("--format")] = "json",
    instrument: InstrumentOption = None,
    analyte: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this analyte; may hold *.")
    ] = None,
    sample: Annotated[str | None, typer.Option(metavar="NAME", help="Only this sample; may hold *.")] = None,
    since: SinceOption = None,
    until: UntilOption = None,
    rule: Annotated[str | None, typer.Option(metavar="NAME", help="Only this rule's findings.")] = None,
    control: Annotated[str | None, typer.Option(metavar="KEY", help="Only this control.")] = None,
    finding_status: Annotated[
        Status | None, typer.Option("--status", help="Only findings with this status.")
    ] = None,
    incident: Annotated[
        int | None, typer.Option(min=1, max=2**62, metavar="ID", help="Only its suspects.")
    ] = None,
    verdict: Annotated[
        Verdict | None, typer.Option(help="Only results with this verdict, or runs that hold one.")
    ] = None,
    run: Annotated[
        int | None, typer.Option(min=1, max=2**62, metavar="ID", help="Only this run, or its results.")
    ] = None,
    superseded: Annotated[
        bool, typer.Option("--superseded", help="Also what was amended or judged again.")
    ] = False,
    config: ConfigOption = None,
) -> None:
    """Print the current record as JSON or CSV."""
    from qcd import exports
    from qcd.store.exports import Filter

    with opened(config) as lab, lab.database.read() as tx:
        start, end = time_of(lab, since), time_of(lab, until, end_of_day=True)
        only = Filter(
            instrument,
            analyte,
            start,
            end,
            sample,
            rule,
            control,
            finding_status,
            incident,
            superseded,
            verdict,
            run,
        )
        items = exports.objects(lab, tx, kind, exports.checked(lab, tx, kind, only))
        if form == "json":
            print_json(items)
            return
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", newline="")
        exports.write_csv(sys.stdout, exports.columns(kind), items)


def audit(
    instrument: InstrumentOption = None,
    since: SinceOption = None,
    until: UntilOption = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Every action and configuration change. `qcd export audit` also gives CSV."""
    from qcd import exports
    from qcd.store.exports import Filter

    def brief(value: object) -> str:
        text = "" if value is None else json.dumps(value, ensure_ascii=False)
        return text if len(text) <= 120 else f"{text[:119]}…"

    with opened(config) as lab, lab.database.read() as tx:
        only = Filter(instrument, since=time_of(lab, since), until=time_of(lab, until, end_of_day=True))
        items = exports.objects(lab, tx, "audit", exports.checked(lab, tx, "audit", only))
        if as_json:
            print_json(items)
            return
        names = "who", "action", "instrument", "subject", "reason"
        print_table(
            ["Time", *(name.title() for name in names), "Old", "New"],
            [
                [
                    when(entry["time"]),
                    *(entry[name] for name in names),
                    brief(entry["old"]),
                    brief(entry["new"]),
                ]
                for entry in items
            ],
        )


def source(
    file_id: Annotated[int, typer.Argument(min=1, max=2**62, metavar="ID", help="From `qcd export files`.")],
    config: ConfigOption = None,
) -> None:
    """Print qcd's copy of a file, byte for byte as it was judged."""
    from qcd.store import files

    with opened(config) as lab, lab.database.read() as tx:
        version = files.get(tx, file_id)
        if version is None or version.checksum is None or version.outcome == "unreadable":
            raise UsageError(f"no copy is kept of file {file_id}; `qcd export files` lists what was read")
        sys.stdout.buffer.write(files.content(tx, version.checksum))
