"""Learn a control's target and sd from its own results, and freeze them on the record."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby
from typing import TYPE_CHECKING

from qcd.rules.checks.base import Check
from qcd.rules.checks.runs import Run, present_run
from qcd.rules.engine.context import Context, Figures, Remark
from qcd.rules.records import Entry
from qcd.rules.spec import Learned, Learner, Window, tidy
from qcd.stats import StatsError
from qcd.stats.baseline import learn_baseline, sd_widening
from qcd.stats.runs import FEWEST_RUNS, run_scatter
from qcd.text import count, number
from qcd.values import Section

if TYPE_CHECKING:
    from qcd.rules.plan import Material, Plan

_USUAL, _FEWEST = 20, 10
_KEPT = 400
"""Of a longer period every second result is kept, then every fourth, so that the memory stays small."""


@dataclass(slots=True)
class Gathered:
    """A control's results in one window."""

    window: Window
    first: int
    last: int = 0
    values: list[float] = field(default_factory=list)
    runs: list[int] = field(default_factory=list)
    """For each value, when its run began."""
    run: Run | None = None
    seen: int = 0
    every: int = 1

    @property
    def needed(self) -> int:
        """A period that holds too few results is extended. A lot that came after it starts anew."""
        in_period = self.window.until is not None and self.first < self.window.until
        return self.window.results or (_FEWEST if in_period else _USUAL)

    def complete(self, time: int) -> bool:
        over = self.window.until is None or time >= self.window.until
        return over and len(self.values) >= self.needed

    def add(self, time: int, found: float, run: Run) -> None:
        self.run = run
        if self.seen % self.every == 0:
            self.values.append(tidy(found))
            self.runs.append(run.began)
        self.seen += 1
        self.last = time
        if len(self.values) > _KEPT:
            self.values, self.runs, self.every = self.values[::2], self.runs[::2], self.every * 2

    def by_run(self) -> list[list[float]]:
        pairs = zip(self.runs, self.values, strict=True)
        return [[value for _, value in run] for _, run in groupby(pairs, key=lambda pair: pair[0])]


def _learn(gathered: Gathered, learner: Learner, by_run: bool) -> Learned:
    """By run where the control has an `sd_between`, or its results show one. Else as independent results."""
    settings, runs = learner.settings, gathered.by_run()
    if len(runs) >= FEWEST_RUNS and (settings.sd_between or (by_run and not settings.sd)):
        scatter = run_scatter(runs)
        if settings.sd_between or scatter.runs_differ:
            widening = 1.0 if settings.sd else tidy(sd_widening(scatter.df + 1))
            between = None if settings.sd else scatter.sd_between
            return Learned(scatter.centre, scatter.sd, scatter.n, widening, between, scatter.sharing)
    plain = learn_baseline(gathered.values)
    widening = tidy(sd_widening(plain.n)) if plain.sd and not settings.sd else 1.0
    sharing = sum(len(run) ** 2 for run in runs) / len(gathered.values) ** 2
    return Learned(plain.mean, plain.sd, plain.n, widening, None, sharing)


@dataclass(slots=True)
class Learning:
    gathered: list[Gathered] = field(default_factory=list)
    had_no_scatter: bool = False

    def of(self, window: Window) -> Gathered | None:
        return next((gathered for gathered in self.gathered if gathered.window == window), None)


