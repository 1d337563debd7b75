"""Give runs and result verdicts to a record from before there were any. Nothing that it holds is changed."""

import logging
from functools import partial

from qcd.clock import BEGINNING, END, ticks
from qcd.ingest import reruns, runs
from qcd.ingest.events import Events
from qcd.lab import Lab
from qcd.rules.engine.judge import Times, judge
from qcd.rules.engine.memory import empty
from qcd.store import Transaction, instruments, readings, results

log = logging.getLogger(__name__)


def assess_results(lab: Lab) -> None:
    """An analyte at a time, so that an interrupted upgrade carries on where it stopped."""
    with lab.database.read() as tx:
        waiting = instruments.unassessed(tx)
    if waiting:
        log.warning("Giving the stored results their verdicts. This happens once, and can take minutes.")
    for instrument, key in waiting:
        with lab.database.write() as tx:
            instruments.lock(tx, instrument)
            _assess(lab, tx, instrument, key)


def _assess(lab: Lab, tx: Transaction, instrument: str, key: str) -> None:
    """A result that the record holds to be suspect stays so, until a file has its analyte judged again."""
    if (instrument, key) not in instruments.unassessed(tx):
        return
    timeline, now = lab.timeline(tx, instrument), ticks(lab.now())
    events = Events(tx, instrument, timeline, {})
    events.load_interventions(BEGINNING)
    analyte = events.analytes[key]
    entries = events.entries(analyte, readings.after(tx, analyte.id, BEGINNING), BEGINNING)
    plan_at = partial(timeline.plan, analyte.name)
    ordered = events.with_interventions(analyte.id, entries, BEGINNING, now)
    outcome = judge(empty(), plan_at(BEGINNING), ordered, plan_at, Times(now, silent_until=now))
    results.set_assessments(tx, outcome.verdicts.assessments)
    results.restamp(tx, outcome.verdicts.assessments)
    if plan_at(END).method.unique_names:
        reruns.update(tx, [analyte.id], [], BEGINNING)
    instruments.save_analytes(tx, {analyte.id: {"assessed": True}})
    if all(name != instrument for name, _ in instruments.unassessed(tx)):
        runs.update(tx, instrument, timeline, lab.now())
