"""Control solutions and what each must read."""

from contextlib import suppress
from datetime import date
from typing import Annotated

from pydantic import BeforeValidator, Field, PlainValidator

from qcd.rules.settings.charting import ChartingBase
from qcd.values import Name, Number, Section, Tolerance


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


class TargetBase(ChartingBase):
    """What a control must read for one analyte. `settings.keys.Target` adds the checks' own keys."""

    target: Number | None = None
    tolerance: Tolerance | None = None
    sd: Tolerance | None = None
    unit: Name | None = None
    baseline: Annotated[Baseline | None, BeforeValidator(_baseline)] = None

    def lacks(self) -> str | None:
        """Why no result could be judged by these keys, if so."""
        if self.target is None and not self.baseline:
            return "has no target"
        if self.baseline and self.baseline.until and not self.baseline.since:
            return "has a baseline with until but no since; give the period's first day too"
        if self.baseline and (self.baseline.until or date.max) < (self.baseline.since or date.min):
            return "has a baseline whose period ends before it begins"
        if self.tolerance is None and self.sd is None and not self.baseline:
            return 'needs a tolerance (such as "10%") or an sd'
        if self.target == 0 and any(m and m.relative for m in (self.tolerance, self.sd)):
            return "has a target of 0, of which no percentage can be taken; give the limit in the unit"
        return None
