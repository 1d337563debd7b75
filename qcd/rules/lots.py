"""Lots and targets that were recorded by a person, laid over the configured ones."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

from qcd.config.layers import Keys, merged, target_keys
from qcd.names import fold


class Revision(NamedTuple):
    """A whole rulebook, or one control's new lot, and the time from which it holds."""

    since: int
    kind: Literal["rulebook", "lot"]
    data: Keys


Editions = list[tuple[int, Keys]]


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
    own = book["controls"].get(control, {})
    keys = {} if analyte is None else target_keys(own, {}, analyte) or {}
    return keys.get("target"), keys.get(key)


def _values(revisions: Sequence[Revision], index: int) -> Iterator[_Value]:
    since, _, data = revisions[index]
    control = data["control"]
    then = next(one.data for one in reversed(revisions[:index]) if one.kind == "rulebook")
    later = [one for one in revisions[index:] if one.kind == "rulebook"]
    # Writing the recorded lot's own name into the configuration must not bring the old target back.
    lots = then["controls"].get(control, {}).get("lot"), *filter(None, [data["lot"]])
    recorded: list[tuple[str | None, str, Any]] = [(None, "lot", data["lot"])] if data["lot"] else []
    recorded += [(analyte, *pair) for analyte, keys in data["analytes"].items() for pair in keys.items()]
    for analyte, key, value in recorded:
        before = _configured(then, control, analyte, key)
        ends = (
            one.since
            for one in later
            if one.data["controls"].get(control, {}).get("lot") not in lots
            or _configured(one.data, control, analyte, key) != before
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
        value for i, one in enumerate(revisions) if one.kind == "lot" for value in _values(revisions, i)
    ]
    values.sort(key=lambda value: value.since)
    starts = [start for start, _ in editions]
    result = []
    for start in sorted({*starts, *(time for value in values for time in value[:2] if time is not None)}):
        book = editions[bisect_right(starts, start) - 1][1]
        controls = dict(book["controls"])
        for value in values:
            if (
                value.control in controls
                and value.since <= start
                and (value.until is None or start < value.until)
            ):
                controls[value.control] = _changed(controls[value.control], value)
        result.append((start, {**book, "controls": controls}))
    return result
