"""All keys that govern verdicts: those of the engine, joined with those that each check declares."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field, create_model

from qcd.model import Role
from qcd.rules.checks import CHECKS
from qcd.rules.checks.base import ChartKeys, MethodKeys, TargetKeys
from qcd.rules.settings.charting import ChartingBase
from qcd.rules.settings.method import MethodBase
from qcd.rules.settings.target import TargetBase
from qcd.values import Name, Names, PeriodOrOff, Section

__all__ = ["Charting", "Control", "Method", "Target", "lacks"]


def _joined(name: str, level: type[Section], *bases: type[Section], **fields: Any) -> type[Section]:
    declared = dict.fromkeys(check.keys for check in CHECKS if issubclass(check.keys, level))
    return create_model(name, __base__=(*bases, *declared), **fields)


if TYPE_CHECKING:
    # mypy sees the engine's keys here, and a check's keys through that check's `settings`.
    Charting = ChartingBase
    Method = MethodBase
    Target = TargetBase
else:
    # Each model is bound to its own name, by which pickle finds it for a worker process.
    _actions = {check.name: (Literal[check.actions], check.actions[0]) for check in CHECKS if check.actions}
    Rules = create_model("Rules", __base__=Section, **_actions)
    Charting = _joined("Charting", ChartKeys, ChartingBase, rules=(Rules, Rules()))
    Target = _joined("Target", TargetKeys, Charting, TargetBase)
    Roles = create_model("Roles", __base__=Section, **dict.fromkeys(get_args(Role), (Target | None, None)))
    Method = _joined("Method", MethodKeys, Charting, MethodBase, roles=(Roles | None, None))


def lacks(target: Target) -> str | None:
    """Why no result could be judged by these keys, if so."""
    return target.lacks() or next(filter(None, (check.lacks(target) for check in CHECKS)), None)


def _as_text(value: object) -> object:
    return value if isinstance(value, dict | list) else str(value)


class Control(Target):
    """A control solution. Its target keys are defaults for its analytes; without `analytes`, for every analyte."""

    names: Names = ()
    instruments: Names = ("*",)
    lot: Annotated[str, BeforeValidator(_as_text)] | None = None
    every: PeriodOrOff = None
    analytes: dict[Name, Target] = Field(default_factory=dict)
