"""Preparation batches: a control that was prepared with the samples answers for those, and for no others."""

from qcd.names import fold
from qcd.rules.engine import vouching
from qcd.rules.engine.brackets import Caveat, Sample
from qcd.rules.engine.context import Context, Failure
from qcd.rules.engine.memory import Batch, BatchFailure
from qcd.rules.records import Entry


def _present(context: Context, control: str, name: str | None) -> Batch | None:
    return next((b for b in context.memory.batches if (b.control, b.name) == (control, name)), None)


def name_of(entry: Entry) -> str | None:
    return fold(entry.annotation.batch) if entry.annotation and entry.annotation.batch else None


def _continues(context: Context, batch: Batch | None) -> bool:
    """Whether the present result belongs to that batch: it has its name, or it is an immediate repeat."""
    series = context.memory.series
    return bool(
        batch and batch.series == series.began and (batch.name or batch.samples_before == series.samples)
    )


def is_failing(context: Context, control: str, entry: Entry) -> bool:
    batch = _present(context, control, name_of(entry))
    return bool(batch and batch.failure and _continues(context, batch))


def judged(context: Context, control: str, entry: Entry, failure: BatchFailure | None) -> None:
    """Open a batch with a control's result, and make its samples suspect if that failed."""
    memory, series, name = context.memory, context.memory.series, name_of(entry)
    batch = before = _present(context, control, name)
    if not batch or not _continues(context, batch):
        if name:
            # A name that comes again with a new control is a new preparation.
            after = series.began if before else 0
        else:
            after = context.mark.ordinal if before and before.series == series.began else series.began
        batch = Batch(control, name, after, series.began, series.samples, entry.time)
        memory.batches = [
            other
            for other in memory.batches
            if other is not before and entry.time - other.time < vouching.BATCH_LIFE
        ]
        memory.batches.append(batch)
        context.state_may_change |= bool(before and before.failure)
        if failure and memory.incident and failure.signal.rule in memory.incident.failed_lately:
            # Another preparation has failed, which is news although the control is the same.
            memory.incident.failed_lately.remove(failure.signal.rule)
    if failure:
        batch.failure, batch.stands_in = failure, series.began
        everything = (sample for bracket in memory.brackets for sample in bracket.samples)
        samples = [s for s in everything if s.ordinal >= batch.after and (not name or s.batch == name)]
        firm = all(repeat.reading != entry.id for repeat in memory.repeats.values())
        _reach(context, failure, samples, firm, counts=True)


def add_sample(context: Context, sample: Sample) -> None:
    series = context.memory.series
    for batch in context.memory.batches:
        if not batch.failure:
            continue
        if batch.name:
            belongs = sample.batch == batch.name and sample.time - batch.time < vouching.BATCH_LIFE
        else:
            belongs = batch.series == series.began
        if belongs:
            anew, batch.stands_in = batch.stands_in != series.began, series.began
            _reach(context, batch.failure, [sample], firm=True, counts=anew)


def _reach(context: Context, failure: BatchFailure, samples: list[Sample], firm: bool, counts: bool) -> None:
    reached = []
    for sample in samples:
        if why := failure.exemption and failure.exemption.spares(sample):
            context.flag(sample.reading, Caveat("exempt", f"{failure.signal.message} {why}"))
            if failure.is_blank and sample.flag != "not_detected":
                context.flag(sample.reading, Caveat("blank", ""))
        else:
            reached.append(sample)
    context.failures.append(Failure(failure.signal, context.mark, firm, batch=reached, counts=counts))
    context.state_may_change = True


def standing(context: Context) -> BatchFailure | None:
    """The failure of a batch that is still being measured."""
    began = context.memory.series.began
    return next(
        (b.failure for b in reversed(context.memory.batches) if b.failure and b.stands_in == began), None
    )
