"""The rules that laboratories already use, each only where it is switched on: Westgard, Nordtest and EWMA."""

from typing import Any

from qcd.config.charting import Action
from qcd.model import Status
from qcd.rules.context import SLACK, Context
from qcd.rules.control import off_target
from qcd.rules.plan import Spec
from qcd.rules.records import Entry
from qcd.stats import control_charts as charts
from qcd.text import listing, number

_ACROSS = " across levels"
_MEANINGS = {
    "1-2s": "one beyond 2 sd",
    "1-3s": "one beyond 3 sd",
    "2-2s": "two in a row beyond 2 sd on one side",
    "R-4s": "two levels of one run beyond 2 sd on opposite sides",
    "4-1s": "four in a row beyond 1 sd on one side",
    "10x": "ten in a row on one side",
    "2 of 3": "two of three beyond 2 sd on one side",
    "7 rising": "seven in a row, each above the last",
    "7 falling": "seven in a row, each below the last",
    "10 of 11": "ten of eleven on one side",
}


def judge(context: Context, spec: Spec, lasting: dict[str, Any], entry: Entry, found: float) -> None:
    assert spec.sd and spec.result_sd
    rules = spec.settings.rules
    # Rounded, so that a result on a limit passes.
    z = round((found - spec.centre) / spec.result_sd, 9)
    if rules.westgard != "off":
        state = lasting.setdefault("westgard", [0, charts.westgard_start()])
        state[0] += 1
        broken = _westgard(context, spec.key, state[1], z)
        status = _status(broken, charts.WESTGARD_WARNINGS, rules.westgard)
        _report(context, "westgard", spec, entry, found, z, state[0], broken, status)
    if rules.nordtest != "off":
        state = lasting.setdefault("nordtest", [0, charts.nordtest_start()])
        state[0] += 1
        broken = charts.nordtest_step(state[1], z)
        status = _status(broken, charts.NORDTEST_WARNINGS, rules.nordtest)
        _report(context, "nordtest", spec, entry, found, z, state[0], broken, status)
    if rules.ewma != "off":
        _ewma(context, spec, spec.sd, lasting.setdefault("ewma", [0, 0.0]), entry, found, rules.ewma)


def _westgard(context: Context, control: str, runs: list[int], z: float) -> list[str]:
    """A run is one result of each level: a level that comes again, or a new series, begins the next."""
    memory = context.memory
    broken = charts.westgard_step(runs, z)
    if not memory.across_levels:
        memory.across_levels = charts.westgard_start()
    broken += [name + _ACROSS for name in charts.westgard_step(memory.across_levels, z) if name not in broken]
    if control in memory.run:
        memory.run = {}
    if charts.breaks_range(z, list(memory.run.values())):
        broken.append("R-4s")
    memory.run[control] = z
    return broken


def _status(broken: list[str], warnings: frozenset[str], action: Status) -> Status:
    return "pass" if not broken else "warn" if warnings.issuperset(broken) else action


def _report(
    context: Context,
    rule: str,
    spec: Spec,
    entry: Entry,
    found: float,
    z: float,
    n: int,
    broken: list[str],
    status: Status,
) -> None:
    centre, sd = spec.centre, spec.result_sd
    assert sd
    message = detail = None
    if broken:
        names = [name for name in broken if name != "1-2s"] or broken
        explained = listing(f"{name} ({_MEANINGS[name.removesuffix(_ACROSS)]})" for name in names)
        message = (
            f"{entry.sample} read {context.amount(found)}, {number(z, 3, signed=True)} sd from its target "
            f"of {number(centre)}. {rule.title()}: {explained}."
        )
        detail = {"broken": names}
    low, high = centre - 3 * sd, centre + 3 * sd
    context.report(rule, spec.key, status, found, low, high, centre, sd, n, message, detail=detail)


def _ewma(
    context: Context, spec: Spec, sd: float, state: list[Any], entry: Entry, found: float, action: Action
) -> None:
    settings, centre = spec.settings, spec.centre
    state[:] = n, deviation = state[0] + 1, charts.ewma_step(state[1], found - centre, settings.ewma_weight)
    reach = settings.ewma_limit * sd * charts.ewma_sd(n, settings.ewma_weight, spec.centre_variance)
    average, low, high = centre + deviation, centre - reach, centre + reach
    status: Status = "pass"
    message = detail = None
    if abs(deviation) > reach * SLACK:
        status, detail = "fail" if action == "fail" else "warn", {"broken": ["EWMA"]}
        message = (
            f"The moving average (EWMA) of {entry.sample} is {context.amount(average)}, "
            f"{off_target(context, average, centre)}: outside its limits ({number(low)} to {number(high)})."
        )
    context.report("ewma", spec.key, status, average, low, high, centre, sd, n, message, detail=detail)
