"""Which run each of a control's stored results belongs to, and how much a run's results share."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import datetime
from itertools import groupby

from qcd.clock import moment, ticks
from qcd.lab import Lab
from qcd.store import Transaction, runs
from qcd.store.control_results import ReviewedResult
from qcd.views.baselines import learned


def run_starts(tx: Transaction, instrument: str, first: int, last: int) -> list[int]:
    """When the runs began that reach into this time. All are ticks."""
    return [ticks(run.time) for run in runs.overlapping(tx, instrument, moment(first), moment(last))]


def values_by_run(tx: Transaction, instrument: str, results: Sequence[ReviewedResult]) -> list[list[float]]:
    """The numbers among one control's results, which are in order of time."""
    starts = run_starts(tx, instrument, results[0].time, results[-1].time) if results else []
    grouped = groupby(results, key=lambda result: bisect_right(starts, result.time))
    numbers = ([result.value for result in run if result.value is not None] for _, run in grouped)
    return [run for run in numbers if run]


def shares_between(
    lab: Lab, tx: Transaction, instrument: str, analyte: str, analyte_id: int, time: datetime
) -> dict[str, float]:
    """between²/sd² of each control that had an `sd_between` at `time`, configured or learned."""
    plan = lab.timeline(tx, instrument).plan(analyte, ticks(time))
    shares = {key: control.settings.share_between for key, control in (plan.specs | plan.learners).items()}
    for key, baseline in learned(lab, tx, instrument, analyte, analyte_id, time).items():
        if baseline.sd and baseline.sd_between:
            shares[key] = min(1.0, (baseline.sd_between / baseline.sd) ** 2)
    return {key: share for key, share in shares.items() if share is not None}
