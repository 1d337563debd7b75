"""Which of a control's results belong to one run."""

from typing import NamedTuple

from qcd.rules.engine.context import Context


class Run(NamedTuple):
    """The analyte's series; where that never pauses, 24 hours of it."""

    series: int
    """The ordinal at which the series began."""
    began: int
    """The time of the control's first result in it."""


def present_run(context: Context, last: Run | None) -> Run:
    """Of the present result. `last` is that of the same control's result before it."""
    series, time = context.memory.series.began, context.mark.time
    if last and last.series == series and time - last.began < context.plan.longest_run:
        return last
    return Run(series, time)
