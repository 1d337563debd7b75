"""The period review: how each control did in one month, and the measurement uncertainty that follows."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from qcd.clock import day_bounds, moment
from qcd.errors import UsageError
from qcd.lab import Lab
from qcd.rules.checks import certified_value
from qcd.rules.plan import Plan
from qcd.rules.spec import distance
from qcd.stats import StatsError
from qcd.stats.checks import deviation, mean
from qcd.stats.runs import run_scatter
from qcd.stats.uncertainty import Summary, change_p_values, expanded_uncertainty, independent_results
from qcd.store import Transaction, control_results, instruments
from qcd.store.control_results import ReviewedResult
from qcd.store.rows import TitledAnalyte
from qcd.text import count, number
from qcd.views.baselines import Learned, learned
from qcd.views.control_runs import shares_between, values_by_run

FEW = 10
"""Results. With fewer, an sd is uncertain by more than a quarter."""
_SIGNIFICANT = 0.01

_Material = tuple[str, str | None, float | None, str | None]
"""Control, lot, certified value and unit."""


class _Worth(NamedTuple):
    """How many independent results a period's are worth."""

    for_mean: int
    for_sd: int


@dataclass(frozen=True, slots=True)
class ControlReview:
    """One lot of one control for one analyte. Figures are in `unit`, and None where they cannot be had."""

    instrument: str
    analyte: str
    control: str
    name: str
    """The control's, as on its vial."""
    lot: str | None
    unit: str | None
    target: float | None
    """As configured; a learned one is in `baseline`."""
    n: int
    failed: int
    mean: float | None
    sd: float | None
    bias: float | None
    before: Summary | None
    mean_changed: bool
    sd_changed: bool
    out_of_control: timedelta
    """Of the analyte, whichever check failed."""
    u_reference: float | None
    uncertainty: float | None
    baseline: Learned | None
    results: Sequence[ReviewedResult]
    runs: int | None
    sd_between: float | None
    """The month's own. This and `runs` are given for a control that is charted by run."""

    @property
    def changes(self) -> list[str]:
        before, said = self.before, []
        if before and self.mean is not None and self.mean_changed:
            said.append(f"The mean went from {number(before.mean)} to {number(self.mean)}.")
        if before and self.sd_changed:
            said.append(f"The sd went from {number(before.sd, 2)} to {number(self.sd, 2)}.")
        return said

    @property
    def concerns(self) -> list[str]:
        said = [f"{self.failed} of {count(self.n, 'result')} failed."] if self.failed else []
        if self.n == 0:
            said.append("It gave no result this month.")
        if self.sd == 0:
            said.append(
                "All results are identical, as in a drift-corrected export, so they give no uncertainty."
            )
        return said + self.changes

    def to_json(self) -> dict[str, Any]:
        before, baseline = self.before, self.baseline
        plain = "instrument analyte control lot unit target n failed mean sd bias mean_changed sd_changed runs sd_between"
        return {
            **{name: getattr(self, name) for name in plain.split()},
            **{f"previous_{name}": getattr(before, name, None) for name in Summary._fields},
            "baseline_mean": baseline and baseline.mean,
            "baseline_sd": baseline and baseline.sd,
            "hours_out_of_control": self.out_of_control / timedelta(hours=1),
            "u_reference": self.u_reference,
            "uncertainty": self.uncertainty,
        }


@dataclass(frozen=True, slots=True)
class Review:
    month: date
    """Its first day."""
    complete: bool
    written: datetime
    laboratory: str | None
    zone: str
    titles: dict[str, str]
    controls: list[ControlReview]


def month_before(day: date) -> date:
    return (day.replace(day=1) - timedelta(days=1)).replace(day=1)


def month_named(lab: Lab, text: str | None) -> date:
    """The first day of `YYYY-MM`, or of last month."""
    today = lab.now().astimezone(lab.settings.zone).date()
    if text is None:
        return month_before(today)
    match = re.fullmatch(r"(19[7-9][0-9]|[2-9][0-9]{3})-(0?[1-9]|1[0-2])", text.strip())
    if not match:
        raise UsageError(f"{text!r} is not a month; write one such as {month_before(today):%Y-%m}")
    month = date(int(match[1]), int(match[2]), 1)
    if month > today:
        raise UsageError(f"{month:%Y-%m} has not begun yet")
    return month


def review(lab: Lab, tx: Transaction, month: date, instrument: str | None = None) -> Review:
    """Of the month that holds this day, up to now if it has not ended."""
    month, now = month.replace(day=1), lab.now()
    days = month_before(month), month, (month + timedelta(days=31)).replace(day=1)
    earlier, start, end = (day_bounds(day, lab.settings.zone)[0] for day in days)
    listed = [row for row in instruments.listed(tx, retired=True) if instrument in (None, row.name)]
    controls = [
        control
        for row in listed
        for analyte in instruments.states(tx, row.name)
        for control in _of_analyte(lab, tx, analyte, earlier, start, min(end, now))
    ]
    titles = {row.name: row.title or row.name for row in listed}
    return Review(month, now >= end, now, lab.settings.laboratory, lab.settings.timezone, titles, controls)


