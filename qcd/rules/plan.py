"""Settings worked out for one analyte, in the form the rules use."""

from collections.abc import Mapping
from copy import copy
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from qcd import units
from qcd.clock import WEEKDAYS, due_after, moment, span, ticks
from qcd.model import Kind
from qcd.names import fold, pattern, precision, squeezed
from qcd.rules.checks import CHECKS
from qcd.rules.checks.base import AnyCheck
from qcd.rules.records import Rule
from qcd.rules.settings.keys import Control, Method, Target, lacks
from qcd.rules.settings.layers import Keys, method_keys, only, target_keys, zone_of
from qcd.rules.spec import Learned, Learner, Solution, Spec, Window, make_spec, tidy, window_of

_DAY = span(timedelta(hours=24))


class Class(NamedTuple):
    """What a row is taken for."""

    kind: Kind
    control: str | None = None
    meant: str | None = None
    """The control's name from which the row's differs only in punctuation."""


class Material(NamedTuple):
    """What a control is configured to be. With another, its charts start afresh."""

    lot: str | None
    target: float | None


class Rulebook:
    """One instrument's settings during one period."""

    def __init__(self, keys: Keys) -> None:
        self.keys = keys
        self._plans: dict[str, Plan] = {}
        names = [(name, key) for key, control in keys["controls"].items() for name in control["names"]]
        names.sort(key=lambda pair: precision(pair[0]), reverse=True)
        self._patterns = [(pattern((name,)), key) for name, key in names]
        self._squeezed = {squeezed(name): name for name, _ in names if "*" not in name}
        self.classify = lru_cache(maxsize=4096)(self._classify)

    def _classify(self, sample: str, kind: Kind) -> Class:
        if kind == "standard":
            return Class(kind)
        if key := self.control_named(sample):
            return Class("control", key)
        return Class(kind, None, self._squeezed.get(squeezed(sample)))

    def control_named(self, sample: str) -> str | None:
        folded = fold(sample)
        return next((key for expression, key in self._patterns if expression.fullmatch(folded)), None)

    def name_of(self, control: str) -> str:
        """What people call a control: its first name, as on the vial. `control` is its key."""
        names = self.keys["controls"].get(control, {}).get("names") or [control]
        return " ".join(names[0].replace("*", " ").split()).strip("_-") or control

    def plan(self, analyte: str) -> "Plan":
        if analyte not in self._plans:
            self._plans[analyte] = Plan(self, analyte)
        return self._plans[analyte]


