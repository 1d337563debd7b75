"""Control solutions and what each must read."""

from contextlib import suppress
from datetime import date
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, PlainValidator

from qcd.model import Role
from qcd.rules.settings.charting import ChartingBase
from qcd.values import (
    ControlLimit,
    DurationOrOff,
    Fraction,
    MarginOrZero,
    Name,
    Number,
    Positive,
    Section,
    Switch,
    Tolerance,
)


def _day(value: object) -> date:
    """A stored rulebook has its dates as text."""
    with suppress(ValueError):
        if isinstance(value, str | date) and 1970 <= (day := date.fromisoformat(str(value))).year < 9999:
            return day
    raise ValueError("write a date such as 2026-03-01")


class Baseline(Section):
    """Learn the chart's target and sd from the control's first results, or from those of a period."""

    results: Annotated[int, Field(strict=True, ge=10, le=400)] | None = None
    since: Annotated[date, PlainValidator(_day)] | None = None
    until: Annotated[date, PlainValidator(_day)] | None = None


def _baseline(value: object) -> object:
    if value is False or value == "off":
        return None
    if not isinstance(value, dict | Baseline | None):
        raise ValueError('write { results = 20 }, { since = 2026-03-01, until = 2026-03-31 } or "off"')
    return value


class Exempt(Section):
    """The samples that the method spares when this control fails. The first two take a result that is too high."""

    not_detected: Switch = False
    times_blank: Positive | None = None
    """Of a method blank: samples that hold at least so many times as much."""
    within: Fraction | None = None
    """Of a check: the earlier samples, if it is no further from its target than this, on either side."""


class TargetBase(ChartingBase):
    """What a control must read for one analyte. `settings.keys.Target` adds the checks' own keys."""

    role: Role = "check"
    target: Number | None = None
    tolerance: Tolerance | None = None
    initial_tolerance: Tolerance | None = None
    """For the first check after a calibration, where it is narrower."""
    recalibrate_after: Literal[1, 2] = 2
    """Failures running."""
    repeat_within: DurationOrOff = None
    """Where it is written, in place of the method's."""
    low: ControlLimit | None = None
    high: ControlLimit | None = None
    sd: Tolerance | None = None
    sd_between: MarginOrZero | None = None
    """The part of `sd` that a run's results share: sd² = between² + within²."""
    unit: Name | None = None
    expires: Annotated[date, PlainValidator(_day)] | None = None
    exempt: Exempt = Exempt()
    baseline: Annotated[Baseline | None, BeforeValidator(_baseline)] = None

    @property
    def nominal(self) -> float | None:
        """The target. A method blank needs none written."""
        return 0.0 if self.target is None and self.role == "method_blank" else self.target

    @property
    def share_between(self) -> float | None:
        """between²/sd². None without both, or where it depends on a target that is still to be learned."""
        if not (self.sd and self.sd_between):
            return None
        if self.sd.relative == self.sd_between.relative:
            return (self.sd_between.size / self.sd.size) ** 2
        return (
            (self.sd_between.around(self.nominal) / self.sd.around(self.nominal)) ** 2
            if self.nominal
            else None
        )

    def lacks(self) -> str | None:
        """Why no result could be judged by these keys, if so."""
        if self.nominal is None and not self.baseline:
            return "has no target"
        if self.baseline and self.baseline.until and not self.baseline.since:
            return "has a baseline with until but no since; give the period's first day too"
        if self.baseline and (self.baseline.until or date.max) < (self.baseline.since or date.min):
            return "has a baseline whose period ends before it begins"
        if not (self.tolerance or self.low or self.high or self.sd or self.baseline):
            if self.role == "method_blank":
                return "needs a limit: give high, or under a preset the analyte's detection_limit and reporting_limit"
            return 'needs a tolerance (such as "10%") or an sd'
        sizes = (self.tolerance, self.sd, self.sd_between, self.low, self.high)
        if self.nominal == 0 and any(size and size.relative for size in sizes):
            return "has a target of 0, of which no percentage can be taken; give the limit in the unit"
        if self.sd_between and not self.sd:
            return "has an sd_between but no sd; give the whole sd too, or let a baseline learn both"
        if (self.share_between or 0) > 1 + 1e-9:
            return "has an sd_between above its sd; it is a part of it: sd² = between² + within²"
        for name, limit, side in (("low", self.low, 1), ("high", self.high, -1)):
            centre = 1.0 if limit and limit.relative else self.nominal
            if limit and centre is not None and side * (limit.size - centre) > 0:
                example = '"80%"' if side > 0 else '"115%"'
                return f"has {name} on the wrong side of its target; give the limit itself, such as {example}"
        return None
