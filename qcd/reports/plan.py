"""What the configured rules will cost in false alarms, and how soon they will find a fault."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial
from statistics import median
from typing import NamedTuple

from qcd.clock import moment, span
from qcd.config.rulebook import rulebook
from qcd.errors import UsageError
from qcd.lab import Lab
from qcd.names import fold
from qcd.rules.checks import cumulative_mean, early_drift, ewma, individual, nordtest, slope, westgard
from qcd.rules.plan import Plan, Rulebook
from qcd.rules.settings.budget import DAYS_A_MONTH
from qcd.rules.settings.charting import Budget, results_per_run
from qcd.rules.spec import Learned, Spec
from qcd.stats import StatsError, run_lengths
from qcd.stats.baseline import learn_baseline
from qcd.stats.distributions import f_tail
from qcd.stats.runs import mean_variance, run_scatter
from qcd.store import Transaction, control_results, instruments
from qcd.store.control_results import ReviewedResult
from qcd.store.rows import TitledAnalyte
from qcd.text import listing, number
from qcd.views.control_runs import shares_between, values_by_run

STEPS = (0.0, 1.0, 2.0)
"""In sd."""

_LOOK_BACK = timedelta(days=90)
_DAY = span(timedelta(days=1))
_ENOUGH_FOR_SD = 20
_LEARNED = "Counted as if their learned baselines were exact, so expect longer delays and more early warnings"
_INDEPENDENT = (
    "Westgard, Nordtest and EWMA take results as independent, so expect far more false alarms from them for"
)
_CONTRADICTS = 1.25
"""An sd that is off by less than this factor is not worth a word, however significant."""


class Workload(NamedTuple):
    per_day: float
    """Results of one control."""
    per_calibration: int
    per_run: int


class _Chart(NamedTuple):
    rule: str
    threshold: str
    stops: bool
    per_day: float
    lengths: list[float]
    """The mean number of results until an alarm, for each of `STEPS` that the rule can see."""


@dataclass(frozen=True, slots=True)
class RuleEstimate:
    instrument: str
    rule: str
    threshold: str
    stops: bool
    """False for the early warning, which is mailed but opens no incident."""
    charts: int
    controls_per_day: float
    false_alarms_per_month: float
    results_to_find_1_sd: float | None
    """The mean delay of the median chart."""
    results_to_find_2_sd: float | None


@dataclass(frozen=True, slots=True)
class Estimate:
    instrument: str
    budget: float | None
    rules: list[RuleEstimate]
    remarks: list[str]

    @property
    def false_alarms_per_month(self) -> float:
        """An upper figure: rules often signal together, which makes one alarm."""
        return sum(rule.false_alarms_per_month for rule in self.rules)


def estimate(
    lab: Lab,
    tx: Transaction,
    instrument: str,
    per_day: float | None = None,
    recalibrate_every: timedelta | None = None,
) -> Estimate:
    """For the configuration as the file has it now. The workload not given comes from the record, else the budget."""
    if instrument not in lab.settings.instruments:
        raise UsageError(f"{instrument} is not in this configuration")
    book = Rulebook(rulebook(lab.settings, instrument))
    budget = book.plan("*").method.budget
    charts: list[_Chart] = []
    gaps: dict[str, list[str]] = defaultdict(list)
    contradictions = []
    for name, row, copies in _analytes(tx, instrument, book, budget):
        plan, history = book.plan(name), _history(tx, row)
        every = recalibrate_every or _calibration_interval(tx, row, history, budget)
        known: dict[str, tuple[float, Workload]] = {}
        shares = shares_between(lab, tx, instrument, name, row.id, lab.now()) if row and plan.learners else {}
        for key in plan.controls:
            values = [result for result in history if result.control == key and result.value is not None]
            if (configured := plan.specs.get(key)) and configured.sd:
                on_target = [result for result in values if result.target == configured.target]
                if said := _contradiction(configured, values_by_run(tx, instrument, on_target)):
                    contradictions.append(f"{key} ({name}): {said}")
            rate = per_day or _rate(values) or (budget.controls_per_day if budget else None)
            if rate is None:
                gaps["The record is too short to give a rate of controls (give one with --per-day)"].append(
                    key
                )
                continue
            sizes = [len(run) for run in values_by_run(tx, instrument, values)] if _rate(values) else []
            per_run = round(median(sizes)) if sizes else budget.controls_per_run if budget else None
            per_calibration = max(
                2, round(min(rate * (every / timedelta(days=1)), run_lengths.LONGEST_CHART))
            )
            load = Workload(rate, per_calibration, per_run or results_per_run(rate, every))
            spec = _spec(plan, key, values)
            if spec and spec.share_between is None and key in shares:
                spec = replace(spec, share_between=shares[key])
            if spec and spec.share_between and load.per_run > 1 and _has_run_rules(spec):
                gaps[_INDEPENDENT].append(f"{key} ({name})")
            if key in plan.learners:
                gaps[_LEARNED].append(f"{key} ({name})")
            if spec and (sd := spec.sd or _own_sd(spec, values)):
                known[key] = sd, load
                charts += list(_rules(plan, spec, sd, load)) * copies
            else:
                gaps[
                    f"Not counted, having no sd, nor {_ENOUGH_FOR_SD} varying results to take one from"
                ].append(key)
        charts += list(_slope(plan, known)) * copies
    remarks = [f"{gap}: {listing(sorted(set(keys)), 6)}." for gap, keys in gaps.items()] + contradictions
    if not charts and not remarks:
        remarks.append("No control is configured for it.")
    return Estimate(
        instrument, budget.false_alarms_per_month if budget else None, _by_rule(instrument, charts), remarks
    )


def _analytes(
    tx: Transaction, instrument: str, book: Rulebook, budget: Budget | None
) -> Iterator[tuple[str, TitledAnalyte | None, int]]:
    """Those on record and those that controls name, each with the number of analytes that it stands for."""
    stored = instruments.states(tx, instrument)
    yield from ((row.name, row, 1) for row in stored)
    named = {
        fold(name): name
        for control in book.keys["controls"].values()
        for name in control.get("analytes") or ["*"]
    }
    for key, name in named.items():
        if "*" not in name and all(row.key != key for row in stored):
            yield name, None, 1
        elif "*" in name and not stored:
            yield name, None, (budget.analytes if budget else None) or 1


def _history(tx: Transaction, analyte: TitledAnalyte | None) -> list[ReviewedResult]:
    if analyte is None or analyte.last_control is None:
        return []
    end = analyte.last_control + timedelta(seconds=1)
    return control_results.between(tx, analyte.id, end - _LOOK_BACK, end)


def _rate(results: list[ReviewedResult]) -> float | None:
    """A shorter stretch than a week would miss the weekend."""
    days = (results[-1].time - results[0].time) / _DAY if results else 0
    return (len(results) - 1) / days if days >= 7 else None


def _calibration_interval(
    tx: Transaction, analyte: TitledAnalyte | None, history: list[ReviewedResult], budget: Budget | None
) -> timedelta:
    if analyte is None or not _rate(history):
        return budget.recalibrate_every if budget else timedelta(days=1)
    start, end = moment(history[0].time), moment(history[-1].time)
    return (end - start) / (control_results.calibrations_between(tx, analyte.id, start, end) + 1)


def _own_sd(spec: Spec, results: list[ReviewedResult]) -> float | None:
    values = [result.value for result in results if result.target == spec.target and result.value is not None]
    try:
        return learn_baseline(values).sd if len(values) >= _ENOUGH_FOR_SD else None
    except StatsError:
        return None


def _contradiction(spec: Spec, runs: list[list[float]]) -> str | None:
    """Where the record's scatter is clearly not the configured one: significant at 1 %, and large enough to matter."""
    try:
        seen = run_scatter(runs)
    except StatsError:
        return None
    if not spec.sd or not seen.sd or seen.n < _ENOUGH_FOR_SD:
        return None

    def differs(ratio: float, df: float) -> bool:
        tail = f_tail(ratio**2, max(1, round(df)), 10**6)
        return min(tail, 1 - tail) < 0.005 and max(ratio, 1 / ratio) > _CONTRADICTS

    def written(sd: float) -> str:
        return number(sd / spec.scale, 2)

    size = seen.n / seen.runs
    of_run_means = math.sqrt(seen.sd_between**2 + seen.sd_within**2 / size)
    expected = spec.sd * math.sqrt(mean_variance(spec.share_between or 0.0, 1, size))
    if differs(seen.sd / spec.sd, seen.df):
        ratio = seen.sd / spec.sd
    elif differs(of_run_means / expected, seen.runs - 1):
        ratio = of_run_means / expected
    else:
        return None
    configured = f"sd = {written(spec.sd)}" + (
        " with no sd_between" if spec.sd_between is None else f", sd_between = {written(spec.sd_between)}"
    )
    shown = f"sd = {written(seen.sd)}" + (f", sd_between = {written(seen.sd_between)}" * seen.runs_differ)
    return (
        f"The record contradicts the configured {configured}. Its {seen.n} results in {seen.runs} runs give {shown}, "
        f"so expect {'more false alarms' if ratio > 1 else 'faults to be found later'} than estimated."
    )


