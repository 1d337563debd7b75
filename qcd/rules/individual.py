"""ISO 8196-2, 5.2: single results must not often fall near or outside the individual lines.

The standard defines neither "often" nor "near". Here they are five of ten by default, and beyond 2 sd.
"""

from typing import Any

from qcd.model import Status
from qcd.rules.context import SLACK, Context
from qcd.rules.plan import Spec
from qcd.rules.records import Entry
from qcd.text import number

_LAST_TEN = 0b11_1111_1111


def judge(context: Context, spec: Spec, sd: float, chart: dict[str, Any], entry: Entry, found: float) -> None:
    target = spec.centre
    reach = spec.settings.chart_factor * sd
    far = abs(found - target) > 2 * sd * SLACK
    chart["far"] = recent = (chart.get("far", 0) << 1 | far) & _LAST_TEN
    status: Status = "pass"
    message = None
    if far and recent.bit_count() >= spec.settings.individual_count:
        status = spec.settings.rules.individual
        message = (
            f"{recent.bit_count()} of {entry.sample}'s last {min(chart['n'], 10)} results are more than "
            f"2 sd from its target of {number(target)}; the latest is {context.amount(found)}."
        )
    elif abs(found - target) > reach * SLACK:
        status = "warn"
        message = (
            f"{entry.sample} read {context.amount(found)}, outside the individual lines "
            f"({number(target - reach)} to {number(target + reach)})."
        )
    context.report(
        "individual", spec.key, status, found, target - reach, target + reach, target, sd, chart["n"], message
    )
