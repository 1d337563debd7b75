"""Control solutions and what each must read."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from qcd.config.charting import Charting
from qcd.config.values import Name, Names, Number, PeriodOrOff, Positive, Section, Tolerance


class Certificate(Section):
    """Test the mean of the control's last results against its target, which a certificate gives."""

    uncertainty: Tolerance
    coverage_factor: Positive = 2.0
    results: Annotated[int, Field(strict=True, ge=2, le=200)] = 10
    action: Literal["fail", "warn"] = "warn"


class Target(Charting):
    """What a control must read for one analyte."""

    target: Number | None = None
    tolerance: Tolerance | None = None
    sd: Tolerance | None = None
    unit: Name | None = None
    certificate: Certificate | None = None

    def lacks(self) -> str | None:
        """Why no result could be judged by these keys, if so."""
        if self.target is None:
            return "has no target"
        if self.tolerance is None and self.sd is None:
            return 'needs a tolerance (such as "10%") or an sd'
        if self.target == 0 and any(m and m.relative for m in (self.tolerance, self.sd)):
            return "has a target of 0, of which no percentage can be taken; give the limit in the unit"
        return None


def _as_text(value: object) -> object:
    return value if isinstance(value, dict | list) else str(value)


class Control(Target):
    """Its target keys are defaults for its analytes. Without `analytes`, they hold for every analyte."""

    names: Names = ()
    instruments: Names = ("*",)
    lot: Annotated[str, BeforeValidator(_as_text)] | None = None
    every: PeriodOrOff = None
    analytes: dict[Name, Target] = Field(default_factory=dict)
