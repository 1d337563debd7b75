"""A day's checks as rows of a table, and as one chart for many analytes."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from datetime import tzinfo
from functools import lru_cache

from qcd.clock import moment
from qcd.plots import Axis, Limit, Plot, Point, Series
from qcd.reports.view import CheckRow
from qcd.rules.checks import check_named
from qcd.rules.wording import limits, title
from qcd.store.charts import Check
from qcd.store.days import DayReading
from qcd.text import MISSING, count, number
from qcd.views.grouping import some
from qcd.views.history import TONES, Link, amount, with_limits

NameOf = Callable[[str], str]
"""From a control's key to its name."""

_MOST_ROWS = 24
"""An analyte with more checks in a day has its passes gathered, a row for each rule and control."""


def _bounds(check: Check) -> str:
    return limits(check.low, check.high) or MISSING


def _plain(check: Check) -> bool:
    """A pass that its numbers describe in full."""
    return check.status == "pass" and not check_named(check.rule).explains_a_pass


def _row(check: Check, link: Link) -> CheckRow:
    of_its_reading = check_named(check.rule).about_one_reading
    result = amount(check.value, check.unit, check.qualifier if of_its_reading else None)
    if check.rule == "early_drift" and check.value is not None:
        result = f"running sum {result}"
    of = check.sample or "" if of_its_reading else ""
    message = "" if _plain(check) else check.message or ""
    address = link(check.reading_id) if check.reading_id else ""
    return CheckRow(
        moment(check.time), title(check.rule), of, result, _bounds(check), check.status, message, address
    )


# The analytes of one injection share its time.
@lru_cache(maxsize=1024)
def _clock(time: int, zone: tzinfo) -> str:
    return f"{moment(time).astimezone(zone):%H:%M}"


def _gathered(passes: Sequence[Check], zone: tzinfo, name_of: NameOf) -> CheckRow:
    first = passes[0]
    common = len({(check.low, check.high) for check in passes}) == 1
    results = [
        f"{amount(check.value, None, check.qualifier)} at {_clock(check.time, zone)}"
        + ("" if common else f" ({_bounds(check)})")
        for check in passes
    ]
    name = f"{title(first.rule)} ({first.unit})" if first.unit else title(first.rule)
    of = first.control and name_of(first.control)
    shown = "; ".join(result.replace(" ", "\u00a0") for result in results)
    return CheckRow(
        None,
        name,
        of or "",
        shown,
        _bounds(first) if common else "in brackets",
        "pass",
        results=len(passes),
    )


def rows(
    checks: Sequence[Check],
    readings: Sequence[DayReading],
    compact: bool,
    zone: tzinfo,
    name_of: NameOf,
    link: Link,
) -> list[CheckRow]:
    """Every check is in one of the rows, and so is every excluded result."""
    compact = compact or len(checks) > _MOST_ROWS
    single, passes = [], defaultdict(list)
    for check in checks:
        if compact and _plain(check):
            passes[check.rule, check.control].append(check)
        else:
            single.append(_row(check, link))
    single += [
        CheckRow(
            reading.time,
            reading.kind.capitalize(),
            reading.sample,
            amount(reading.found, None, reading.qualifier),
            "",
            "excluded",
            "",
            link(reading.id),
        )
        for reading in readings
        if reading.excluded_at
    ]
    single.sort(key=lambda row: row.time or moment(0))
    return single + [_gathered(group, zone, name_of) for group in passes.values()]


def overview(checks: Sequence[Check], names: Mapping[int, str], name_of: NameOf, link: Link) -> list[Plot]:
    """For each control, the day's results of all analytes, in units of their own tolerance."""
    by_control: dict[str, dict[int, list[Check]]] = defaultdict(lambda: defaultdict(list))
    for check in checks:
        if check.rule == "control" and check.control and check.high is not None:
            by_control[check.control][check.analyte_id].append(check)
    return [_overview(name_of(control), by_control[control], names, link) for control in sorted(by_control)]


def _overview(control: str, results: Mapping[int, list[Check]], names: Mapping[int, str], link: Link) -> Plot:
    shown = [analyte_id for analyte_id in names if analyte_id in results]
    points = []
    for x, analyte_id in enumerate(shown, 1):
        for check in results[analyte_id]:
            assert check.high is not None and check.target is not None
            told = f"{names[analyte_id]}: {with_limits(check)}", link(check.reading_id or 0)
            if check.value is None:
                points.append(Point(x, -2.2, *told, "square", "fail", "No number"))
            else:
                share = (check.value - check.target) / (check.high - check.target)
                points.append(Point(x, float(number(share)), *told, tone=TONES[check.status]))
    failed = [names[point] for point in shown if any(check.status == "fail" for check in results[point])]
    reach = 1.25 if all(abs(point.y or 0) <= 1 for point in points) else 2.5
    return Plot(
        f"{control}: the day's results of {count(len(shown), 'analyte')}",
        "Each result's distance from its target, as a share of its tolerance: between −1 and 1 it passes."
        + (f" Failed: {some(failed)}." if failed else ""),
        Axis(low=0.4, high=len(shown) + 0.6, ticks=[(x, names[check]) for x, check in enumerate(shown, 1)]),
        Axis("Share of the tolerance", low=-reach, high=reach),
        series=[Series(points)],
        limits=[
            Limit(1, "Tolerance", "fail"),
            Limit(0, "Target", dash="solid"),
            Limit(-1, "Tolerance", "fail"),
        ],
        height=130,
    )
