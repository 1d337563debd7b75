"""The QC that a method demands of every series. What a series lacks gives a notice when it ends."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated

from pydantic import PlainValidator

from qcd.clock import span
from qcd.rules.checks import duplicate, spike
from qcd.rules.checks.base import Check, Claim, MethodKeys, Portion
from qcd.rules.engine.context import Context
from qcd.rules.records import Entry, Notice
from qcd.text import count, duration, listing, when_of
from qcd.values import PeriodOrOff, Section, Switch

if TYPE_CHECKING:
    from qcd.rules.plan import Plan


def _frequency(value: object) -> float | None:
    if value is None or value is False or value == "off":
        return None
    if value is True:
        return math.inf
    if not isinstance(value, int) or value < 1:
        raise ValueError(
            'write how many samples one serves, such as 20; true for one in each series; or "off"'
        )
    return value


Frequency = Annotated[float | None, PlainValidator(_frequency)]


class Requirements(Section):
    closing_check: Switch = False
    check_every: PeriodOrOff = None
    blank: Frequency = None
    method_blank: Frequency = None
    batch: Frequency = None
    spike: Frequency = None
    duplicate: Frequency = None


class Keys(MethodKeys):
    required: Requirements = Requirements()


_WORDS = {
    "blank": ("calibration blank", "calibration blanks"),
    "method_blank": ("method blank", "method blanks"),
    "batch": ("batch control (LCS or LFB)", "batch controls (LCS or LFB)"),
    "spike": ("spike", "spikes"),
    "duplicate": ("duplicate or spike duplicate", "duplicates or spike duplicates"),
}


@dataclass(slots=True)
class Tally:
    began: int = 0
    first_reading: int = 0
    seen: dict[str, int] = field(default_factory=dict)
    """By the key in `required`."""
    longest_gap: int = 0
    """In samples between two checks."""
    last_check: int = 0
    check_was_late: bool = False

    def add(self, kind: str) -> None:
        self.seen[kind] = self.seen.get(kind, 0) + 1


class Required(Check[Keys, Tally]):
    name = "required"
    title = "Required QC"
    keys = Keys
    memory = Tally
    forgets_at = "never"

    def runs(self, plan: "Plan") -> bool:
        return plan.can_vouch and self.settings(plan.method).required != Requirements()

    def on_injection(self, context: Context, entry: Entry, kind: str) -> None:
        tally, plan = self.remember(context), context.plan
        if not tally.first_reading:
            tally.began, tally.first_reading, tally.last_check = entry.time, entry.id, entry.time
        taken_for, key, _ = plan.classify(entry.sample, entry.type)
        if kind == "control" and key:
            spec = plan.specs[key]
            tally.add("blank" if spec.role == "check" and not spec.target else spec.role)
            tally.last_check = entry.time if key in plan.vouching else tally.last_check
        elif taken_for == "blank":
            tally.add("blank")
        elif kind == "sample":
            tally.longest_gap = max(tally.longest_gap, context.memory.series.samples_since_control)
            every = self.settings(plan.method).required.check_every
            tally.check_was_late |= bool(every and entry.time - tally.last_check > span(every))

    def claim(self, context: Context, name: str) -> Claim | None:
        """A method that demands spikes or duplicates knows both by name, also where nothing judges them."""
        required = self.settings(context.plan.method).required
        if not (required.spike or required.duplicate):
            return None
        return spike.CHECK.claim(context, name) or duplicate.CHECK.claim(context, name)

    def on_portion(self, context: Context, portion: Portion) -> None:
        self.remember(context).add("spike" if portion.relation == "spike" else "duplicate")
        is_duplicate = portion.relation == "duplicate"
        if not (duplicate.CHECK if is_duplicate else spike.CHECK).runs(context.plan):
            key = "duplicate.tolerance" if is_duplicate else "spike.added"
            context.notice("not_checked", f"{portion.entry.sample} could not be checked: set `{key}`.")

    def _lacks(self, context: Context) -> list[str]:
        tally, series, method = self.recall(context), context.memory.series, context.plan.method
        if not tally or not series.samples:
            return []
        required, lacks = self.settings(method).required, []
        if required.closing_check and series.samples_since_control:
            lacks.append(f"no control after its last {count(series.samples_since_control, 'sample')}")
        if (most := method.max_samples_between_controls) and tally.longest_gap > most:
            lacks.append(f"{tally.longest_gap} samples in a row without a control (at most {most})")
        if tally.check_was_late:
            lacks.append(f"more than {duration(required.check_every)} without a control")
        for kind, (one, many) in _WORDS.items():
            serves, seen = getattr(required, kind), tally.seen.get(kind, 0)
            if serves and seen < (needed := max(1, math.ceil(series.samples / serves))):
                lacks.append(f"{count(seen, one, many)} where {needed} are due" if seen else f"no {one}")
        return lacks

    def awaits_series_end(self, context: Context) -> bool:
        return bool(self._lacks(context))

    def on_series_end(self, context: Context) -> None:
        if (tally := self.recall(context)) and (lacks := self._lacks(context)):
            plan, samples = context.plan, count(context.memory.series.samples, "sample")
            message = (
                f"The run of {when_of(tally.began, plan.zone)} ({samples}) lacks QC that "
                f"{plan.method.preset or 'the method'} requires: it has {listing(lacks)}."
            )
            context.out.notices.append(
                Notice(context.mark.time, tally.began, "missing_qc", tally.first_reading, message)
            )
        self.forget(context)

    def on_new_settings(self, context: Context) -> None:
        if not self.runs(context.plan):
            self.forget(context)


CHECK = Required()
