"""Put a control's result on its chart, and run the chart's rules."""

from qcd.rules import certified_value, cumulative_mean, individual
from qcd.rules.context import Context
from qcd.rules.plan import Spec
from qcd.rules.records import Entry


def rules_of(spec: Spec) -> set[str]:
    """The chart rules that can still run for this control."""
    rules = {"cumulative_mean", "individual"} if spec.sd else set()
    return rules | {"certified_value"} if spec.settings.certificate else rules


def judge(context: Context, spec: Spec, entry: Entry, found: float) -> None:
    memory = context.memory
    if spec.sd:
        chart = memory.charts.setdefault(spec.key, {"n": 0, "start": memory.fresh})
        chart["n"] += 1
        cumulative_mean.judge(context, spec, spec.sd, chart, entry, found)
        individual.judge(context, spec, spec.sd, chart, entry, found)
    if spec.settings.certificate:
        certified_value.judge(context, spec, spec.settings.certificate, entry, found)


def start_afresh(context: Context, control: str) -> None:
    """A new lot or target. Its chart cannot vouch for samples since the old one's last result."""
    memory = context.memory
    start = memory.passed.get(f"cumulative_mean|{control}", memory.fresh)
    memory.charts[control] = {"n": 0, "start": start}
    memory.lasting.pop(control, None)
