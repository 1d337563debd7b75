"""Westgard's multirule, within each control and across the levels."""

from dataclasses import dataclass, field

from qcd.rules.checks.base import ControlResult, Recalibration
from qcd.rules.checks.run_rules import ACROSS_LEVELS, RunRules, z_of
from qcd.rules.engine.context import Context
from qcd.rules.engine.memory import ANALYTE
from qcd.stats.control_charts import WESTGARD_WARNINGS, breaks_range, westgard_start, westgard_step


@dataclass(slots=True)
class Stream:
    """The results of one control, or, kept for the analyte, those of all controls taken together."""

    n: int = 0
    in_a_row: list[int] = field(default_factory=westgard_start)
    """Kept by `westgard_step`."""
    run: dict[str, float] = field(default_factory=dict)
    """For the analyte: each level's z in the present run."""


class Westgard(RunRules[Stream]):
    name = "westgard"
    title = "Westgard rules"
    memory = Stream
    warnings = WESTGARD_WARNINGS

    def on_control(self, context: Context, result: ControlResult) -> None:
        """A run is one result of each level: a level that comes again, or a new series, begins the next."""
        control, z = result.spec.key, z_of(result)
        level, together = self.remember(context, control), self.remember(context)
        level.n += 1
        broken = westgard_step(level.in_a_row, z)
        broken += [name + ACROSS_LEVELS for name in westgard_step(together.in_a_row, z) if name not in broken]
        if control in together.run:
            together.run = {}
        if breaks_range(z, list(together.run.values())):
            broken.append("R-4s")
        together.run[control] = z
        self.report(context, result, level.n, broken)

    def on_series_end(self, context: Context) -> None:
        if together := self.recall(context):
            together.run = {}

    def on_recalibration(self, context: Context, event: Recalibration) -> None:
        self.on_series_end(context)
        super().on_recalibration(context, event)

    def on_new_centre(self, context: Context, control: str) -> None:
        self.forget(context, control)
        self.remembered(context).pop(ANALYTE, None)


CHECK = Westgard()
