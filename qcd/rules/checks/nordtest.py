"""The rules of Nordtest TR 569."""

from dataclasses import dataclass, field

from qcd.rules.checks.base import ControlResult
from qcd.rules.checks.run_rules import RunRules, z_of
from qcd.rules.engine.context import Context
from qcd.stats.control_charts import NORDTEST_WARNINGS, nordtest_start, nordtest_step


@dataclass(slots=True)
class Stream:
    n: int = 0
    recent: list[float] = field(default_factory=nordtest_start)
    """Kept by `nordtest_step`."""


class Nordtest(RunRules[Stream]):
    name = "nordtest"
    title = "Nordtest rules"
    memory = Stream
    warnings = NORDTEST_WARNINGS

    def on_control(self, context: Context, result: ControlResult) -> None:
        stream = self.remember(context, result.spec.key)
        stream.n += 1
        self.report(context, result, stream.n, nordtest_step(stream.recent, z_of(result)))


CHECK = Nordtest()
