"""Take simulated control results through qcd's own rules, as the service does but without the database."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from qcd.config import Settings
from qcd.config.rulebook import rulebook
from qcd.rules.engine.judge import judge
from qcd.rules.engine.memory import Memory, empty
from qcd.rules.plan import Plan, Rulebook
from qcd.rules.records import Entry, Finding

HOUR = 3_600_000_000
DAY = 24 * HOUR


def plan_of(controls: Mapping[str, Mapping[str, Any]], **method: Any) -> Plan:
    """`controls` and `method` hold the configuration's own keys."""
    written = {"timezone": "UTC", "instruments": {"bench": {"folder": ".", **method}}, "controls": controls}
    return Rulebook(rulebook(Settings.of(written, Path("qcd.toml")), "bench")).plan("x")


def entries(results: Mapping[str, Sequence[float]], recalibrate_every: int = 0) -> list[Entry]:
    """One result of each control every two hours, with a recalibration before every so many."""
    made: list[Entry] = []
    for run, values in enumerate(zip(*results.values(), strict=True)):
        time = 2 * HOUR * run
        if recalibrate_every and run % recalibrate_every == 0:
            made.append(Entry(len(made) + 1, time - 1, "curve", "standard", whole_curve=True))
        for place, (name, value) in enumerate(zip(results, values, strict=True)):
            made.append(Entry(len(made) + 1, time + place, name, "control", content=value))
    return made


def run_of(finding: Finding) -> int:
    """Which of a control's results it is about, from 1."""
    return finding.time // (2 * HOUR) + 1


def findings(plan: Plan, events: Sequence[Entry], memory: Memory | None = None) -> list[Finding]:
    return judge(memory or empty(), plan, events, lambda _: plan).verdicts.findings


def in_pieces(plan: Plan, events: Sequence[Entry], memory: Memory, size: int = 20) -> Iterator[Finding]:
    """So that a caller who has seen enough can stop."""
    for start in range(0, len(events), size):
        outcome = judge(memory, plan, events[start : start + size], lambda _: plan)
        memory = outcome.memory
        yield from outcome.verdicts.findings


def entries_in_runs(runs: Sequence[Sequence[float]], first: int = 0) -> list[Entry]:
    """A run a day from day `first` on: a recalibration, then the control QC every half hour."""
    made: list[Entry] = []
    for day, values in enumerate(runs, first):
        time, key = DAY * day, 1000 * day + 1
        made.append(Entry(key, time, "curve", "standard", whole_curve=True))
        made += [
            Entry(key + i, time + i * HOUR // 2, "QC", "control", content=value)
            for i, value in enumerate(values, 1)
        ]
    return made
