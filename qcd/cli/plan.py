"""`qcd plan`: the false alarms and delays to expect from a configuration."""

from dataclasses import asdict
from datetime import timedelta
from typing import TYPE_CHECKING, Annotated

import typer

from qcd.cli.common import ConfigOption, JsonOption, print_json, print_table, say
from qcd.cli.lab import InstrumentOption, opened
from qcd.errors import UsageError
from qcd.text import count, duration, number

if TYPE_CHECKING:
    from qcd.reports.plan import Estimate


def register(app: typer.Typer) -> None:
    app.command()(plan)


def plan(
    instrument: InstrumentOption = None,
    per_day: Annotated[
        float | None,
        typer.Option("--per-day", metavar="N", help="Results of each control a day. Default: as on record."),
    ] = None,
    recalibrate_every: Annotated[
        str | None, typer.Option(metavar="TIME", help="Such as 7d. Default: as on record, else daily.")
    ] = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Estimate the false alarms a month, and how soon each rule finds a fault."""
    from qcd.reports.plan import estimate
    from qcd.values import parse_duration

    if per_day is not None and not 0.01 <= per_day <= 10_000:
        raise UsageError("--per-day must be a number from 0.01 to 10000")
    try:
        every = None if recalibrate_every is None else parse_duration(recalibrate_every)
    except ValueError as error:
        raise UsageError(f"--recalibrate-every: {error}") from None
    if every == timedelta(0):
        raise UsageError("--recalibrate-every must be longer than zero")
    with opened(config) as lab, lab.database.read() as tx:
        names = [lab.instrument_named(tx, instrument)] if instrument else lab.settings.instruments
        estimates = [estimate(lab, tx, name, per_day, every) for name in names]
    if as_json:
        print_json(asdict(rule) for estimated in estimates for rule in estimated.rules)
    for estimated in estimates:
        if estimated.rules and not as_json:
            _show(estimated)
        for remark in estimated.remarks:
            (say if as_json else print)(f"{estimated.instrument}: {remark}")


def _delay(results: float | None, per_day: float) -> str:
    if results is None:
        return "–"
    if results > 1000:
        return "over 1000 results"
    return f"{count(round(results), 'result')} ({duration(timedelta(hours=max(1, round(24 * results / per_day))))})"


def _rate(alarms: float) -> str:
    return number(alarms, 2) if alarms >= 0.001 else "under 0.001"


def _show(estimate: "Estimate") -> None:
    from qcd.rules.wording import title

    print_table(
        [
            "Rule",
            "Threshold",
            "Charts",
            "Results a day",
            "False alarms a month",
            "Finds 1 sd in",
            "Finds 2 sd in",
        ],
        [
            [
                title(rule.rule),
                rule.threshold,
                rule.charts,
                number(rule.controls_per_day, 2),
                _rate(rule.false_alarms_per_month),
                _delay(rule.results_to_find_1_sd, rule.controls_per_day),
                _delay(rule.results_to_find_2_sd, rule.controls_per_day),
            ]
            for rule in estimate.rules
        ],
        estimate.instrument,
    )
    total, budget = estimate.false_alarms_per_month, estimate.budget
    verdict = ""
    if budget is not None and total <= budget * 1.05:
        verdict = f" That is within its budget of {number(budget)}."
    elif budget is not None:
        verdict = (
            f" That is over its budget of {number(budget)}. A budget does not move tolerances, Westgard's or "
            "Nordtest's rules or thresholds that you wrote out, and it assumes the workload given in it."
        )
    elif total > 1:
        verdict = " A budget in the configuration would lower the statistical rules' share."
    print(f"{estimate.instrument}: false alarms a month in all: {_rate(total)}.{verdict}")