def _has_run_rules(spec: Spec) -> bool:
    return any(rule.CHECK.action(spec.settings) == "fail" for rule in (westgard, nordtest, ewma))


def _spec(plan: Plan, key: str, results: list[ReviewedResult]) -> Spec | None:
    """A learner's chart rules can be estimated without its figures: they work in sd."""
    if key not in plan.learners:
        return plan.specs[key]
    spec = plan.specs.get(key)
    sd = spec and _own_sd(spec, results)
    learned = Learned(spec.target if spec else 1.0, sd or 1.0, n=1, widening=1.0)
    charted = plan.having_learned({key: learned}).specs[key]
    return charted if sd or (spec and spec.settings.sd) else replace(charted, tolerance=None)


def _rules(plan: Plan, spec: Spec, sd: float, load: Workload) -> Iterator[_Chart]:
    """Those that send a message. A rule set to warn only colours the state."""
    settings, results = spec.settings, load.per_calibration
    share, size = spec.share_between, load.per_run

    def chart(rule: str, threshold: str, length: Callable[[float], float]) -> _Chart:
        return _Chart(rule, threshold, rule != "early_drift", load.per_day, [length(step) for step in STEPS])

    if tolerance := spec.tolerance:
        yield chart("control", "tolerance", partial(run_lengths.limit_run_length, tolerance / sd))
    if not spec.sd:
        return
    if cumulative_mean.CHECK.action(settings) == "fail":
        length = partial(run_lengths.cumulative_mean_run_length, settings.chart_factor, results)
        if share is not None:
            length = partial(run_lengths.cumulative_mean_by_run, settings.chart_factor, results, share, size)
        yield chart("cumulative_mean", f"factor {number(settings.chart_factor)}", length)
    if individual.CHECK.action(settings) == "fail":
        length = partial(
            run_lengths.individual_run_length, individual.CHECK.settings(settings).individual_count, results
        )
        counted = chart("individual", f"{individual.CHECK.settings(settings).individual_count} of 10", length)
        # A run that lies to one side counts once, so the rule looks for scatter and not for steps.
        yield counted._replace(lengths=counted.lengths[:1]) if share and size > 1 else counted
    if early_drift.CHECK.action(settings) == "warn":
        limit = early_drift.CHECK.limit(spec)
        if share is None:
            yield chart("early_drift", f"limit {number(limit)}", partial(run_lengths.cusum_run_length, limit))
        else:
            length = partial(run_lengths.cusum_by_run, limit, share, size)
            yield chart("early_drift", f"limit {number(limit)}, by run", length)
    if ewma.CHECK.action(settings) == "fail":
        keys = ewma.CHECK.settings(settings)
        length = partial(run_lengths.ewma_run_length, keys.ewma_limit, keys.ewma_weight)
        yield chart("ewma", f"limit {number(keys.ewma_limit)}", length)
    if nordtest.CHECK.action(settings) == "fail":
        yield chart("nordtest", "fixed", partial(run_lengths.rule_set_run_length, "nordtest", 1))
    if westgard.CHECK.action(settings) == "fail":
        together = [
            key
            for key, planned in (plan.specs | plan.learners).items()
            if westgard.CHECK.action(planned.settings) == "fail"
        ]
        # The levels are judged together, so they make one chart.
        if spec.key == together[0]:
            yield chart(
                "westgard", "fixed", partial(run_lengths.rule_set_run_length, "westgard", len(together))
            )


