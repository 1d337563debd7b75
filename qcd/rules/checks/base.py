"""What a check declares, and the events that it can act on."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, NamedTuple, TypeAlias, TypeVar, cast

from qcd.model import NoticeKind, Relation
from qcd.rules.censored import Interval
from qcd.rules.curves import Points
from qcd.rules.engine.brackets import Sample
from qcd.rules.engine.context import Context
from qcd.rules.engine.memory import ANALYTE, InForce, Signal
from qcd.rules.records import Entry
from qcd.rules.settings.charting import ChartingBase
from qcd.rules.settings.method import MethodBase
from qcd.rules.settings.target import TargetBase
from qcd.rules.spec import Spec
from qcd.values import Section

if TYPE_CHECKING:
    from qcd.rules.plan import Material, Plan

Action = Literal["off", "warn", "fail"]


class MethodKeys(Section):
    """Base of a check's keys that are set on the lab, an instrument or an analyte."""


class TargetKeys(Section):
    """Base of a check's keys that are set on a control or its analyte."""


class ChartKeys(Section):
    """Base of a check's keys that can be set at every level."""


class Limits(Section):
    """Base of an optional check's table, such as `blank = { limit = 0.1, action = "warn" }`."""

    action: Literal["fail", "warn"] = "fail"


class Lack(NamedTuple):
    """Why a reading has no found content."""

    kind: NoticeKind
    cause: str


class ControlResult(NamedTuple):
    """A control's number that counts: no repeat has overturned it."""

    spec: Spec
    entry: Entry
    found: float


class Claim(NamedTuple):
    """What a QC row is, and the name of its sample."""

    relation: Relation
    parent: str


class Portion(NamedTuple):
    """A duplicate or a spike: a QC row, which checks a sample and is no result itself."""

    relation: Relation
    entry: Entry
    content: Interval | None
    parent: Sample | None


class NewCalibration(NamedTuple):
    calibration: InForce
    points: Points
    before: InForce | None
    refusal: str | None = None
    """Why its standards give no curve that may be used."""


class Recalibration(NamedTuple):
    readjustment: bool
    remedy: bool
    """It answers a failure, or it is a readjustment that answers a warning. Any other is routine."""


class Mistake(NamedTuple):
    """Keys that are each right by themselves, and wrong together."""

    key: str
    complaint: str


K = TypeVar("K", bound=Section)
M = TypeVar("M")


