"""ISO 8466-1, 7.3: a low and a high control must give the slope of the calibration."""

from qcd.rules.context import SLACK, Context
from qcd.rules.plan import Spec
from qcd.rules.records import Entry
from qcd.text import number


def judge(context: Context, spec: Spec, entry: Entry, found: float) -> None:
    pair = context.plan.slope_pair
    if pair is None or (spec is not pair[0] and spec is not pair[1]):
        return
    unpaired = context.memory.unpaired
    unpaired[spec.key] = [found, entry.id, entry.sample]
    if len(unpaired) < 2:
        return
    low, high = unpaired.pop(pair[0].key), unpaired.pop(pair[1].key)
    ratio = (high[0] - low[0]) / (pair[1].target - pair[0].target)
    tolerance = context.plan.method.slope_tolerance
    failed = abs(ratio - 1) > tolerance * SLACK
    message = None
    if failed:
        message = (
            f"The slope from {low[2]} and {high[2]} is {number(abs(ratio - 1) * 100, 3)} % "
            f"{'above' if ratio > 1 else 'below'} the calibration's (limit ±{number(tolerance * 100)} %)."
        )
    context.report(
        "slope",
        None,
        "fail" if failed else "pass",
        ratio,
        1 - tolerance,
        1 + tolerance,
        1.0,
        message=message,
        unit="",
        recalibrate=True,
        rests_on=(low[1], high[1]),
    )
