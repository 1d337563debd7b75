"""An analyte's charts, the same for mail, reports and pages."""

from dataclasses import replace
from datetime import datetime, timedelta

from qcd.clock import span, ticks
from qcd.lab import Lab
from qcd.plots import Axis, Plot, Point, Series
from qcd.rules.checks import check_named
from qcd.rules.wording import title
from qcd.store import Transaction, charts
from qcd.views.chart_parts import Guides, between, in_order
from qcd.views.control_charts import CHART_RULES, RUN_RULES, control_chart, levey_jennings
from qcd.views.history import THINNED, TONES, History, Link, amount, load, thin, with_limits

_REACH = span(timedelta(days=400))
"""How far from a given time results are looked for."""
_BEFORE, _AFTER = 30, 8
"""Results around a signal."""


def plots(
    lab: Lab,
    tx: Transaction,
    analyte_id: int,
    start: datetime,
    end: datetime,
    link: Link | None = None,
    *,
    at_least: int = 0,
    most: int = 300,
    signalling_only: bool = False,
) -> list[Plot]:
    """Each control's charts, then the slope, then one for each other rule.

    The period reaches back until it holds `at_least` control results. A chart draws about `most` passes.
    With `signalling_only`, the other rules are drawn only if they warned or failed from `start` on.
    """
    history = history_of(lab, tx, analyte_id, start, end, link, at_least=at_least, most=most)
    return plots_of(history, start if signalling_only else None)


def history_of(
    lab: Lab,
    tx: Transaction,
    analyte_id: int,
    start: datetime,
    end: datetime,
    link: Link | None,
    *,
    at_least: int,
    most: int,
) -> History:
    """What `plots` draws from."""
    first, last = ticks(start), ticks(end)
    earlier = (
        charts.times_of(tx, analyte_id, "control", None, first - _REACH, last, -at_least) if at_least else []
    )
    return load(lab, tx, analyte_id, min([first, *earlier]), last, most, link)


def plots_of(history: History, signalling_since: datetime | None) -> list[Plot]:
    """`plots`, of a history that is loaded already."""
    controls = {control for rule, control in history.checks if rule in CHART_RULES}
    controls |= {row.control for row in history.excluded}
    drawn = [
        draw(history, name)
        for name in sorted(filter(None, controls))
        for draw in (control_chart, levey_jennings)
    ]
    others = [key for key in history.checks if key[0] not in CHART_RULES and not key[0].startswith(RUN_RULES)]
    for rule, control in sorted(others, key=lambda key: (key[0] != "slope", key[0], key[1] or "")):
        wanted = signalling_since is None or any(
            check.status != "pass" and check.time >= ticks(signalling_since)
            for check in history.checks[rule, control]
        )
        if rule == "slope" or wanted:
            drawn.append(_rule_chart(history, rule, control))
    return [plot for plot in drawn if plot]


def evidence(
    lab: Lab,
    tx: Transaction,
    analyte_id: int,
    rule: str,
    control: str | None,
    time: datetime,
    link: Link | None = None,
) -> Plot | None:
    """The chart that shows why `rule` signalled at about `time`; None if it has no number to draw."""
    at = ticks(time)
    if signal := charts.nearest_signal(tx, analyte_id, rule, control, at, _REACH):
        at, control = signal
    # Some rules of a control leave a finding only when they signal.
    paced_by = "control" if control and (rule == "early_drift" or rule.startswith(RUN_RULES)) else rule
    before = charts.times_of(tx, analyte_id, paced_by, control, at - _REACH, at + 1, -_BEFORE)
    after = charts.times_of(tx, analyte_id, paced_by, control, at + 1, at + _REACH, _AFTER)
    if not (times := before + after):
        return None
    # From a little earlier, to show the calibration that the first result followed.
    history = load(lab, tx, analyte_id, times[0] - span(timedelta(hours=1)), times[-1] + 1, 300, link)
    return chart_of(history, rule, control)


def chart_of(history: History, rule: str, control: str | None) -> Plot | None:
    """The one chart that shows this rule."""
    if control and rule.startswith(RUN_RULES):
        return levey_jennings(history, control)
    if control and rule in CHART_RULES:
        return control_chart(history, control)
    return _rule_chart(history, rule, control)


def _rule_chart(history: History, rule: str, control: str | None) -> Plot | None:
    every = history.checks.get((rule, control), [])
    if all(check.value is None for check in every):
        return None
    checks = thin(every, history.most, lambda check: check.value if check.status == "pass" else None)
    left_out = [row for row in history.excluded if row.kind == rule == "blank" and row.found is not None]
    times = sorted([*(check.time for check in checks), *(row.time for row in left_out)])
    events = [*history.events, *history.lots.get(control or "", ())]
    if rule == "slope":
        x, xs = Axis(scale="time", zone=history.zone.key), [time / 1e6 for time in times]
        events += [event for changes in history.lots.values() for event in changes]
        events = [replace(event, x=event.x / 1e6) for event in events]
    else:
        x, events = in_order(history, times), between(events, times)
        xs = [n + 1 + sum(row.time < check.time for row in left_out) for n, check in enumerate(checks)]
    guides = Guides(xs)
    guides.add("Target", [check.target for check in checks], "muted", "solid")
    guides.add("Limit", [check.high for check in checks], "fail", "dashed")
    guides.add("Limit", [check.low for check in checks], "fail", "dashed")
    low, high = guides.reach([*(check.value for check in checks), *(row.found for row in left_out)])
    unit = checks[-1].unit
    points, aside = [], []
    for at, check in zip(xs, checks, strict=True):
        told = f"{history.when(check.time)}  {check.message or with_limits(check)}"
        point = Point(at, check.value, told, history.address(check.reading_id), tone=TONES[check.status])
        if check.value is None:
            aside.append(replace(point, y=low + (high - low) * 0.04, marker="square", label="No number"))
        else:
            points.append(point)
    for row in left_out:
        told = f"{history.when(row.time)}  {row.sample}: {amount(row.found, unit)}, excluded"
        at = times.index(row.time) + 1
        aside.append(Point(at, row.found, told, history.address(row.id), "ring", "muted", "Excluded"))
    name = history.analyte.name + (f" in {history.name_of(control)}" if control else "")
    thinned = history.thinned or len(checks) < len(every)
    return Plot(
        f"{name}: {title(rule)}",
        check_named(rule).explanation + THINNED * thinned,
        x,
        Axis("Slope ratio" if rule == "slope" else unit or "", low=low, high=high),
        series=[Series(points, joined=True), Series(aside)],
        lines=guides.lines,
        limits=guides.limits,
        events=events,
        height=160,
    )
