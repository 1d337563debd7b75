"""False alarms, delays and the diagnosis, from qcd's own rules on seeded normal results.

Run: python -m benchmarks.detection [CHARTS]. It prints the tables of docs/evidence.md.
"""

import math
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from statistics import median
from typing import Any

import numpy as np

from benchmarks.simulation import DAY, HOUR, entries, entries_in_runs, findings, in_pieces, plan_of, run_of
from qcd.clock import END
from qcd.rules.engine import checkpoints
from qcd.rules.engine.judge import Times, judge
from qcd.rules.engine.memory import empty
from qcd.rules.plan import Plan
from qcd.rules.records import Finding
from qcd.stats.diagnosis import Drift, Scatter, diagnose, extent
from qcd.views import diagnosis

RULES = ("cumulative_mean", "individual", "early_drift", "westgard", "nordtest", "ewma")
SETS = RULES[3:]
AGES = (0, 50, 500)
LENGTH = 1000
PATIENCE = 400
"""Results after a fault. A longer delay is counted as this long, which leaves the medians as they are."""

_AFTER = np.arange(1, PATIENCE + 1)
FAULTS = {"1 sd": np.full(PATIENCE, 1.0), "2 sd": np.full(PATIENCE, 2.0), "ramp": 0.05 * _AFTER}


def first_alarms(found: Iterable[Finding], wanted: Iterable[str] = RULES) -> dict[str, int]:
    """By rule, the result at which it first sends a message."""
    first: dict[str, int] = {}
    waiting = set(wanted)
    for one in found:
        if one.rule in waiting and one.status == ("warn" if one.rule == "early_drift" else "fail"):
            first[one.rule] = run_of(one)
            waiting.remove(one.rule)
            if not waiting:
                break
    return first


def detection(
    charts: int, learned: int = 0, rules: Sequence[str] = RULES, seed: int = 1
) -> dict[str, dict[str, Any]]:
    """By rule: the share of charts with a false alarm, and median delays by fault and age, given none before."""
    control = {"baseline": {"results": learned}} if learned else {"target": 100.0, "sd": 1.0}
    plan = plan_of({"QC": control}, rules={rule: "fail" for rule in SETS if rule in rules})
    random = np.random.default_rng(seed)
    false: Counter[tuple[str, int]] = Counter()
    delays: dict[tuple[str, str, int], list[int]] = defaultdict(list)
    for _ in range(charts):
        values = (100 + random.standard_normal(learned + LENGTH)).tolist()
        events, memory, done = entries({"QC": values}), empty(), 0
        first: dict[str, int] = {}
        for age in (*AGES, LENGTH):
            outcome = judge(memory, plan, events[done : learned + age], lambda _: plan)
            memory, done = outcome.memory, learned + age
            first = first_alarms(outcome.verdicts.findings) | first
            # The individual rule is not meant for small steps, and waiting for it would take most of the time.
            quiet = [rule for rule in rules if rule not in first and rule != "individual"]
            for name, fault in FAULTS.items() if age in AGES else ():
                later = (100 + fault + random.standard_normal(PATIENCE)).tolist()
                after = entries({"QC": values[:done] + later})[done:]
                seen = first_alarms(in_pieces(plan, after, checkpoints.load(checkpoints.dump(memory))), quiet)
                for rule in quiet:
                    delays[rule, name, age].append(seen.get(rule, done + PATIENCE) - done)
        false.update((rule, n) for rule, at in first.items() for n in (200, LENGTH) if at - learned <= n)
    return {
        rule: {
            "false": [false[rule, n] / charts for n in (200, LENGTH)],
            **{name: [median(delays[rule, name, age] or [0]) for age in AGES] for name in FAULTS},
        }
        for rule in rules
    }


RUNS, PER_RUN, SHARE, OUTLIERS = 250, 6, 0.6, 0.02
"""The model of runs: `SHARE` of the variance lies between them, and an outlier is 5 to 10 sd out."""
AFTER_STEP = {1: 30, 2: 10}
"""By step in sd, the runs that are waited for a warning."""


