"""Settings worked out for one analyte, in the form the rules use."""

from copy import copy
from dataclasses import dataclass
from functools import lru_cache
from math import sqrt
from typing import NamedTuple
from zoneinfo import ZoneInfo

from qcd import units
from qcd.clock import day_bounds, span, ticks
from qcd.config.controls import Baseline, Target
from qcd.config.layers import Keys, method_keys, target_keys
from qcd.config.method import Method
from qcd.config.values import Margin
from qcd.model import Kind
from qcd.names import fold, pattern, precision


@dataclass(frozen=True, slots=True)
class Spec:
    """One control for one analyte, in the analyte's unit."""

    key: str
    lot: str | None
    target: float
    tolerance: float | None
    limits: tuple[float, float] | tuple[None, None]
    sd: float | None
    scale: float
    """From the unit in which `settings` are written to the analyte's."""
    settings: Target
    centre: float
    """Of the chart: the learned baseline, else the target."""
    centre_variance: float
    """In sd²: 1/n₀ for a centre learned from n₀ results, else 0."""
    result_sd: float | None
    """Of one result about the centre, so with the centre's own uncertainty."""
    has_rule_sets: bool


class Window(NamedTuple):
    """The results that a baseline is learned from. `until` is the first tick after its period."""

    since: int | None
    until: int | None
    results: int | None

    @property
    def name(self) -> str:
        return f"{self.since}/{self.until}/{self.results}"


def window_of(baseline: Baseline, book: Keys) -> Window:
    zone = ZoneInfo(book.get("timezone", "UTC"))
    since = ticks(day_bounds(baseline.since, zone)[0]) if baseline.since else None
    until = ticks(day_bounds(baseline.until, zone)[1]) if baseline.until else None
    return Window(since, until, baseline.results)


@dataclass(frozen=True, slots=True)
class Learner:
    """A control that learns its baseline. Without a configured target it has no `Spec` until it has learned."""

    key: str
    lot: str | None
    certified: float | None
    scale: float
    settings: Target
    window: Window

    @property
    def rests_on(self) -> object:
        """When any of this changes, the baseline is learned anew."""
        return self.lot, self.certified, self.window, self.settings.sd is None


def tidy(value: float) -> float:
    """Drop the noise of binary arithmetic, so that 50 + 10 % is 55."""
    return float(f"{value:.12g}")


def distance(margin: Margin, target: float, scale: float) -> float:
    return margin.around(target) if margin.relative else margin.size * scale


class Rulebook:
    """One instrument's settings during one period."""

    def __init__(self, keys: Keys) -> None:
        self.keys = keys
        self._plans: dict[str, Plan] = {}
        names = [(name, key) for key, control in keys["controls"].items() for name in control["names"]]
        names.sort(key=lambda pair: precision(pair[0]), reverse=True)
        self._patterns = [(pattern((name,)), key) for name, key in names]
        self.control_named = lru_cache(maxsize=2048)(self._control_named)

    def _control_named(self, sample: str) -> str | None:
        folded = fold(sample)
        return next((key for expression, key in self._patterns if expression.fullmatch(folded)), None)

    def plan(self, analyte: str) -> "Plan":
        if analyte not in self._plans:
            self._plans[analyte] = Plan(self, analyte)
        return self._plans[analyte]


