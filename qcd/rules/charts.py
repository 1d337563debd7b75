"""Put a control's result on its chart, and run the chart's rules."""

from qcd.rules import certified_value, cumulative_mean, early_drift, individual, rule_sets
from qcd.rules.context import Context
from qcd.rules.plan import Spec
from qcd.rules.records import Entry

RUNNING_ON = ("early_drift", "westgard", "nordtest", "ewma")
"""These outlive a routine recalibration, under their own names in `Memory.lasting`."""


def rules_of(spec: Spec) -> set[str]:
    """The chart rules that can still run for this control."""
    rules = {"certified_value"} if spec.settings.certificate else set()
    if spec.sd:
        rules |= {"cumulative_mean", "individual"}
        rules |= {rule for rule in RUNNING_ON if getattr(spec.settings.rules, rule) != "off"}
    return rules


def judge(context: Context, spec: Spec, entry: Entry, found: float) -> None:
    memory, settings = context.memory, spec.settings
    if spec.sd and spec.result_sd:
        chart = memory.charts.get(spec.key) or memory.charts.setdefault(
            spec.key, {"n": 0, "start": memory.fresh}
        )
        chart["n"] += 1
        cumulative_mean.judge(context, spec, spec.sd, chart, entry, found)
        individual.judge(context, spec, spec.result_sd, chart, entry, found)
        lasting = memory.lasting.setdefault(spec.key, {})
        if settings.rules.early_drift == "warn":
            early_drift.judge(context, spec, spec.sd, lasting, entry, found)
        if spec.has_rule_sets:
            rule_sets.judge(context, spec, lasting, entry, found)
    if settings.certificate:
        certified_value.judge(context, spec, settings.certificate, entry, found)


def restart(context: Context, control: str) -> None:
    """The chart has another centre. It cannot vouch for samples since the old one's last result."""
    memory = context.memory
    start = memory.passed.get(f"cumulative_mean|{control}", memory.fresh)
    memory.charts[control] = {"n": 0, "start": start}
    lasting = memory.lasting.setdefault(control, {})
    for rule in RUNNING_ON:
        lasting.pop(rule, None)
    memory.across_levels, memory.run = [], {}


def recalibrating(context: Context, readjustment: bool) -> None:
    """A recalibration that answers a failure is a remedy, and so is a readjustment that answers a warning.

    Results from before a remedy must not count against the instrument after it. Any other is routine.
    """
    memory = context.memory
    memory.run = {}
    standing = [(*key.split("|", 1), one[0]) for key, one in memory.standing.items()]
    remedy = memory.latched or any(
        (control and status == "fail") or (readjustment and rule in RUNNING_ON)
        for rule, control, status in standing
    )
    if not remedy:
        return
    memory.across_levels = []
    for control, lasting in memory.lasting.items():
        for rule in RUNNING_ON:
            if rule != early_drift.RULE:
                lasting.pop(rule, None)
            elif rule in lasting:
                spec = context.plan.specs[control]
                early_drift.answered(
                    context, spec, lasting[rule], "readjustment" if readjustment else "recalibration"
                )
