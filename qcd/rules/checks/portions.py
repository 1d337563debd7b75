"""What the checks of single samples share: how a QC row finds its sample, and how a failure flags that."""

import re
from functools import lru_cache
from typing import Literal

from qcd.model import Flag, Relation
from qcd.names import fold
from qcd.rules.censored import Interval
from qcd.rules.checks.base import Claim, Portion
from qcd.rules.engine.brackets import Caveat
from qcd.rules.engine.context import Consequence, Context, Figures
from qcd.rules.records import Entry
from qcd.values import Section


class SampleLimits(Section):
    action: Literal["fail", "warn", "flag"] = "fail"
    """`flag` qualifies the sample concerned, and changes no state."""


@lru_cache(maxsize=256)
def _expressions(patterns: tuple[str, ...]) -> list[re.Pattern[str]]:
    """The first `*` stands for the sample's name."""
    parts = (map(re.escape, re.split(r"\*+", fold(pattern))) for pattern in patterns)
    return [re.compile(".*".join(pieces).replace(".*", "(?P<sample>.*)", 1)) for pieces in parts]


def parent_by_name(name: str, patterns: tuple[str, ...]) -> str | None:
    for expression in _expressions(patterns):
        if match := expression.fullmatch(fold(name)):
            return match.groupdict().get("sample", "").strip()
    return None


def claim(
    context: Context, name: str, relation: Relation, configured: tuple[str, ...], usual: tuple[str, ...]
) -> Claim | None:
    """A `usual` pattern counts only where the series holds that sample: "Lake MS" may be a sample of its own."""
    if (parent := parent_by_name(name, configured)) is not None:
        return Claim(relation, parent)
    if (parent := parent_by_name(name, usual)) and context.sample_named(parent):
        return Claim(relation, parent)
    return None


def contents(context: Context, portion: Portion) -> tuple[Interval, Interval] | None:
    """The portion's content and its sample's. If they cannot be compared, a notice says why."""
    entry, parent = portion.entry, portion.parent
    if not portion.content:
        lack = "it has no number"
    elif not parent:
        lack = _why_no_original(context, entry)
    elif not parent.content:
        lack = "its original has no number"
    elif entry.annotation and entry.annotation.over_range:
        lack = "the instrument marked it over range"
    else:
        return portion.content, parent.content
    context.notice("not_checked", f"{entry.sample} could not be checked: {lack}.")
    return None


def _why_no_original(context: Context, entry: Entry) -> str:
    """For a QC row whose original is none of the series' samples. The file's link wins over the row's name."""
    plan, linked = context.plan, entry.annotation and entry.annotation.parent
    claims = filter(None, (check.claim(context, entry.sample) for check in plan.on_portion))
    original = linked or next((claim.parent for claim in claims), entry.sample)
    if control := plan.classify(original, "sample").control:
        return f"its original is the control {plan.name_of(control)}, not a sample"
    return "its original is not among the earlier samples of the series"


def subject(portion: Portion) -> str:
    """The row's name, with its sample's where it does not hold that."""
    name, parent = portion.entry.sample, portion.parent
    return f"{name} of {parent.name}" if parent and fold(parent.name) not in fold(name) else name


def report(
    context: Context,
    rule: str,
    limits: SampleLimits,
    figures: Figures,
    message: str,
    failed: tuple[int, Flag] | None,
) -> None:
    """`failed` names the reading to flag, and the flag. Without it, the finding is a pass."""
    if not failed:
        context.report(rule, None, "pass", figures, message)
        return
    status: Literal["fail", "warn"] = "fail" if limits.action == "fail" else "warn"
    context.report(rule, None, status, figures, message, Consequence(stands=limits.action != "flag"))
    reading, flag = failed
    context.flag(reading, Caveat(flag, message))
