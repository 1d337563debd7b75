"""`qcd try`."""

import json
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from qcd.cli.common import ConfigOption, config_path, print_table, say
from qcd.text import percent, when

if TYPE_CHECKING:
    from qcd.onboarding.trial import Trial
    from qcd.views.runs import RunView

_MOST = 10
"""Rows of a list of the commonest."""


def register(app: typer.Typer) -> None:
    app.command("try")(try_out)


def try_out(
    source: Annotated[
        Path | None, typer.Argument(metavar="[FILE_OR_FOLDER]", help="Default: the configured folders.")
    ] = None,
    instrument: Annotated[
        str | None, typer.Option("--instrument", metavar="NAME", help="Judge by this instrument's settings.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print everything as one JSON object.")] = False,
    html: Annotated[
        Path | None, typer.Option("--html", metavar="FILE", help="Also write it as a page, with its charts.")
    ] = None,
    config: ConfigOption = None,
) -> None:
    """Judge files by the configuration as it is now. Nothing is stored or sent."""
    from qcd.atomic import write_file
    from qcd.config import load
    from qcd.errors import UsageError
    from qcd.onboarding.trial import try_files

    if html and html.suffix.lower() not in (".html", ".htm"):
        raise UsageError(f"--html names the page to write, so it must end in .html; {html} was left alone")
    if html and source and html.resolve() == source.resolve():
        raise UsageError(f"--html would overwrite {source}; name another file")
    trial = try_files(load(config_path(config)), source, instrument, charts=html is not None)
    if as_json:
        print(json.dumps(trial.to_json(), default=datetime.isoformat, allow_nan=False))
    else:
        print_trial(trial)
    if html:
        write_file(html, trial.to_html().encode())
        say(f"Wrote {html}")


def print_trial(trial: "Trial") -> None:
    zone = trial.settings.zone
    for page in trial.pages:
        _print_run(trial, page)
    if not trial.pages:
        _print_folder(trial)
    if trial.notices:
        rows = [(n.instrument, n.analyte, n.times, n.message) for n in trial.notices[:_MOST]]
        print_table(["Instrument", "Analyte", "Times", "The first"], rows, "Commonest notices")
    if trial.mails:
        print_table(
            ["Time", "Subject"], [(when(mail.time, zone), mail.subject) for mail in trial.mails], "Mails"
        )
    for problem in trial.problems:
        print(f"Not read: {problem}")
    print(trial.summary)
    if total := len(trial.results):
        shares = (
            f"{n} {verdict} ({percent(n / total)})" for verdict, n in reversed(trial.verdicts.items()) if n
        )
        print(f"Results: {', '.join(shares)}.")
    print("Nothing was stored or sent.")


def _print_run(trial: "Trial", page: "RunView") -> None:
    from qcd.views.results import amount, flag_words

    zone = trial.settings.zone
    print(f"{page.title}, {page.period}: {page.headline.text}")
    for _, what_failed in page.faults:
        print(f"  {what_failed}")
    for analyte in page.analytes:
        for sheet in analyte.curves:
            print(f"  {analyte.name}, calibrated {when(sheet.calibration.time, zone)}: {sheet.conclusion}")
    print()
    checks = [
        (when(row.time, zone)[11:], row.analyte, row.name, row.status, row.value, row.limits, row.said)
        for analyte in page.analytes
        for row in analyte.check_rows
    ]
    if checks:
        print_table(["Time", "Analyte", "Check", "Status", "Value", "Limits", "Finding"], checks)
    results = [
        (
            when(result.time)[11:],
            result.sample,
            result.analyte,
            amount(result),
            result.verdict,
            flag_words(result),
            "" if result.verdict == "valid" else result.reason,
        )
        for row in page.rows
        for result in row.results
    ]
    if results:
        print_table(["Time", "Sample", "Analyte", "Result", "Verdict", "Flags", "Reason"], results)


def _print_folder(trial: "Trial") -> None:
    from qcd.rules.wording import title

    runs = [(tried.period, tried.title, tried.headline.text) for tried in trial.runs]
    print_table(["Run", "Instrument", "Verdict"], runs, "Runs")
    if trial.incidents:
        incidents = [
            (when(item["time"]), item["instrument"], item["analyte"], item["suspects"], item["cause"])
            for item in trial.incidents
        ]
        print_table(["Opened", "Instrument", "Analyte", "Suspects", "Cause"], incidents, "Incidents")
    if trial.failing:
        checks = [
            (c.instrument, c.analyte, title(c.rule), c.control, c.failed, c.warned, c.judged)
            for c in trial.failing[:_MOST]
        ]
        headers = ["Instrument", "Analyte", "Check", "Control", "Failed", "Warned", "Judged"]
        print_table(headers, checks, "Checks that fail most")
