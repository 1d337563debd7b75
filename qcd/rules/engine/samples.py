"""Take a sample's result: as a result to be vouched for, or as a portion of another that checks it."""

from qcd.model import from_fields
from qcd.names import fold
from qcd.rules import censored
from qcd.rules.checks.base import Claim, Lack, Portion
from qcd.rules.engine import batches, content, incidents, series, vouching
from qcd.rules.engine.brackets import Caveat, Sample
from qcd.rules.engine.context import Context
from qcd.rules.records import Entry, Label

_CHECKING = ("duplicate", "spike", "spike_duplicate")
_ORIGINALS_KEPT = 200


def take(context: Context, entry: Entry, found: float | Lack | None) -> Label:
    plan = context.plan
    number = None if isinstance(found, Lack) else found
    by_line = content.second_opinion(context, entry)
    place = content.place_in_range(context, entry, number, by_line)
    if isinstance(by_line, float) and not place and plan.strategy != "standard_addition":
        content.compare_with_line(context, entry, by_line, plan.sample_factor)
    if (entry.annotation or plan.on_portion) and (claim := _claim(context, entry)):
        _portion(context, entry, number, claim)
    else:
        _result(context, entry, found, place)
    return from_fields(Label, ("sample", None, number, place))


def _claim(context: Context, entry: Entry) -> Claim | None:
    """What a QC row is, and to which sample it belongs: by the file's own word, else by its name."""
    claims = (check.claim(context, entry.sample) for check in context.plan.on_portion)
    by_name, said = next(filter(None, claims), None), entry.annotation
    if said and said.relation in _CHECKING:
        return Claim(said.relation, said.parent or (by_name.parent if by_name else entry.sample))
    return Claim(by_name.relation, said.parent) if by_name and said and said.parent else by_name


def _portion(context: Context, entry: Entry, found: float | None, claim: Claim) -> None:
    portion = Portion(
        claim.relation, entry, content.interval_of(context, entry, found), context.sample_named(claim.parent)
    )
    for check in context.plan.on_portion:
        check.on_portion(context, portion)


def _result(context: Context, entry: Entry, found: float | Lack | None, place: str | None) -> None:
    memory, method = context.memory, context.plan.method
    series.sample(context, entry)
    flag, lack = place and f"{place}_range", None
    low = high = None
    if isinstance(found, float):
        low = high = found
        if place != "above":
            if method.detection_limit and found < method.detection_limit * entry.dilution:
                flag = "not_detected"
            elif method.reporting_limit and found < method.reporting_limit * entry.dilution:
                flag = "below_range"
        if not context.plan.unit and context.unit not in memory.sample_units:
            content.note_unit(context, entry)
    elif isinstance(found, Lack):
        lack = f"It {found.cause}."
        if found.kind == "wrong_unit":
            context.notice_once("wrong_unit", f"{entry.sample} {found.cause}, so it is unchecked.", "sample")
    else:
        if interval := content.interval_of(context, entry, None):
            low, high = interval.low, None if place == "above" else interval.high
        if censored.is_not_detected(entry.qualifier or ""):
            flag = "not_detected"
        elif not place:
            lack = f"It read “{entry.qualifier}” instead of a number."
    said = entry.annotation
    batch = fold(said.batch) if said and said.batch else None
    memory.has_links |= bool(said and said.parent)
    sample = from_fields(
        Sample, (entry.id, entry.time, context.mark.ordinal, entry.sample, low, high, flag, batch)
    )
    vouching.add_sample(context, sample)
    if flag == "above_range" or memory.series.above_range:
        _compare_with_original(context, entry, sample)
    if lack:
        context.flag(entry.id, Caveat(None, lack))
    if memory.series.advisory and entry.time <= memory.series.advisory_until:
        context.flag(entry.id, Caveat("advisory", memory.series.advisory))
    if memory.batches:
        batches.add_sample(context, sample)
    if memory.incident:
        incidents.add_sample(context, memory.incident, sample)
    for check in context.plan.on_sample:
        check.on_sample(context, entry, found if isinstance(found, float) else None)


def _compare_with_original(context: Context, entry: Entry, sample: Sample) -> None:
    """Flag a repeat that finds next to nothing where its original was above the range, since it will replace that."""
    above, name = context.memory.series.above_range, fold(sample.name)
    parent = entry.annotation and entry.annotation.parent
    original = above.get(fold(parent)) if parent else None
    if original is None and context.plan.method.unique_names:
        original = above.get(name)
    if sample.flag == "above_range":
        if sample.low:
            above[name] = sample.low
            if len(above) > _ORIGINALS_KEPT:
                del above[next(iter(above))]
        return
    above.pop(name, None)
    if not original or (sample.low is None and not sample.flag):
        return
    # Not every file has multiplied its dilution into the content.
    if (sample.flag or entry.dilution > 1) and (sample.high or 0) * (
        1 if sample.flag else entry.dilution
    ) < original / 2:
        reason = (
            f"It contradicts its original, which was above the range at {context.amount(original)}. "
            "Check the dilution, and that it is the same sample."
        )
        context.flag(sample.reading, Caveat("duplicate", reason))