class Plan:
    def __init__(self, book: Rulebook, analyte: str) -> None:
        keys = method_keys(book.keys, analyte)
        self.method = method = Method.model_validate(keys)
        self.ppm: str | None = book.keys["ppm"]
        self.gap = span(method.series_gap)
        self.repeat_within = span(method.repeat_within)
        self._control_named = book.control_named
        own_name = fold(method.internal_standard or "") == fold(analyte)
        self.by_ratio = method.uses_internal_standard and not own_name
        self.internal_standard = None if own_name else method.internal_standard
        self.strategy: str = method.strategy or ("internal" if self.by_ratio else "external")
        self.sample_factor = method.preparation_factor / method.recovery
        self.pairs_samples = method.spike.added is not None or method.duplicate.tolerance is not None

        written = {key: target_keys(control, keys, analyte) for key, control in book.keys["controls"].items()}
        targets = {key: Target.model_validate(own) for key, own in written.items() if own is not None}
        self.unit = method.unit or next((one.unit for one in targets.values() if one.unit), None)
        self.specs: dict[str, Spec] = {}
        self.learners: dict[str, Learner] = {}
        self.controls: dict[str, tuple[str | None, float | None]] = {}
        """Each one's lot and configured target."""
        self.windows: dict[str, list[Window]] = {}
        for key, one in targets.items():
            scale = self.factor(one.unit)
            if scale is None or one.lacks():
                continue
            lot, target = (
                book.keys["controls"][key]["lot"],
                None if one.target is None else tidy(one.target * scale),
            )
            self.controls[key] = lot, target
            if target is not None:
                self.specs[key] = _spec(key, lot, one, scale, target)
            if one.baseline:
                self.learners[key] = Learner(key, lot, target, scale, one, window_of(one.baseline, book.keys))
                self.windows[key] = [self.learners[key].window]
        for key, control in book.keys.get("foreseen", ()):
            baseline = Target.model_validate(target_keys(control, {}, analyte) or {}).baseline
            if key in self.controls and baseline and baseline.since:
                windows = [*self.windows.get(key, ()), window_of(baseline, book.keys)]
                self.windows[key] = list(dict.fromkeys(windows))
        self.slope_pair = self._slope_pair()

    def having_learned(self, baselines: dict[str, Keys]) -> "Plan":
        """With these controls' charts centred on what they have learned."""
        if not baselines:
            return self
        plan = copy(self)
        plan.specs = dict(self.specs)
        for key in sorted(baselines.keys() & self.learners.keys()):
            one, learned = self.learners[key], baselines[key]
            target = tidy(learned["mean"]) if one.certified is None else one.certified
            plan.specs[key] = _spec(key, one.lot, one.settings, one.scale, target, learned)
        plan.slope_pair = plan._slope_pair()
        return plan

    def factor(self, unit: str | None) -> float | None:
        """From `unit` to the analyte's. Where either is unknown, the number is taken as it stands."""
        if not unit or not self.unit or unit == self.unit:
            return 1.0
        return units.factor(unit, self.unit, self.ppm)

    def classify(self, sample: str, kind: Kind) -> tuple[Kind, str | None]:
        if kind == "standard":
            return kind, None
        if key := self._control_named(sample):
            return "control", key
        return kind, None

    def _slope_pair(self) -> tuple[Spec, Spec] | None:
        named = self.method.slope_controls
        specs = [spec for key, spec in self.specs.items() if not named or fold(key) in map(fold, named)]
        if not specs:
            return None
        low, high = (pick(specs, key=lambda spec: spec.target) for pick in (min, max))
        return (low, high) if low.target != high.target else None


def _spec(
    key: str, lot: str | None, settings: Target, scale: float, target: float, learned: Keys | None = None
) -> Spec:
    tolerance, sd = (
        tidy(distance(m, target, scale)) if m else None for m in (settings.tolerance, settings.sd)
    )
    limits = (None, None) if tolerance is None else (tidy(target - tolerance), tidy(target + tolerance))
    centre, variance = target, 0.0
    if learned:
        centre, variance = tidy(learned["mean"]), 1 / learned["n"]
        sd = sd or tidy(learned["sd"] * learned["widening"]) or None
    elif settings.baseline:
        sd = None
    result_sd = sd and sd * sqrt(1 + variance)
    rules = settings.rules
    sets = {rules.westgard, rules.nordtest, rules.ewma} != {"off"}
    return Spec(key, lot, target, tolerance, limits, sd, scale, settings, centre, variance, result_sd, sets)
