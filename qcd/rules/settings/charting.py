"""Settings that the control charts share. They can be given at every level, from the lab to a control's analyte."""

from datetime import timedelta
from typing import Annotated

from pydantic import Field

from qcd.values import Period, Positive, Section, parse_duration


class Budget(Section):
    """The false alarms that one instrument may give, and the workload that they are spread over."""

    false_alarms_per_month: Annotated[float, Field(strict=True, ge=0.001, le=1000)]
    controls_per_day: Annotated[float, Field(strict=True, ge=0.01, le=10_000)]
    """Results of each control."""
    recalibrate_every: Period = parse_duration("1d")
    controls_per_run: Annotated[int, Field(strict=True, ge=1, le=1000)] | None = None
    """Results of each control, for charts with an `sd_between`."""
    analytes: Annotated[int, Field(strict=True, ge=1, le=10_000)] | None = None
    """How many a name with `*` stands for, or a control that names none."""


def results_per_run(per_day: float, recalibrate_every: timedelta) -> int:
    """Where nothing tells better: a run a day, or one for each calibration if they are more frequent."""
    return max(1, round(per_day * min(1.0, recalibrate_every / timedelta(days=1))))


class ChartingBase(Section):
    """`settings.keys.Charting` adds the checks' own keys."""

    rules: Section = Section()
    """What each rule does when it signals; see `Check.actions`."""
    chart_factor: Positive = 2.58
    budget: Budget | None = None
    """Of an instrument; on the lab, of each instrument."""
