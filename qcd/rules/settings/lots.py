"""Lots and targets that were recorded by a person, laid over the configured ones."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

from qcd.names import fold
from qcd.rules.settings.layers import Keys, merged, target_keys


class Revision(NamedTuple):
    """A whole rulebook, or one control's new lot, and the time from which it holds."""

    since: int
    kind: Literal["rulebook", "lot"]
    data: Keys


class Edition(NamedTuple):
    """A rulebook, and the time from which it holds."""

    since: int
    book: Keys


Editions = list[Edition]


class _Value(NamedTuple):
    """The lot's name, where `analyte` is None, or one of an analyte's numbers."""

    since: int
    until: int | None
    control: str
    analyte: str | None
    key: str
    value: Any


def _configured(book: Keys, control: str, analyte: str | None, key: str) -> object:
    """A recorded number gives way when the configuration changes that number, or the analyte's target."""
    written = book["controls"].get(control, {})
    keys = {} if analyte is None else target_keys(written, {}, analyte) or {}
    return keys.get("target"), keys.get(key)


def _values(revisions: Sequence[Revision], index: int) -> Iterator[_Value]:
    since, _, data = revisions[index]
    control = data["control"]
    then = next(revision.data for revision in reversed(revisions[:index]) if revision.kind == "rulebook")
    later = [revision for revision in revisions[index:] if revision.kind == "rulebook"]
    # Writing the recorded lot's own name into the configuration must not bring the old target back.
    lots = then["controls"].get(control, {}).get("lot"), *filter(None, [data["lot"]])
    recorded: list[tuple[str | None, str, Any]] = [(None, "lot", data["lot"])] if data["lot"] else []
    recorded += [(analyte, *pair) for analyte, keys in data["analytes"].items() for pair in keys.items()]
    for analyte, key, value in recorded:
        before = _configured(then, control, analyte, key)
        ends = (
            revision.since
            for revision in later
            if revision.data["controls"].get(control, {}).get("lot") not in lots
            or _configured(revision.data, control, analyte, key) != before
        )
        yield _Value(since, next(ends, None), control, analyte, key, value)


def _changed(control: Keys, value: _Value) -> Keys:
    if value.analyte is None:
        return {**control, value.key: value.value}
    analytes = dict(control.get("analytes") or {"*": {}})
    name = next((name for name in analytes if fold(name) == fold(value.analyte)), value.analyte)
    analytes[name] = merged(analytes.get(name, {}), {value.key: value.value})
    return {**control, "analytes": analytes}


def laid_over(editions: Editions, revisions: Sequence[Revision]) -> Editions:
    """Of two recorded values, the one that begins later wins, whichever was recorded first."""
    values = [
        value
        for i, revision in enumerate(revisions)
        if revision.kind == "lot"
        for value in _values(revisions, i)
    ]
    values.sort(key=lambda value: value.since)
    starts = [start for start, _ in editions]
    result = []
    for start in sorted(
        {*starts, *(time for value in values for time in (value.since, value.until) if time is not None)}
    ):
        book = editions[bisect_right(starts, start) - 1].book
        controls = dict(book["controls"])
        for value in values:
            if (
                value.control in controls
                and value.since <= start
                and (value.until is None or start < value.until)
            ):
                controls[value.control] = _changed(controls[value.control], value)
        result.append(Edition(start, {**book, "controls": controls}))
    return result
