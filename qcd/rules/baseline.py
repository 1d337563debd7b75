"""Learn a control's target and sd from its own results, and freeze them on the record."""

from dataclasses import asdict
from typing import Any

from qcd.rules import charts
from qcd.rules.context import Context
from qcd.rules.plan import Learner, Window, tidy
from qcd.rules.records import Entry
from qcd.stats import StatsError
from qcd.stats.baseline import learn_baseline, sd_widening
from qcd.text import count, number

RULE = "baseline"

_USUAL, _FEWEST = 20, 10
_KEPT = 400
"""Of a longer period every second result is kept, then every fourth, so that the memory stays small."""


def _needed(window: Window, gathered: dict[str, Any]) -> int:
    """A period that holds too few results is extended. A lot that came after it starts anew."""
    in_period = window.until is not None and gathered["first"] < window.until
    return window.results or (_FEWEST if in_period else _USUAL)


def _complete(window: Window, gathered: dict[str, Any], time: int) -> bool:
    over = window.until is None or time >= window.until
    return over and len(gathered["values"]) >= _needed(window, gathered)


def gather(context: Context, control: str, time: int, found: float) -> None:
    """Also for a period that only later settings choose."""
    memory, learner = context.memory, context.plan.learners.get(control)
    for window in context.plan.windows[control]:
        frozen = control in memory.baselines and learner and learner.window == window
        if frozen or (window.since is not None and time < window.since):
            continue
        start = {"values": [], "seen": 0, "every": 1, "first": time}
        gathered = memory.learning.setdefault(control, {}).setdefault(window.name, start)
        if _complete(window, gathered, time):
            continue
        if gathered["seen"] % gathered["every"] == 0:
            gathered["values"].append(tidy(found))
        gathered["seen"] += 1
        gathered["last"] = time
        if len(gathered["values"]) > _KEPT:
            gathered["values"], gathered["every"] = gathered["values"][::2], gathered["every"] * 2


def freeze_if_complete(context: Context, learner: Learner, entry: Entry) -> None:
    memory, window = context.memory, learner.window
    learning = memory.learning.get(learner.key, {})
    gathered = learning.get(window.name)
    if learner.key in memory.baselines or not gathered or not _complete(window, gathered, entry.time):
        return
    del learning[window.name]
    try:
        learned = learn_baseline(gathered["values"])
    except StatsError as error:
        context.notice(
            "not_checked", f"{entry.sample} could not learn its baseline, and begins again. {error}"
        )
        return
    if not learned.sd and learner.settings.sd is None:
        memory.lasting.setdefault(learner.key, {})["no_scatter"] = True
        context.notice(
            "not_checked",
            f"{entry.sample} has no sd to learn: {learned.n} of its {len(gathered['values'])} results are "
            f"{context.amount(learned.mean)}. Export results with more digits and without drift correction, "
            "or configure an sd. It begins to learn again.",
        )
        return
    if learner.certified is None and (
        lack := learner.settings.model_copy(update={"target": learned.mean}).lacks()
    ):
        context.notice("not_checked", f"As learned, {entry.sample} {lack}. It begins to learn again.")
        return
    widening = sd_widening(learned.n) if learner.settings.sd is None else 1.0
    memory.baselines[learner.key] = {**asdict(learned), "widening": tidy(widening)}
    context.plan = context.plan.having_learned(memory.baselines)
    charts.restart(context, learner.key)
    memory.lasting[learner.key].pop("no_scatter", None)
    message = (
        f"{entry.sample}'s baseline is {context.amount(learned.mean)} with an sd of {number(learned.sd, 3)}, "
        f"learned from {count(learned.n, 'result')}"
        + (f" ({learned.left_out} more left out as wild)" if learned.left_out else "")
        + ("." if learner.certified is None else f"; its certified value is {number(learner.certified)}.")
    )
    detail = {"first": gathered["first"], "last": gathered["last"], "left_out": learned.left_out}
    figures = learned.mean, None, None, learner.certified, learned.sd, learned.n
    context.report(RULE, learner.key, "pass", *figures, message, detail=detail)


def report_learning(context: Context, learner: Learner, entry: Entry, found: float) -> None:
    memory, window = context.memory, learner.window
    gathered = memory.learning.get(learner.key, {}).get(window.name)
    seen = gathered["seen"] if gathered else 0
    if window.since is not None and entry.time < window.since:
        progress = "its period has not begun"
    elif window.until is not None and entry.time < window.until:
        progress = f"{count(seen, 'result')} of its period so far"
    else:
        progress = f"{seen} of {_needed(window, gathered or {'first': entry.time})} results"
    spec = context.plan.specs.get(learner.key)
    meanwhile = "no chart rule runs" if spec and spec.tolerance is not None else "it verifies nothing"
    message = f"{entry.sample} is learning its baseline ({progress}); until then {meanwhile}."
    if memory.lasting.get(learner.key, {}).get("no_scatter"):
        message += " Its earlier results had no scatter to learn an sd from."
    context.report(RULE, learner.key, "warn", found, None, None, learner.certified, None, seen, message)