class Plan:
    """One analyte's method, its controls, and the checks that run for them."""

    checks = CHECKS
    longest_run = _DAY

    def __init__(self, book: Rulebook, analyte: str) -> None:
        keys = method_keys(book.keys, analyte)
        self.method = method = Method.model_validate(keys)
        self.ppm: str | None = book.keys["ppm"]
        self.learns_by_run = book.keys.get("baselines") == "by_run"
        self.zone = zone_of(book.keys)
        self.gap = span(method.series_gap)
        self.classify, self.name_of = book.classify, book.name_of
        self.is_internal_standard = is_internal_standard = fold(method.internal_standard or "") == fold(
            analyte
        )
        self.by_content = method.judge == "content"
        self.by_ratio = method.uses_internal_standard and not is_internal_standard
        self.internal_standard = None if is_internal_standard else method.internal_standard
        self.strategy: str = method.strategy or ("internal" if self.by_ratio else "external")
        self.sample_factor = method.preparation_factor / method.recovery

        written = {key: target_keys(control, keys, analyte) for key, control in book.keys["controls"].items()}
        targets = {
            key: Target.model_validate(merged) for key, merged in written.items() if merged is not None
        }
        self.unit = method.unit or next((target.unit for target in targets.values() if target.unit), None)
        self.controls: dict[str, Material] = {}
        self.specs: dict[str, Spec] = {}
        self.learners: dict[str, Learner] = {}
        self.windows: dict[str, list[Window]] = {}
        for key, settings in targets.items():
            self._add_control(key, book.keys["controls"][key]["lot"], settings)
        for key, control in book.keys.get("foreseen", ()):
            baseline = Target.model_validate(target_keys(control, {}, analyte) or {}).baseline
            if key in self.controls and baseline and baseline.since:
                windows = [*self.windows.get(key, ()), window_of(baseline, self.zone)]
                self.windows[key] = list(dict.fromkeys(windows))
        self.has_batches = any(targets[key].role in ("batch", "method_blank") for key in self.controls)
        checks = [key for key in self.controls if targets[key].role == "check"]
        self.vouching = checks or [key for key in self.controls if targets[key].role == "batch"]
        """The controls that vouch for results and pair for the slope."""
        self.control_names = [name for key in self.vouching for name in book.keys["controls"][key]["names"]]
        periods = [
            Control.model_validate(only(book.keys["controls"][key], ["every"])).every for key in self.vouching
        ]
        self.every = min(filter(None, periods)) if periods and all(periods) else None
        """Where each check has a period, the shortest: controls then vouch for that long, across series."""
        self._days_off = {
            day if day in WEEKDAYS else date.fromisoformat(day) for day in book.keys.get("days_off", ())
        }
        self._choose_checks()

    def repeat_within(self, spec: Spec) -> int | None:
        """How soon a passing repeat overturns this control's single failure; None if none does."""
        written = "repeat_within" in spec.settings.model_fields_set
        period = spec.settings.repeat_within if written else self.method.repeat_within
        return None if period is None else span(period)

    def vouches_until(self, time: int) -> int:
        """The latest time that is near enough to `time` for a control to vouch for a sample."""
        if not self.every:
            return time + _DAY
        due = self._days_off and due_after(moment(time), self.every, self._days_off, self.zone)
        return ticks(due) if due else time + span(self.every)

    @property
    def why_nothing_vouches(self) -> str:
        if any(key in self.learners for key in self.vouching):
            return "Its control has no limits until it has learned its baseline."
        return (
            "No control with the role of a check is configured for this analyte; add one to have it judged."
        )

    def cleared_by_controls(self, rule: Rule) -> bool:
        """Whether passing controls can end this rule's call for a recalibration."""
        return self.method.clears == "controls" and rule.name in ("control", "slope")

    def _add_control(self, key: str, lot: str | None, settings: Target) -> None:
        scale = self.factor(settings.unit)
        if scale is None or lacks(settings):
            return
        target = None if settings.nominal is None else tidy(settings.nominal * scale)
        self.controls[key] = Material(lot, target)
        if target is not None:
            self.specs[key] = make_spec(Solution(key, lot, settings, scale, self.zone), target)
        if settings.baseline:
            window = window_of(settings.baseline, self.zone)
            self.learners[key] = Learner(key, lot, target, scale, settings, window)
            self.windows[key] = [window]

    def _choose_checks(self) -> None:
        self.can_vouch = any(key in self.specs and self.specs[key].has_limits for key in self.vouching)
        self.running = {
            Rule(check.name, control): check for check in CHECKS for control in check.subjects(self)
        }
        """What can still give a finding, in the order of `CHECKS`."""
        self.on_blank, self.on_sample = self._having("on_blank"), self._having("on_sample")
        self.on_injection, self.on_calibration = self._having("on_injection"), self._having("on_calibration")
        self.on_portion = self._having("on_portion")
        self.on_control = {key: self._having("on_control", key) for key in self.specs}

    def _having(self, hook: str, control: str | None = None) -> list[AnyCheck]:
        return [
            check
            for rule, check in self.running.items()
            if rule.control in (None, control) and check.has(hook)
        ]

    def having_learned(self, baselines: Mapping[str, Learned]) -> "Plan":
        """This plan with these controls' charts centred on what they have learned."""
        if not baselines:
            return self
        plan = copy(self)
        plan.specs = dict(self.specs)
        for key in sorted(baselines.keys() & self.learners.keys()):
            learner, learned = self.learners[key], baselines[key]
            target = tidy(learned.mean) if learner.certified is None else learner.certified
            plan.specs[key] = make_spec(
                Solution(key, learner.lot, learner.settings, learner.scale, self.zone), target, learned
            )
        plan._choose_checks()
        return plan

    def factor(self, unit: str | None) -> float | None:
        """From `unit` to the analyte's. Where either is unknown, the number is taken as it stands."""
        if not unit or not self.unit or unit == self.unit:
            return 1.0
        return units.factor(unit, self.unit, self.ppm)