def _slope(plan: Plan, known: dict[str, tuple[float, Workload]]) -> Iterator[_Chart]:
    """A step in both controls need not change the slope, so it has no delay."""
    if (pair := slope.pair_of(plan)) and all(spec.key in known for spec in pair):
        low, high = pair
        sd = math.hypot(known[low.key][0], known[high.key][0]) / (high.target - low.target)
        per_day = min(known[spec.key][1].per_day for spec in pair)
        length = run_lengths.limit_run_length(slope.CHECK.settings(plan.method).slope_tolerance / sd)
        yield _Chart("slope", "tolerance", True, per_day, [length])


def _by_rule(instrument: str, charts: list[_Chart]) -> list[RuleEstimate]:
    groups: dict[tuple[str, str, bool], list[_Chart]] = defaultdict(list)
    for chart in charts:
        groups[chart.rule, chart.threshold, chart.stops].append(chart)
    estimates = []
    for key, group in groups.items():
        alarms = sum(chart.per_day * DAYS_A_MONTH / chart.lengths[0] for chart in group)
        delays = [chart.lengths for chart in group if len(chart.lengths) > 1]
        one_sd, two_sd = (median(lengths[step] for lengths in delays) if delays else None for step in (1, 2))
        per_day = median(chart.per_day for chart in group)
        estimates.append(RuleEstimate(instrument, *key, len(group), per_day, alarms, one_sd, two_sd))
    return estimates
