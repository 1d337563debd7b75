"""The t-test of a control's mean against its certified value.

Each block of results is tested once: testing after every result would multiply the 5 % of false alarms.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from statistics import fmean
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from qcd.rules.checks.base import Check, ControlResult, TargetKeys
from qcd.rules.engine.context import Context, Figures
from qcd.rules.settings.target import TargetBase
from qcd.rules.spec import distance
from qcd.stats import StatsError, certified_value_test
from qcd.text import number
from qcd.values import Positive, Section, Tolerance

if TYPE_CHECKING:
    from qcd.rules.plan import Plan


class Certificate(Section):
    uncertainty: Tolerance
    coverage_factor: Positive = 2.0
    results: Annotated[int, Field(strict=True, ge=2, le=200)] = 10
    action: Literal["fail", "warn"] = "warn"


class Keys(TargetKeys):
    certificate: Certificate | None = None


@dataclass(slots=True)
class Block:
    results: list[float] = field(default_factory=list)


class CertifiedValue(Check[Keys, Block]):
    name = "certified_value"
    title = "Certified value"
    advice = "Stop releasing results, and check the standards against a fresh reference material."
    keys = Keys
    memory = Block
    forgets_at = "never"

    def subjects(self, plan: "Plan") -> Iterable[str]:
        return [key for key, spec in plan.specs.items() if self.settings(spec.settings).certificate]

    def lacks(self, control: TargetBase) -> str | None:
        if control.target is None and self.settings(control).certificate:
            return "has a certificate but no target; give the certified value as its target"
        return None

    def on_control(self, context: Context, result: ControlResult) -> None:
        spec, entry, found = result
        certificate, block = (
            self.settings(spec.settings).certificate,
            self.remember(context, spec.key).results,
        )
        assert certificate
        block.append(found)
        if len(block) < certificate.results:
            return
        self.forget(context, spec.key)
        uncertainty = distance(certificate.uncertainty, spec.target, spec.scale)
        try:
            test = certified_value_test(block, spec.target, uncertainty, certificate.coverage_factor)
        except StatsError as error:
            context.notice(
                "not_checked", f"{entry.sample} could not be tested against its certificate. {error}"
            )
            return
        mean, reach = fmean(block), test.t_critical * test.u_difference
        message = (
            f"The mean of {entry.sample}'s last {len(block)} results, {context.amount(mean)}, "
            f"{'agrees with' if test.agrees else 'differs from'} the certified {number(spec.target)} "
            f"(t = {number(test.t, 3)}, p = {number(test.p, 2)})."
        )
        figures = Figures(mean, spec.target - reach, spec.target + reach, spec.target, n=len(block))
        action = certificate.action if spec.role == "check" else "warn"
        context.report(self.name, spec.key, "pass" if test.agrees else action, figures, message)


CHECK = CertifiedValue()
