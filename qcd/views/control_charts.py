"""A control's charts: that of ISO 8196-2, 5.2, and Levey and Jennings's."""

import json
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

from qcd.plots import Axis, Band, Line, Plot, Point, Series, Span, Tone
from qcd.store.charts import Check
from qcd.views.chart_parts import Guides, between, in_order
from qcd.views.history import THINNED, TONES, History, amount, thin, with_limits

CHART_RULES = ("control", "cumulative_mean", "individual", "early_drift", "baseline")
"""What a control's own chart shows."""
RUN_RULES = ("westgard", "nordtest", "ewma")
"""The beginnings of the names of the rules that a Levey-Jennings chart shows."""

_MOST_CHARTS = 50
"""More belts than this in one plot cannot be told apart."""


@dataclass(slots=True)
class Result:
    time: int
    reading_id: int | None
    sample: str | None
    value: float | None
    qualifier: str | None
    checks: dict[str, Check] = field(default_factory=dict)
    """By rule. An excluded result has none."""

    @property
    def overturned(self) -> bool:
        control_check = self.checks.get("control")
        return bool(
            control_check and control_check.detail and json.loads(control_check.detail).get("overturned")
        )

    def tone(self, rules: Iterable[str]) -> Tone | None:
        statuses = {self.checks[rule].status for rule in rules if rule in self.checks}
        return "fail" if "fail" in statuses else "warn" if "warn" in statuses else None


def _results(history: History, control: str, rules: Sequence[str]) -> tuple[list[Result], bool]:
    """And whether they were thinned."""
    # Until a control without a target has learned one, its results are on record only with their progress.
    learning = [check for check in history.checks.get(("baseline", control), ()) if check.status == "warn"]
    by_reading = {
        check.reading_id: Result(check.time, check.reading_id, check.sample, check.value, check.qualifier)
        for check in (*learning, *history.checks.get(("control", control), ()))
    }
    for rule in rules:
        for check in history.checks.get((rule, control), ()):
            if check.reading_id in by_reading:
                by_reading[check.reading_id].checks[rule] = check
    left_out = [
        Result(row.time, row.id, row.sample, row.found, row.qualifier)
        for row in history.excluded
        if row.control == control
    ]
    results = sorted([*by_reading.values(), *left_out], key=lambda result: result.time)
    rules = [rule for rule in rules if rule != "baseline"]
    kept = thin(
        results,
        history.most,
        lambda result: None if not result.checks or result.tone(rules) else result.value,
    )
    return kept, history.thinned or len(kept) < len(results)


def _column(results: Sequence[Result], rule: str, name: str) -> list[Any]:
    """A result that the rule did not judge takes its neighbour's, so that limits run on past it."""
    judged = [result.checks.get(rule) for result in results]
    last = next(filter(None, judged), None)
    return [getattr(last := check or last, name, None) for check in judged]


def _tooltip(history: History, result: Result, unit: str | None) -> str:
    control_check = result.checks.get("control")
    value = with_limits(control_check) if control_check else amount(result.value, unit, result.qualifier)
    value += "" if result.checks else ", excluded"
    lines = [f"{history.when(result.time)}  {result.sample}: {value}"]
    if (mean := result.checks.get("cumulative_mean")) and mean.status == "pass":
        lines.append(f"Mean of {mean.n}: {with_limits(mean)}")
    lines += [check.message for check in result.checks.values() if check.status != "pass" and check.message]
    return "\n".join(lines)


def _points(
    history: History, results: Sequence[Result], rules: Sequence[str], guides: Guides
) -> tuple[list[Series], Axis]:
    unit = _column(results, "control", "unit")[-1] or history.analyte.unit
    low, high = guides.reach(result.value for result in results)
    floor = low
    if any(result.value is None for result in results):
        low -= (high - low) * 0.06
    counted, aside = [], []
    for x, result in enumerate(results, 1):
        y = floor if result.value is None else result.value
        told = _tooltip(history, result, unit), history.address(result.reading_id)
        if not result.checks:
            aside.append(Point(x, y, *told, "ring", "muted", "Excluded"))
        elif result.value is None:
            aside.append(
                Point(
                    x,
                    y,
                    *told,
                    "square",
                    "fail",
                    f"No number: “{result.qualifier}”" if result.qualifier else "No number",
                )
            )
        elif result.overturned:
            aside.append(Point(x, y, *told, "ring", "fail", "Failed, but its repeat passed"))
        else:
            counted.append(Point(x, y, *told, tone=result.tone(rules)))
    label = f"{history.analyte.name}, {unit}" if unit else history.analyte.name
    return [Series(counted, "Result", joined=True), Series(aside)], Axis(label, low=low, high=high)