def _runs(count: int, correlation: float, random: np.random.Generator) -> Any:
    effects = random.standard_normal(count)
    for i in range(1, count):
        effects[i] = correlation * effects[i - 1] + math.sqrt(1 - correlation**2) * effects[i]
    shape = count, PER_RUN
    values = math.sqrt(SHARE) * effects[:, None] + math.sqrt(1 - SHARE) * random.standard_normal(shape)
    wild = (random.random(shape) < OUTLIERS) * random.choice([-1, 1], shape) * random.uniform(5, 10, shape)
    return 100 + values + wild


def _runs_with_alarms(plan: Plan, runs: Any) -> dict[str, list[int]]:
    """By rule, counted from 1."""
    outcome = judge(empty(), plan, entries_in_runs(runs.tolist()), lambda _: plan, Times(silent_until=END))
    alarms: dict[str, set[int]] = defaultdict(set)
    for finding in outcome.verdicts.findings:
        if finding.status == ("warn" if finding.rule == "early_drift" else "fail"):
            alarms[finding.rule].add(finding.time // DAY + 1)
    return {rule: sorted(alarms[rule]) for rule in RULES[:3]}


def detection_by_run(charts: int, by_run: bool, correlation: float = 0.0, seed: int = 3) -> dict[str, float]:
    """The share of runs with a false stop and of charts with a false warning, and the warning's median delays."""
    control = {"target": 100.0, "sd": 1.0, "tolerance": 20.0}
    plan = plan_of({"QC": control | ({"sd_between": math.sqrt(SHARE)} if by_run else {})})
    random = np.random.default_rng(seed)
    healthy = [_runs_with_alarms(plan, _runs(RUNS, correlation, random)) for _ in range(charts)]
    figures = {rule: sum(len(alarms[rule]) for alarms in healthy) / charts / RUNS for rule in RULES[:2]}
    figures["early_drift"] = sum(bool(alarms["early_drift"]) for alarms in healthy) / charts
    for step, count in AFTER_STEP.items():
        faulty = (_runs_with_alarms(plan, step + _runs(count, correlation, random)) for _ in range(charts))
        figures[f"{step} sd"] = median(min(alarms["early_drift"], default=count) for alarms in faulty)
    return figures


def print_detection_by_run(charts: int) -> None:
    print(
        "| `sd_between` | Correlation of runs | Runs with a false `cumulative_mean` / `individual` stop ",
        end="",
    )
    print(f"| False early warning within {RUNS} runs | Runs to find 1 sd / 2 sd |\n|---|---|---|---|---|")
    for by_run, correlation in (True, 0.0), (True, 0.4), (False, 0.0):
        figures = detection_by_run(charts if by_run else charts // 5, by_run, correlation)
        mean, individual, early = (100 * figures[rule] for rule in RULES[:3])
        print(
            f"| {'given' if by_run else 'not given'} | {correlation:g} | {mean:.1f} / {individual:.2f} % "
            f"| {early:.1f} % | {figures['1 sd']:g} / {figures['2 sd']:g} |",
            flush=True,
        )


LOW, HIGH = (10.0, 0.3), (50.0, 0.75)
"""Target and sd."""
SDS_IN_TOLERANCE = 5
HISTORY, OTHERS = 60, 9
KINDS = ("sensitivity", "offset", "one control", "scatter", "ramp")


def _faulty(kind: str, size: float, random: np.random.Generator) -> dict[str, list[float]]:
    """`size` is in sd of the control that shows it most."""
    after = np.concatenate([np.zeros(HISTORY), _AFTER[:120]])
    on = after > 0
    results = {}
    for name, (target, sd) in (("low", LOW), ("high", HIGH)):
        noise = random.standard_normal(len(after)) * sd
        fault = {
            "sensitivity": -on.astype(float) * size * HIGH[1] * target / HIGH[0],
            "offset": on * size * LOW[1],
            "one control": on * size * sd * (name == "high"),
            "scatter": on * noise * size,
            "ramp": -after * 0.05 * size * HIGH[1] * target / HIGH[0],
        }[kind]
        results[name] = (target + noise + fault).tolist()
    return results


def _diagnosis(found: list[Finding], run: int) -> Drift | Scatter | None:
    seen = [one for one in found if run_of(one) <= run and one.rule in ("control", "individual")]
    return diagnose(diagnosis.tracks([one for one in seen if not one.detail][-diagnosis.FINDINGS :]))


def _mark(answer: object, truth: object) -> str:
    return "silent" if answer is None else "right" if answer == truth else "wrong"


def _marks(
    kind: str, size: float, found: list[Finding], random: np.random.Generator
) -> Iterator[tuple[str, str]]:
    alarms = first_alarms(found)
    if (at := min(alarms.values(), default=0)) <= HISTORY:
        return
    said = _diagnosis(found, at)
    drift = said if isinstance(said, Drift) else None
    truth = "sensitivity" if kind == "ramp" else kind
    answer = "scatter" if isinstance(said, Scatter) else drift and drift.pattern
    if drift and drift.pattern and not drift.confirmed and truth in (answer, "one control"):
        yield f"Kind: {kind}", "either"
    else:
        yield f"Kind: {kind}", _mark(answer, truth)
    if kind == "ramp":
        leaves = HISTORY + SDS_IN_TOLERANCE / (0.05 * size)
        then = HISTORY + round(0.75 * (leaves - HISTORY))
        later = _diagnosis(found, then)
        forecast = later.trend.leaves_tolerance if isinstance(later, Drift) and later.trend else None
        near = forecast and abs(forecast / (2 * HOUR) + 1 - leaves) <= 0.25 * (leaves - HISTORY)
        yield "Ramp: when it leaves tolerance", _mark(near, True)
    elif kind != "scatter":
        yield "Step: not called a trend", _mark(drift and drift.trend is None, True)
        yield (
            "Step: onset within 3 results",
            _mark(drift and abs(drift.began // (2 * HOUR) - HISTORY) <= 3, True),
        )
    if drift and kind in ("sensitivity", "offset"):
        own = drift.shifts[0]
        for truth in ("instrument", "channel"):
            shift = (
                np.sign(own.size) * size * own.sd * min(1, (at - HISTORY) / own.n) * (truth == "instrument")
            )
            others = [own._replace(name=str(i), size=random.normal(shift, own.error)) for i in range(OTHERS)]
            reach = extent(own, others)
            yield f"Extent: {truth}", _mark(reach and reach[0], truth)


def diagnoses(trials: int, size: float, seed: int = 2) -> dict[str, Counter[str]]:
    """By question, how the answers at the first alarm compare with the truth, given none before the fault."""
    levels = {"low": LOW, "high": HIGH}
    plan = plan_of(
        {
            name: {"target": target, "sd": sd, "tolerance": SDS_IN_TOLERANCE * sd}
            for name, (target, sd) in levels.items()
        }
    )
    random = np.random.default_rng(seed)
    tally: dict[str, Counter[str]] = defaultdict(Counter)
    for kind in KINDS * trials:
        for question, mark in _marks(
            kind, size, findings(plan, entries(_faulty(kind, size, random))), random
        ):
            tally[question][mark] += 1
    return tally


def print_detection(charts: int) -> None:
    print("| Rule | Target and sd | False alarm within 200 / 1,000 | 1 sd step | 2 sd step | Ramp |")
    print("|---|---|---|---|---|---|")
    for learned, rules in (0, RULES), (20, RULES), (100, RULES[:3]):
        for rule, one in detection(charts, learned, rules).items():
            shares = " / ".join(f"{100 * share:.1f}" for share in one["false"])
            delays = (" / ".join(map(_delay, one[name])) if any(one[name]) else "–" for name in FAULTS)
            source = f"learned from {learned}" if learned else "known"
            print(f"| `{rule}` | {source} | {shares} % | {' | '.join(delays)} |", flush=True)


def _delay(results: float) -> str:
    return f"≥{PATIENCE}" if results >= PATIENCE else f"{results:.0f}" if results else "–"


def print_diagnoses(trials: int) -> None:
    marks = "right", "either", "wrong", "silent"
    small, large = diagnoses(trials, 1.5), diagnoses(trials, 3.0)
    print(f"| Question | 1.5 sd: {' / '.join(marks)} | 3 sd |\n|---|---|---|")
    for question in sorted(small):
        shares = (
            " / ".join(f"{100 * one[mark] / one.total():.0f}" for mark in marks)
            for one in (small[question], large[question])
        )
        print(f"| {question} | {' % | '.join(shares)} % |")


if __name__ == "__main__":
    wanted = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    print_detection(wanted)
    print()
    print_detection_by_run(wanted // 2)
    print()
    print_diagnoses(wanted // 2)
