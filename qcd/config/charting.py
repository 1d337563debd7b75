"""Settings of the control charts. They can be given at every level, from the lab to one control's analyte."""

from typing import Annotated, Literal

from pydantic import Field

from qcd.config.values import Period, Positive, Section, parse_duration

Action = Literal["off", "warn", "fail"]


class Rules(Section):
    """What a chart rule does when it signals."""

    cumulative_mean: Literal["fail", "warn"] = "fail"
    individual: Literal["fail", "warn"] = "fail"
    early_drift: Literal["warn", "off"] = "warn"
    westgard: Action = "off"
    nordtest: Action = "off"
    ewma: Action = "off"


class Budget(Section):
    """The false alarms that one instrument may give, and the workload that they are spread over."""

    false_alarms_per_month: Annotated[float, Field(strict=True, ge=0.001, le=1000)]
    controls_per_day: Annotated[float, Field(strict=True, ge=0.01, le=10_000)]
    """Results of each control."""
    recalibrate_every: Period = parse_duration("1d")
    analytes: Annotated[int, Field(strict=True, ge=1, le=10_000)] | None = None
    """How many a name with `*` stands for, or a control that names none."""


class Charting(Section):
    rules: Rules = Rules()
    chart_factor: Positive = 2.58
    individual_count: Annotated[int, Field(strict=True, ge=2, le=10)] = 5
    early_drift_limit: Annotated[float, Field(strict=True, ge=2, le=30)] = 9.0
    ewma_weight: Annotated[float, Field(strict=True, ge=0.05, le=1)] = 0.2
    ewma_limit: Annotated[float, Field(strict=True, ge=1, le=6)] = 3.0
    budget: Budget | None = None
    """Of an instrument; on the lab, of each instrument."""