def _running(history: History, results: Sequence[Result], rule: str, name: str) -> tuple[Line, Band, Series]:
    """A rule's own statistic within its limits, with a gap wherever a new chart begins."""
    judged = [(x, result.checks[rule]) for x, result in enumerate(results, 1) if rule in result.checks]
    lots = [event.x for event in history.lots.get(judged[0][1].control or "", ())]
    rows: list[tuple[float, float | None, float | None, float | None]] = []
    signals = []
    chart, place = None, 0
    for x, check in judged:
        chart_key = check.calibration if rule == "cumulative_mean" else None, bisect_right(lots, check.time)
        if rows and (chart_key != chart or (check.n and check.n <= place)):
            rows.append((x - 0.5, None, None, None))
        chart, place = chart_key, check.n or 0
        rows.append((x, check.value, check.low, check.high))
        if tone := TONES[check.status]:
            told = f"{history.when(check.time)}  {check.message}", history.address(check.reading_id)
            label = f"{name}: {'failed' if tone == 'fail' else 'warning'}"
            signals.append(Point(x, check.value, *told, "diamond" if tone == "fail" else "ring", tone, label))
    xs, values, lows, highs = zip(*rows, strict=True)
    return Line(xs, values, name, bold=True), Band(xs, lows, highs, "Its belt"), Series(signals)


def _drifting(results: Sequence[Result], ends: Sequence[int]) -> list[Span]:
    """A warning by run is on record only at each run's last result, and stands until one of the `ends`."""
    since, warned = None, []
    for result in results:
        if (check := result.checks.get("early_drift")) and json.loads(check.detail or "{}").get("by_run"):
            since = result.time
        standing = since is not None and bisect_right(ends, since) == bisect_right(ends, result.time)
        warned.append(standing or bool(result.tone(["early_drift"])))
    stretches = groupby(enumerate(warned, 1), key=lambda pair: pair[1])
    places = [[x for x, _ in stretch] for warning, stretch in stretches if warning]
    return [Span(xs[0] - 0.5, xs[-1] + 0.5, "Early warning of drift", "warn") for xs in places]


def _plot(
    history: History,
    control: str,
    results: Sequence[Result],
    marking: Sequence[str],
    guides: Guides,
    running: tuple[str, str],
    title: str,
    description: str,
) -> Plot:
    series, y = _points(history, results, marking, guides)
    bands = []
    if any(running[0] in result.checks for result in results):
        line, band, signals = _running(history, results, *running)
        series.append(signals)
        gaps = [Point(x, None) for x, value in zip(line.x, line.y, strict=True) if value is None]
        if len(gaps) < _MOST_CHARTS:
            guides.lines.append(line)
            bands.append(band)
            series[0] = replace(series[0], points=sorted([*series[0].points, *gaps], key=lambda p: p.x))
        else:
            description += " They do so too often here to be drawn: choose a shorter period to see them."
    ends = [
        check.time for check in history.checks.get(("early_drift", control), ()) if check.status == "pass"
    ]
    times = [result.time for result in results]
    return Plot(
        f"{history.analyte.name} in {history.name_of(control)}: {title}",
        description,
        in_order(history, times),
        y,
        series=series,
        lines=guides.lines,
        bands=bands,
        limits=guides.limits,
        spans=_drifting(results, ends),
        events=between([*history.events, *history.lots.get(control, ())], times),
    )


def control_chart(history: History, control: str) -> Plot | None:
    results, thinned = _results(history, control, CHART_RULES)
    if not results:
        return None
    guides = Guides(range(1, len(results) + 1))
    guides.add("Target", _column(results, "control", "target"), "muted", "solid")
    if (centres := _column(results, "individual", "target")) != _column(results, "control", "target"):
        guides.add("Baseline", centres, "main", "dashed")
    for side in ("high", "low"):
        guides.add("Tolerance", _column(results, "control", side), "fail", "dashed")
        guides.add("Individual line", _column(results, "individual", side), "warn", "dotted")
    title, description = (
        "results and tolerance",
        "Each result must lie within the tolerance (ISO 8466-1, 7.2).",
    )
    if ("cumulative_mean", control) in history.checks:
        title = "ISO 8196-2 chart"
        description = (
            "The cumulative mean must stay inside the belt, which narrows as results are added. "
            "Both start afresh at a recalibration or a new lot."
        )
    running = "cumulative_mean", "Cumulative mean"
    description = (THINNED * thinned + " " + description).strip()
    return _plot(history, control, results, ("control", "individual"), guides, running, title, description)


def levey_jennings(history: History, control: str) -> Plot | None:
    rules = [
        rule
        for rule, checked_control in history.checks
        if checked_control == control and rule.startswith(RUN_RULES)
    ]
    results, thinned = _results(history, control, ["control", "baseline", *rules]) if rules else ([], False)
    if not results:
        return None
    guides = Guides(range(1, len(results) + 1))
    targets, sds = _column(results, rules[0], "target"), _column(results, rules[0], "sd")
    guides.add("Centre", targets, "muted", "solid")
    for k in (3, 2, 1, -1, -2, -3):
        ys = [target + k * sd if sd else None for target, sd in zip(targets, sds, strict=True)]
        tone: Tone = "fail" if abs(k) == 3 else "warn" if abs(k) == 2 else "muted"
        guides.add(f"±{abs(k)} sd", ys, tone, "dashed" if abs(k) == 3 else "dotted", valued=False)
    marking = [rule for rule in rules if rule != "ewma"]
    description = "Each result against lines at 1, 2 and 3 standard deviations." + THINNED * thinned
    return _plot(
        history, control, results, marking, guides, ("ewma", "EWMA"), "Levey-Jennings chart", description
    )
