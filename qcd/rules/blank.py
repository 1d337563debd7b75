"""A blank must not read above its limit."""

import re

from qcd.rules.content import Lack
from qcd.rules.context import Context
from qcd.rules.plan import tidy
from qcd.rules.records import Entry
from qcd.text import number

_NOTHING_FOUND = re.compile(r"n\.? ?[ad]\.?|not (detected|found)|no peak|<\s*(lo[dq]|m?dl)", re.IGNORECASE)


def judge(context: Context, entry: Entry, found: float | Lack | None) -> None:
    settings = context.plan.method.blank
    limit = settings.limit
    assert limit is not None
    if isinstance(found, Lack):
        context.notice("not_checked", f"The blank {entry.sample} {found.cause}.")
        return
    qualifier = (entry.qualifier or "").strip()
    if found is not None:
        passed, reading = tidy(found) <= limit, context.amount(found)
    elif _shows_none(context, entry, qualifier, limit):
        passed, reading = True, f"“{qualifier}”"
    elif qualifier.startswith(">"):
        passed, reading = False, f"“{qualifier}”"
    else:
        context.notice(
            "not_checked", f"The blank {entry.sample} read “{qualifier}”, which its limit cannot judge."
        )
        return
    message = f"The blank {entry.sample} read {reading}, {'within' if passed else 'above'} its limit of {number(limit)}."
    context.report("blank", None, "pass" if passed else settings.action, found, None, limit, message=message)


def _shows_none(context: Context, entry: Entry, qualifier: str, limit: float) -> bool:
    """No peak is what a blank should give, and so is "less than" a value within the limit."""
    bound = re.fullmatch(r"<\s*(-?\d+(?:[.,]\d+)?)", qualifier)
    if bound and (scale := context.plan.factor(entry.unit)):
        return tidy(float(bound[1].replace(",", ".")) * scale) <= limit
    return _NOTHING_FOUND.fullmatch(qualifier) is not None