def _of_analyte(
    lab: Lab, tx: Transaction, analyte: TitledAnalyte, earlier: datetime, start: datetime, end: datetime
) -> Iterator[ControlReview]:
    timeline = lab.timeline(tx, analyte.instrument)

    def by_material(since: datetime, until: datetime) -> dict[_Material, list[ReviewedResult]]:
        groups: dict[_Material, list[ReviewedResult]] = defaultdict(list)
        for row in control_results.between(tx, analyte.id, since, until):
            plan = timeline.plan(analyte.name, row.time)
            lot, target = plan.controls.get(row.control, (None, row.target))
            groups[row.control, lot, target, plan.unit].append(row)
        return groups

    before, groups = by_material(earlier, start), by_material(start, end)
    measured = {material[0] for material in groups}
    # A control that has fallen silent is worth a line of its own.
    silent = {material[0]: material for material in before if material[0] not in measured}
    groups |= {material: [] for material in silent.values()}
    lost = sum(
        (
            min(row.resolved or end, end) - max(row.opened, start)
            for row in control_results.incidents_during(tx, analyte.id, start, end)
        ),
        timedelta(),
    )
    for material, rows in sorted(groups.items(), key=lambda pair: pair[0][0]):
        control, lot, target, unit = material
        last = (rows or before[material])[-1]
        now, then = _summary(rows), _summary(before.get(material, []))
        values = _values(rows)
        average = mean(values) if values else None
        bias = None if average is None or target is None else average - target
        reference = _u_reference(timeline.plan(analyte.name, last.time), control)
        share = shares_between(lab, tx, analyte.instrument, analyte.name, analyte.id, moment(last.time)).get(
            control
        )
        runs, runs_before = (
            [[value] for value in _values(period)]
            if share is None
            else values_by_run(tx, analyte.instrument, period)
            for period in (rows, before.get(material, []))
        )
        worth, worth_before = _worth(runs, share), _worth(runs_before, share)
        mean_changed, sd_changed = _changed(now, then, worth, worth_before)
        yield ControlReview(
            instrument=analyte.instrument,
            analyte=analyte.name,
            control=control,
            name=timeline.name_of(control),
            lot=lot,
            unit=unit or last.unit,
            target=target,
            n=len(rows),
            failed=sum(row.status == "fail" for row in rows),
            mean=average,
            sd=now.sd if now else None,
            bias=bias,
            before=then,
            mean_changed=mean_changed,
            sd_changed=sd_changed,
            out_of_control=lost,
            u_reference=reference,
            uncertainty=_uncertainty(now and now._replace(n=max(2, worth.for_mean)), bias, reference),
            baseline=learned(lab, tx, analyte.instrument, analyte.name, analyte.id, moment(last.time)).get(
                control
            ),
            results=rows,
            runs=None if share is None else len(runs),
            sd_between=None if share is None else _sd_between(runs),
        )


def _values(rows: Sequence[ReviewedResult]) -> list[float]:
    """A qualifier in place of a number is a failed result, but gives no figure."""
    return [row.value for row in rows if row.value is not None]


def _summary(rows: Sequence[ReviewedResult]) -> Summary | None:
    values = _values(rows)
    return Summary(len(values), mean(values), deviation(values)) if len(values) > 1 else None


def _worth(runs: list[list[float]], share: float | None) -> _Worth:
    n = sum(map(len, runs))
    if not n or not share:
        return _Worth(n, n)
    return _Worth(*independent_results(n, share, sum(len(run) ** 2 for run in runs) / n**2))


def _sd_between(runs: list[list[float]]) -> float | None:
    try:
        between = run_scatter(runs).sd_between
    except StatsError:
        return None
    # From few runs the estimate can exceed the month's plain sd, of which it is shown as a part.
    values = [value for run in runs for value in run]
    return min(between, deviation(values)) if len(values) > len(runs) else None


def _changed(
    now: Summary | None, before: Summary | None, worth: _Worth, worth_before: _Worth
) -> tuple[bool, bool]:
    if not (now and before) or min(*worth, *worth_before) < 2:
        return False, False
    try:
        means, _ = change_p_values(now._replace(n=worth.for_mean), before._replace(n=worth_before.for_mean))
        _, variances = change_p_values(now._replace(n=worth.for_sd), before._replace(n=worth_before.for_sd))
    except StatsError:
        return False, False
    return means < _SIGNIFICANT, variances < _SIGNIFICANT


def _uncertainty(now: Summary | None, bias: float | None, reference: float | None) -> float | None:
    try:
        return (
            expanded_uncertainty(now.sd, bias, now.n, reference or 0.0) if now and bias is not None else None
        )
    except StatsError:
        return None


def _u_reference(plan: Plan, control: str) -> float | None:
    spec = plan.specs.get(control)
    if spec is None or (certificate := certified_value.CHECK.settings(spec.settings).certificate) is None:
        return None
    return distance(certificate.uncertainty, spec.target, spec.scale) / certificate.coverage_factor
