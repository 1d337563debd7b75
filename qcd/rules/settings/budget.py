"""Turn an instrument's budget of false alarms into thresholds."""

from collections.abc import Sequence
from datetime import timedelta

from qcd.rules.checks import cumulative_mean, early_drift, ewma, individual
from qcd.rules.settings.charting import Budget, results_per_run
from qcd.rules.settings.keys import Charting, Target

DAYS_A_MONTH = 365.25 / 12


def _alarms(chart: Target) -> int:
    """How many of its rules send a message and have a threshold to set."""
    stopping = [rule.CHECK.action(chart) for rule in (cumulative_mean, individual, ewma)].count("fail")
    return stopping + (early_drift.CHECK.action(chart) == "warn")


def thresholds(budget: Budget, charts: Sequence[Target]) -> dict[str, float]:
    """Each such rule of each chart gets an equal share. The standard's rules are never made stricter."""
    from qcd.stats import run_lengths as lengths

    shares = sum(map(_alarms, charts))
    if not shares:
        return {}
    wanted = shares * budget.controls_per_day * DAYS_A_MONTH / budget.false_alarms_per_month
    results = max(2, round(budget.controls_per_day * (budget.recalibrate_every / timedelta(days=1))))
    size = budget.controls_per_run or results_per_run(budget.controls_per_day, budget.recalibrate_every)
    by_run = any(chart.sd_between for chart in charts)

    def cumulative_mean_length(factor: float) -> float:
        """Without a shift, how much the runs share makes no difference."""
        independent = lengths.cumulative_mean_run_length(factor, results)
        return (
            min(independent, lengths.cumulative_mean_by_run(factor, results, 1, size))
            if by_run
            else independent
        )

    usual = Charting()
    limits = {
        "early_drift_limit": lengths.least_limit(lengths.cusum_run_length, wanted, 4, 30, 0.1),
        "chart_factor": lengths.least_limit(
            cumulative_mean_length,
            wanted,
            usual.chart_factor,
            6,
            0.02,
        ),
        "individual_count": next(
            (
                n
                for n in range(individual.Keys().individual_count, 10)
                if lengths.individual_run_length(n, results) >= wanted
            ),
            10,
        ),
    }
    if by_run or any(chart.baseline and not chart.sd for chart in charts):
        limits["early_drift_run_limit"] = lengths.least_limit(
            lambda limit: lengths.cusum_by_run(limit, 1, size), wanted, 3, 30, 0.1
        )
    if weights := {
        ewma.CHECK.settings(chart).ewma_weight for chart in charts if ewma.CHECK.action(chart) == "fail"
    }:
        limits["ewma_limit"] = lengths.least_limit(
            lambda limit: min(lengths.ewma_run_length(limit, weight) for weight in weights),
            wanted,
            2.5,
            6,
            0.02,
        )
    return limits
