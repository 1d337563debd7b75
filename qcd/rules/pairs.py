"""Duplicates and spikes: samples that are judged against an original earlier in the same series."""

from qcd.names import fold
from qcd.rules import recovery
from qcd.rules.context import SLACK, Context
from qcd.rules.records import Entry

_REMEMBERED = 500


def judge(context: Context, entry: Entry, found: float | None) -> None:
    method, originals = context.plan.method, context.memory.originals
    name = fold(entry.sample)
    for wanted, suffix, check in (
        (method.spike.added, fold(method.spike.suffix), recovery.judge_spike),
        (method.duplicate.tolerance, fold(method.duplicate.suffix), _judge_duplicate),
    ):
        if wanted and name.endswith(suffix):
            original = originals.get(name.removesuffix(suffix).rstrip())
            if found is None or original is None:
                lack = (
                    "it has no number"
                    if found is None
                    else "its original has no number earlier in the series"
                )
                context.notice("not_checked", f"{entry.sample} could not be checked: {lack}.")
            else:
                check(context, entry, found, original)
            return
    originals.pop(name, None)
    if found is not None:
        originals[name] = found
        if len(originals) > _REMEMBERED:
            del originals[next(iter(originals))]


def _judge_duplicate(context: Context, entry: Entry, found: float, original: float) -> None:
    limits = context.plan.method.duplicate
    assert limits.tolerance
    mean = (found + original) / 2
    if limits.above is not None and mean <= limits.above:
        return
    difference, most = found - original, limits.tolerance.around(mean)
    message = (
        f"{entry.sample} differs from its original by {context.amount(abs(difference))} "
        f"(limit {context.amount(most)})."
    )
    status = "pass" if abs(difference) <= most * SLACK else limits.action
    context.report("duplicate", None, status, difference, -most, most, 0.0, message=message)
