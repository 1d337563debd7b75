"""How an analyte is calibrated and checked. Keys set on the lab or an instrument are its defaults."""

from typing import Annotated, Literal

from pydantic import Field

from qcd.config.charting import Charting
from qcd.config.values import (
    Duration,
    Fraction,
    Name,
    Number,
    Period,
    PeriodOrOff,
    Positive,
    Section,
    Tolerance,
    parse_duration,
)

Strategy = Literal["external", "internal", "external_total", "internal_total", "standard_addition"]


class Check(Section):
    action: Literal["fail", "warn"] = "fail"


class Acceptance(Check):
    """What a calibration must meet."""

    min_r_squared: Annotated[float, Field(strict=True, gt=0, le=1)] | None = None
    max_deviation: Fraction | None = None
    linearity: Literal["mandel", "point_to_point"] | None = None
    max_slope_change: Fraction | None = None
    max_age: PeriodOrOff = None


class Blank(Check):
    limit: Number | None = None


class Recovery(Check):
    low: Fraction = 0.7
    high: Fraction = 1.3


class Spike(Recovery):
    suffix: Name = "_spike"
    added: Positive | None = None


class Duplicate(Check):
    suffix: Name = "_dup"
    tolerance: Tolerance | None = None
    above: Number | None = None


class Method(Charting):
    unit: Name | None = None
    judge: Literal["content", "response"] = "content"
    series_gap: Period = parse_duration("4h")
    repeat_within: Duration = parse_duration("1h")
    min_levels: Annotated[int, Field(strict=True, ge=1)] = 3
    slope_tolerance: Fraction = 0.10
    slope_controls: tuple[Name, Name] | None = None
    max_samples_between_controls: Annotated[int, Field(strict=True, ge=1)] | None = None

    weighting: Literal["none", "1/x"] = "none"
    strategy: Strategy | None = None
    internal_standard: Name | None = None
    preparation_factor: Positive = 1.0
    recovery: Fraction = 1.0
    working_range: tuple[Number, Number] | None = None
    content_agreement: Fraction = 0.10

    calibration: Acceptance = Acceptance()
    blank: Blank = Blank()
    internal_standard_recovery: Recovery | None = None
    spike: Spike = Spike()
    duplicate: Duplicate = Duplicate()

    @property
    def uses_internal_standard(self) -> bool:
        if self.strategy is None:
            return self.internal_standard is not None
        return self.strategy in ("internal", "internal_total")