class Check(Generic[K, M]):
    """One rule, with its keys `K` and its memory `M`. It acts through the `on_…` methods that it overrides."""

    name: ClassVar[str]
    """The `rule` of its findings."""
    title: ClassVar[str]
    advice: ClassVar[str] = (
        "Stop releasing results. Check the instrument and the control material, then measure a fresh control."
    )
    """What to do when it has failed without calling for a recalibration."""
    explanation: ClassVar[str] = "Each value against its limits."
    """Under its chart."""
    keys: ClassVar[type[Section]] = Section
    actions: ClassVar[tuple[Action, ...]] = ()
    """The choices for the key `rules.NAME`, the default first."""
    memory: ClassVar[type | None] = None
    """A dataclass, of which one is kept for each control, or for the analyte."""
    forgets_at: ClassVar[Literal["series", "recalibration", "remedy", "never"]] = "recalibration"
    """When its memory is dropped; each includes those after it. A control's is also dropped with a new lot or target."""
    outlasts_recalibration: ClassVar[bool] = False
    """Its warning still stands after a recalibration."""
    about_the_line: ClassVar[bool] = False
    """Its finding stands as long as the line does, so also after a readjustment."""
    about_one_reading: ClassVar[bool] = True
    """False where a finding's reading is only the last of several that gave it."""
    warns_of_progress: ClassVar[bool] = False
    """Its warning says how far something has got, and gives way to any other."""
    explains_a_pass: ClassVar[bool] = False
    """Its passes are events that their numbers do not describe."""

    def subjects(self, plan: "Plan") -> Iterable[str | None]:
        """The controls for which it runs, or None for the analyte as a whole."""
        return [None] if self.runs(plan) else []

    def runs(self, plan: "Plan") -> bool:
        """Whether the analyte's settings switch it on."""
        raise NotImplementedError

    def mistakes(self, method: MethodBase) -> Iterator[Mistake]:
        """What is wrong between its keys."""
        return iter(())

    def named_controls(self, method: MethodBase) -> tuple[str, ...]:
        """The keys of the controls that its settings name."""
        return ()

    def lacks(self, control: TargetBase) -> str | None:
        """Why a control with these keys cannot be judged, if so."""
        return None

    def settings(self, section: ChartingBase) -> K:
        """Its own keys in `plan.method` or `spec.settings`, whose class derives from `keys`."""
        return cast("K", section)

    def action(self, section: ChartingBase) -> Action:
        action: Action = getattr(section.rules, self.name)
        return action

    def remembered(self, context: Context) -> dict[str, M]:
        """All its memories, by control."""
        return cast("dict[str, M]", context.memory.checks.setdefault(self.name, {}))

    def recall(self, context: Context, control: str | None = None) -> M | None:
        return self.remembered(context).get(control or ANALYTE)

    def remember(self, context: Context, control: str | None = None) -> M:
        """Its memory for a control or for the analyte, begun with its defaults if there is none."""
        try:
            return context.memory.checks[self.name][control or ANALYTE]  # type: ignore[return-value]
        except KeyError:
            assert self.memory
            begun: M = self.memory()
            self.remembered(context)[control or ANALYTE] = begun
            return begun

    def forget(self, context: Context, control: str | None = None) -> None:
        """Drop one control's memory, or all."""
        if control:
            context.memory.checks.get(self.name, {}).pop(control, None)
        else:
            context.memory.checks.pop(self.name, None)

    def has(self, hook: str) -> bool:
        return getattr(type(self), hook) is not getattr(Check, hook)

    def on_control(self, context: Context, result: ControlResult) -> None:
        """Judge a control's result."""

    def on_blank(self, context: Context, entry: Entry, content: Interval | Lack | None) -> None:
        """Judge a blank. `content` is None where a qualifier says nothing of it."""

    def on_sample(self, context: Context, entry: Entry, found: float | None) -> None:
        """Judge a sample."""

    def claim(self, context: Context, name: str) -> Claim | None:
        """Say so if a row of this name is a portion for `on_portion`."""
        return None

    def on_portion(self, context: Context, portion: Portion) -> None:
        """Judge a duplicate or a spike."""

    def on_injection(self, context: Context, entry: Entry, kind: str) -> None:
        """Judge any reading that counts, other than a standard."""

    def on_calibration(self, context: Context, new: NewCalibration) -> None:
        """Judge a calibration that has just come into force."""

    # The rest keep the memory in order, and are called whether or not the check runs.

    def awaits_series_end(self, context: Context) -> bool:
        """Whether its end would bring a notice or a finding. The clock then ends the series if no reading does."""
        return False

    def on_run_end(self, context: Context) -> None:
        """No more results of this run can come. It may be called again, and comes before `on_series_end`."""

    def on_series_end(self, context: Context) -> None:
        if self.forgets_at == "series":
            self.forget(context)

    def on_recalibration(self, context: Context, event: Recalibration) -> None:
        if self.forgets_at in ("series", "recalibration") or (self.forgets_at == "remedy" and event.remedy):
            self.forget(context)

    def on_new_centre(self, context: Context, control: str) -> None:
        """A control's chart has another centre."""

    def on_new_material(self, context: Context, control: str, new: "Material | None") -> None:
        """A control has another lot or target, or is gone. `context.plan` is still the old one."""
        self.forget(context, control)

    def on_new_settings(self, context: Context) -> None:
        """`context.plan` has changed."""

    def withdraw(self, context: Context, signal: Signal, reason: str) -> None:
        """Its standing finding no longer applies under the new settings."""
        context.clear(signal)


AnyCheck: TypeAlias = Check[Any, Any]


class ChartCheck(Check[K, M]):
    """A rule on the chart of each control that has an sd."""

    def subjects(self, plan: "Plan") -> Iterable[str]:
        return [key for key, spec in plan.specs.items() if spec.sd and self.action(spec.settings) != "off"]

    def status(self, spec: Spec) -> Literal["fail", "warn"]:
        """Of a signal. Only a check's chart can stop the instrument."""
        return "fail" if spec.role == "check" and self.action(spec.settings) == "fail" else "warn"

    def on_new_centre(self, context: Context, control: str) -> None:
        self.forget(context, control)

    def on_new_settings(self, context: Context) -> None:
        if self.forgets_at == "remedy":
            for control in self.remembered(context).keys() - {ANALYTE, *self.subjects(context.plan)}:
                self.forget(context, control)
