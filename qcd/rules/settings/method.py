"""How an analyte is calibrated and checked. Keys set on the lab or an instrument are its defaults."""

from contextlib import suppress
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from qcd.rules.settings.charting import ChartingBase
from qcd.stats import Model, StatsError, Weighting, weighting_named
from qcd.values import DurationOrOff, Fraction, Name, Number, Period, Positive, Switch, parse_duration

Strategy = Literal["external", "internal", "external_total", "internal_total", "standard_addition"]


def _spelt(weighting: object) -> object:
    with suppress(StatsError):
        if isinstance(weighting, str):
            return weighting_named(weighting)
    return weighting


class MethodBase(ChartingBase):
    """`settings.keys.Method` adds the checks' own keys."""

    preset: Name | None = None
    unit: Name | None = None
    judge: Literal["content", "response"] = "content"
    series_gap: Period = parse_duration("4h")
    repeat_within: DurationOrOff = parse_duration("1h")
    min_levels: Annotated[int, Field(strict=True, ge=1)] = 3
    max_samples_between_controls: Annotated[int, Field(strict=True, ge=1)] | None = None

    clears: Literal["recalibration", "controls"] = "recalibration"
    unique_names: Switch = False
    detection_limit: Positive | None = None
    reporting_limit: Positive | None = None

    model: Model = "linear"
    weighting: Annotated[Weighting, BeforeValidator(_spelt)] = "none"
    through_origin: Switch = False
    strategy: Strategy | None = None
    internal_standard: Name | None = None
    preparation_factor: Positive = 1.0
    recovery: Fraction = 1.0
    working_range: tuple[Number, Number] | None = None
    content_agreement: Fraction = 0.10

    @property
    def uses_internal_standard(self) -> bool:
        if self.strategy is None:
            return self.internal_standard is not None
        return self.strategy in ("internal", "internal_total")