class Baseline(Check[Section, Learning]):
    """The engine calls it by name, since a control has no limits to be judged by until it has learned."""

    name = "baseline"
    title = "Learned baseline"
    memory = Learning
    forgets_at = "never"
    outlasts_recalibration = True
    warns_of_progress = True
    explains_a_pass = True

    def subjects(self, plan: "Plan") -> Iterable[str]:
        return plan.learners

    def gather(self, context: Context, control: str, time: int, found: float) -> None:
        """Keep a result for each window that it falls in, also for a period that only later settings choose."""
        learning, learner = self.remember(context, control), context.plan.learners.get(control)
        for window in context.plan.windows[control]:
            frozen = control in context.memory.baselines and learner and learner.window == window
            if frozen or (window.since is not None and time < window.since):
                continue
            if not (gathered := learning.of(window)):
                learning.gathered.append(gathered := Gathered(window, time))
            if not gathered.complete(time):
                gathered.add(time, found, present_run(context, gathered.run))

    def freeze_if_complete(self, context: Context, learner: Learner, entry: Entry) -> None:
        memory, learning = context.memory, self.remember(context, learner.key)
        gathered = learning.of(learner.window)
        if learner.key in memory.baselines or not gathered or not gathered.complete(entry.time):
            return
        learning.gathered.remove(gathered)
        try:
            learned = _learn(gathered, learner, context.plan.learns_by_run)
        except StatsError as error:
            context.notice(
                "not_checked", f"{entry.sample} could not learn its baseline, and begins again. {error}"
            )
            return
        if not learned.sd and learner.settings.sd is None:
            learning.had_no_scatter = True
            context.notice(
                "not_checked",
                f"{entry.sample} has no sd to learn: {learned.n} of its {len(gathered.values)} results are "
                f"{context.amount(learned.mean)}. Export results with more digits and without drift correction, "
                "or configure an sd. It begins to learn again.",
            )
            return
        if learner.certified is None and (
            lack := learner.settings.model_copy(update={"target": learned.mean}).lacks()
        ):
            context.notice("not_checked", f"As learned, {entry.sample} {lack}. It begins to learn again.")
            return
        memory.baselines[learner.key] = learned
        context.plan = context.plan.having_learned(memory.baselines)
        context.restart_charts(learner.key)
        learning.had_no_scatter = False
        left_out = len(gathered.values) - learned.n
        detail: dict[str, float] = {"first": gathered.first, "last": gathered.last, "left_out": left_out}
        between = runs = ""
        if learned.sd_between:
            detail["sd_between"] = learned.sd_between
            between = f" ({number(learned.sd_between, 3)} between runs)"
            runs = f" in {len(set(gathered.runs))} runs"
        message = (
            f"{entry.sample}'s baseline is {context.amount(learned.mean)} with an sd of {number(learned.sd, 3)}"
            f"{between}, learned from {count(learned.n, 'result')}{runs}"
            + (f" ({left_out} more left out as wild)" if left_out else "")
            + ("." if learner.certified is None else f"; its certified value is {number(learner.certified)}.")
        )
        figures = Figures(learned.mean, target=learner.certified, sd=learned.sd, n=learned.n)
        context.report(self.name, learner.key, "pass", figures, Remark(message, detail))

    def report_progress(self, context: Context, learner: Learner, entry: Entry, found: float) -> None:
        learning, window = self.remember(context, learner.key), learner.window
        gathered = learning.of(window) or Gathered(window, entry.time)
        if window.since is not None and entry.time < window.since:
            progress = "its period has not begun"
        elif window.until is not None and entry.time < window.until:
            progress = f"{count(gathered.seen, 'result')} of its period so far"
        else:
            progress = f"{gathered.seen} of {gathered.needed} results"
        spec = context.plan.specs.get(learner.key)
        meanwhile = "no chart rule runs" if spec and spec.tolerance is not None else "it verifies nothing"
        message = f"{entry.sample} is learning its baseline ({progress}); until then {meanwhile}."
        if learning.had_no_scatter:
            message += " Its earlier results had no scatter to learn an sd from."
        figures = Figures(found, target=learner.certified, n=gathered.seen)
        context.report(self.name, learner.key, "warn", figures, message)

    def on_new_material(self, context: Context, control: str, new: "Material | None") -> None:
        """Results of a past period still serve where a baseline takes the place of a target."""
        old = context.plan.controls[control]
        if new is None or new.lot != old.lot or None not in (new.target, old.target):
            self.forget(context, control)
        elif learning := self.recall(context, control):
            learning.had_no_scatter = False

    def on_new_settings(self, context: Context) -> None:
        for control, learning in self.remembered(context).items():
            windows = context.plan.windows.get(control, ())
            learning.gathered = [gathered for gathered in learning.gathered if gathered.window in windows]


CHECK = Baseline()
