"""What the sets of run rules share: a result's distance in sd, and the finding that names the rules it broke."""

from typing import ClassVar

from qcd.model import Status
from qcd.rules.checks.base import ChartCheck, ControlResult, M
from qcd.rules.engine.context import Context, Figures, Remark
from qcd.text import listing, number
from qcd.values import Section

ACROSS_LEVELS = " across levels"
_MEANINGS = {
    "1-2s": "one beyond 2 sd",
    "1-3s": "one beyond 3 sd",
    "2-2s": "two in a row beyond 2 sd on one side",
    "R-4s": "two levels of one run beyond 2 sd on opposite sides",
    "4-1s": "four in a row beyond 1 sd on one side",
    "10x": "ten in a row on one side",
    "2 of 3": "two of three beyond 2 sd on one side",
    "7 rising": "seven in a row, each above the last",
    "7 falling": "seven in a row, each below the last",
    "10 of 11": "ten of eleven on one side",
}


def z_of(result: ControlResult) -> float:
    """The distance from the centre in sd, rounded so that a result on a limit passes."""
    assert result.spec.result_sd
    return round((result.found - result.spec.centre) / result.spec.result_sd, 9)


class RunRules(ChartCheck[Section, M]):
    actions = ("off", "warn", "fail")
    forgets_at = "remedy"
    warnings: ClassVar[frozenset[str]]
    """The rules of the set that never fail."""

    def report(self, context: Context, result: ControlResult, n: int, broken: list[str]) -> None:
        spec, entry, found = result
        centre, sd = spec.centre, spec.result_sd
        assert sd
        status: Status = "pass"
        remark = None
        if broken:
            status = "warn" if self.warnings.issuperset(broken) else self.status(spec)
            names = [name for name in broken if name != "1-2s"] or broken
            explained = listing(f"{name} ({_MEANINGS[name.removesuffix(ACROSS_LEVELS)]})" for name in names)
            message = (
                f"{entry.sample} read {context.amount(found)}, {number(z_of(result), 3, signed=True)} sd from its "
                f"target of {number(centre)}. {self.name.title()}: {explained}."
            )
            remark = Remark(message, {"broken": names})
        figures = Figures(found, centre - 3 * sd, centre + 3 * sd, centre, sd, n)
        context.report(self.name, spec.key, status, figures, remark)
