"""How an instrument is used: how often it is checked and calibrated, on which days, and how samples are named."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date, datetime, timedelta
from itertools import pairwise
from statistics import fmean, median

from qcd.clock import WEEKDAYS
from qcd.onboarding.history import History, Result
from qcd.onboarding.proposal import Budget, Control

_FALSE_ALARMS_A_MONTH = 0.5
"""Of the charts. The rest of one a month is left for the tolerances, and for the error of the sds."""
_HOUR = timedelta(hours=1)
_LATEST_RERUN = timedelta(days=30)
"""Few samples keep for longer, so a name that comes again later is probably another sample's."""


def _days(histories: Mapping[str, History]) -> set[date]:
    return {result.time.date() for history in histories.values() for result in history.results}


def days_spanned(histories: Mapping[str, History]) -> int:
    """At least a day for each run, since files without times may all bear the day on which they were copied."""
    days = _days(histories)
    runs = max(len(history.runs) for history in histories.values())
    return (max(days) - min(days)).days + 1 if len(days) > 1 else max(runs, 1)


def budget(controls: Sequence[Control], histories: Mapping[str, History]) -> Budget | None:
    """By the days on which the instrument ran, so that it holds in a busy month too."""
    charted = [target for control in controls for target in control.targets if target.chart]
    if not charted:
        return None
    days = {analyte: len(_days({analyte: history})) for analyte, history in histories.items()}
    per_day = fmean(len(target.seen.values) / days[target.analyte] for target in charted)
    lasts = median(days[t.analyte] / max(histories[t.analyte].calibrations, 1) for t in charted)
    hours = 24 * round(lasts) if lasts > 0.75 else max(1, round(24 * lasts))
    per_run = round(fmean(len(target.seen.values) / target.seen.runs for target in charted))
    return Budget(_FALSE_ALARMS_A_MONTH, float(f"{per_day:.2g}"), hours, per_run)


def days_off(histories: Mapping[str, History]) -> list[str]:
    """The weekdays on which nothing was measured. Under two weeks, only a weekend can be told."""
    used = {day.weekday() for day in _days(histories)}
    first = 0 if days_spanned(histories) >= 14 else 5
    return [name for number, name in enumerate(WEEKDAYS) if number >= first and number not in used]


def closes_its_runs(history: History, checks: Collection[str], controls: Collection[str]) -> bool:
    """Whether most samples have a check before and after them in their own run."""
    samples = sum(result.name not in controls for result in history.results)
    return sum(history.bracketed(checks, controls)) >= 0.6 * samples


def daily_period(times: Sequence[datetime], off: Collection[str]) -> int | None:
    """In hours, for a control that comes about once each working day."""
    firsts = sorted({time.date(): time for time in sorted(times, reverse=True)}.values())
    gaps = []
    for before, after in pairwise(firsts):
        between = (before + timedelta(days=n) for n in range(1, (after.date() - before.date()).days))
        gaps.append((after - before) / _HOUR - 24 * sum(WEEKDAYS[day.weekday()] in off for day in between))
    daily = [gap for gap in gaps if gap <= 36]
    return max(26, math.ceil(max(daily)) + 1) if daily and len(daily) >= 0.7 * len(gaps) else None


def has_unique_names(
    histories: Mapping[str, History], controls: Collection[str], standing: Collection[str]
) -> bool:
    """Whether a sample's name comes again only as a rerun would: soon, for few samples, and once or twice.

    `controls` are the names that the configuration will take for controls. `standing` are those of all solutions
    that seem to be kept at hand. One that is left a sample comes again without being a rerun.
    """
    if max(len(history.runs) for history in histories.values()) < 3:
        return False
    for history in histories.values():
        samples: dict[str, list[Result]] = defaultdict(list)
        for result in history.results:
            if result.kind == "sample" and result.name not in controls:
                samples[result.name].append(result)
        runs = {name: len({result.run for result in results}) for name, results in samples.items()}
        again = [name for name, count in runs.items() if count > 1]
        if (
            len(again) > 0.25 * len(samples)
            or any(name in standing or runs[name] > (3 if len(history.runs) >= 10 else 2) for name in again)
            or any(results[-1].time - results[0].time > _LATEST_RERUN for results in samples.values())
        ):
            return False
    return True
