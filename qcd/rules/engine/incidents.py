"""Open, widen and resolve an incident, and work out which samples its failures reach."""

from qcd.model import State
from qcd.rules.checks import check_named
from qcd.rules.engine.brackets import Caveat, Sample
from qcd.rules.engine.context import Context, Failure
from qcd.rules.engine.memory import Exemption, Signal
from qcd.rules.records import Fault, Incident, Mark, ReachedBatch, Spared, Stretch, earlier

OVERTURNED = "A repeat passed, so the control solution was at fault and not the instrument."
UNSEEN = "A later series opened with the failed checks passing. No recalibration was seen."
_PASSED_AGAIN = "The check that failed has passed again."
_BATCH_OVER = "The preparation batch has ended. Its samples stay suspect."

_STOP = "Stop measuring samples. Recalibrate or readjust the instrument, then "
_PREPARE_AGAIN = (
    "Do not release this preparation batch: find the cause, and prepare its samples again. "
    "The instrument needs no recalibration for this."
)


def advice(context: Context, signal: Signal) -> str:
    """What to do about a failure, on this instrument."""
    spec = context.plan.specs.get(signal.rule.control or "")
    if spec and spec.opens_batches:
        return _PREPARE_AGAIN
    call = context.memory.calls_for_recalibration
    if not call or not (signal.recalibrate or signal is call):
        return check_named(signal.rule.name).advice
    if context.plan.cleared_by_controls(call.rule):
        return f"{_STOP}begin the next series with the controls. To go on in this one, record it with `qcd readjusted`."
    if not context.memory.shows_calibrations:
        return (
            f"{_STOP}record that on the instrument's page or with `qcd readjusted`, since its files have shown "
            "no calibration, and measure a control."
        )
    return f"{_STOP}measure a control."


def update(context: Context, standing: Signal | None, stopped: bool) -> None:
    """`standing` is the gravest failure now. `stopped` says that it is the instrument's, not a batch's."""
    memory, mark = context.memory, context.mark
    if standing:
        gravity: State = "recalibrate" if memory.calls_for_recalibration else "check"
        incident = memory.incident = memory.incident or Incident(mark, mark, gravity, standing.message)
        if gravity == "recalibrate" and incident.worst != gravity:
            incident.worst, incident.worsened, incident.worsened_by = gravity, mark.time, standing.message
        incident.rule, incident.cause = standing.rule.name, standing.message
        incident.advice = advice(context, standing)
        for failure in context.failures:
            _add(context, incident, failure)
    assert memory.incident
    incident = memory.incident
    if incident.stopped and not stopped and (memory.verified or context.retired):
        incident.stopped = False
        suspend(context)
    if not standing and not incident.stopped:
        incident.resolved, incident.outcome = mark, _outcome(context, incident)
        context.out.incidents.append(incident)
        memory.incident = None


def suspend(context: Context) -> None:
    """From the present event on, no sample is suspect of the open incident's stop."""
    incident = context.memory.incident
    if incident and incident.stretches and not incident.stretches[-1].until:
        incident.stretches[-1].until = context.mark


def carry_on(context: Context) -> None:
    """After a time out of service, a stop that still stands reaches samples again."""
    incident = context.memory.incident
    if incident and incident.stopped and incident.stretches[-1].until:
        incident.stretches.append(Stretch(context.mark, incident.cause))


def _add(context: Context, incident: Incident, failure: Failure) -> None:
    signal = failure.signal
    incident.failures += failure.counts
    incident.firm |= failure.firm
    is_new = failure.counts and signal.rule not in incident.failed_lately
    if is_new and not (failure.overturned and incident.faults):
        incident.failed_lately.append(signal.rule)
        incident.faults.append(
            Fault(
                context.mark.time,
                *signal.rule,
                signal.message,
                advice(context, signal),
                failure.batch is not None,
            )
        )
    if failure.batch is None:
        _stop(context, incident, failure)
        return
    if not incident.batches or incident.batches[-1].cause != signal.message:
        incident.batches.append(ReachedBatch(signal.message, []))
    incident.batches[-1].readings.extend(sample.reading for sample in failure.batch)
    for sample in failure.batch[:1]:
        incident.suspects_after = earlier(incident.suspects_after, Mark(sample.time, 0, sample.ordinal - 1))


def _stop(context: Context, incident: Incident, failure: Failure) -> None:
    after, exemption, cause = failure.suspects_after, failure.exemption, failure.signal.message
    incident.stopped, incident.suspects_after = True, earlier(incident.suspects_after, after)
    still_spared = (
        {
            sample.reading
            for bracket in context.memory.brackets
            for sample in bracket.samples
            if exemption.spares(sample)
        }
        if exemption
        else set()
    )
    incident.spared = [
        spared
        for spared in incident.spared
        if spared.ordinal <= after.ordinal or spared.reading in still_spared
    ]
    if exemption:
        for bracket in context.memory.brackets:
            for sample in bracket.samples:
                if sample.ordinal > after.ordinal and not any(
                    s.holds(sample.ordinal) for s in incident.stretches
                ):
                    _spare(context, incident, sample, cause, exemption, closes=True)
    if not incident.stretches or incident.stretches[-1].until:
        incident.stretches.append(Stretch(after, cause, spares_not_detected=True))
    elif not failure.overturned and _was_recalibrated_within(
        context, before := incident.stretches[-1], after
    ):
        # The samples from here on are suspect of this failure, not of one under the calibration before.
        before.until = context.mark
        incident.stretches.append(Stretch(after, cause, None, before.spares_not_detected, continues=True))
    stretch = incident.stretches[-1]
    stretch.after = earlier(stretch.after, after)
    stretch.spares_not_detected &= bool(exemption and exemption.not_detected)


def _was_recalibrated_within(context: Context, stretch: Stretch, after: Mark) -> bool:
    """Whether the stretch began before the last recalibration, and a failure that reaches back to `after` did not."""
    return stretch.after.ordinal < context.memory.recalibrated.ordinal <= after.ordinal


def add_sample(context: Context, incident: Incident, sample: Sample) -> None:
    """A sample is measured while the incident is open."""
    if incident.stopped and (stretch := incident.stretches[-1]).spares_not_detected:
        _spare(context, incident, sample, stretch.cause, Exemption(not_detected=True), closes=False)


def _spare(
    context: Context, incident: Incident, sample: Sample, cause: str, exemption: Exemption, closes: bool
) -> None:
    if why := exemption.spares(sample):
        incident.spared.append(Spared(sample.reading, sample.ordinal))
        context.flag(sample.reading, Caveat("exempt", f"{cause} {why}", closes))


def _outcome(context: Context, incident: Incident) -> str:
    if context.reason and (context.retired or context.reason == UNSEEN):
        return context.reason
    if not incident.stretches:
        return _BATCH_OVER
    if context.reason == OVERTURNED and incident.firm:
        return _PASSED_AGAIN
    if context.memory.recalibrated.ordinal > incident.opened.ordinal or incident.worst == "recalibrate":
        return "A control passed after the recalibration."
    return context.reason or _PASSED_AGAIN
