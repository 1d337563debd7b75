"""Which settings were in force when."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import Literal, NamedTuple

from qcd.clock import BEGINNING
from qcd.config.controls import Target
from qcd.config.layers import Keys, merged, target_keys
from qcd.names import fold
from qcd.rules.plan import Plan, Rulebook, window_of


class Revision(NamedTuple):
    """A whole rulebook, or one control's new lot, and the time from which it holds."""

    since: int
    kind: Literal["rulebook", "lot"]
    data: Keys


Editions = list[tuple[int, Keys]]


class Timeline:
    def __init__(self, revisions: Sequence[Revision]) -> None:
        """`revisions` are in the order in which they were recorded."""
        editions = _configured(revisions)
        for index, revision in enumerate(revisions):
            if revision.kind == "lot":
                editions = _with_lot(editions, revision, _lot_ends(revisions, index))
        editions = _with_foresight(editions)
        distinct = [one for i, one in enumerate(editions) if i == 0 or one[1] != editions[i - 1][1]]
        self.starts = [since for since, _ in distinct]
        self.books = [Rulebook(keys) for _, keys in distinct]

    def book(self, time: int) -> Rulebook:
        return self.books[bisect_right(self.starts, time) - 1]

    def plan(self, analyte: str, time: int) -> Plan:
        return self.book(time).plan(analyte)

    def first_difference(self, other: "Timeline") -> int | None:
        starts = sorted({*self.starts, *other.starts})
        return next((time for time in starts if self.book(time).keys != other.book(time).keys), None)


def _configured(revisions: Sequence[Revision]) -> Editions:
    editions: Editions = []
    named: set[str] = set()
    for since, kind, book in revisions:
        if kind != "rulebook":
            continue
        new = {key: control for key, control in book["controls"].items() if key not in named}
        named.update(new)
        editions = [(start, _covered(earlier, new)) for start, earlier in editions if start < since]
        editions.append((since if editions else BEGINNING, book))
    return editions


def _covered(book: Keys, new: Keys) -> Keys:
    """A control's first settings cover all earlier times, unless it is an old control under a new key."""
    taken = {fold(name) for control in book["controls"].values() for name in control["names"]}
    added = {
        key: control for key, control in new.items() if not taken.issuperset(map(fold, control["names"]))
    }
    return {**book, "controls": {**book["controls"], **added}}


def _period_begins(control: Keys, book: Keys) -> int | None:
    """The earliest start of a period that this control learns a baseline from."""
    analytes = control.get("analytes") or {"*": {}}
    if not any("baseline" in keys for keys in (control, *analytes.values())):
        return None
    baselines = (Target.model_validate(target_keys(control, {}, name)).baseline for name in analytes)
    return min((since for one in baselines if one and (since := window_of(one, book).since)), default=None)


def _with_foresight(editions: Editions) -> Editions:
    """A baseline may be chosen from a past period. The settings of that time then gather its results too."""
    result, before = editions, editions[0][1] if editions else {}
    for chosen, book in editions[1:]:
        for key, control in book["controls"].items():
            since = None if before["controls"].get(key) == control else _period_begins(control, book)
            if since is None or since >= chosen:
                continue
            then = next(one for start, one in reversed(result) if start <= since)
            result = [
                (
                    start,
                    {**one, "foreseen": [*one.get("foreseen", ()), (key, control)]}
                    if since <= start < chosen
                    else one,
                )
                for start, one in sorted({**dict(result), since: then}.items())
            ]
        before = book
    return result


def _material(book: Keys, key: str) -> object:
    control = book["controls"].get(key, {})
    targets = {name: own.get("target") for name, own in control.get("analytes", {}).items()}
    return control.get("lot"), control.get("target"), targets


def _lot_ends(revisions: Sequence[Revision], index: int) -> int | None:
    """A recorded lot holds until the configuration gives that control another lot or target."""
    key = revisions[index].data["control"]
    then = next(_material(one.data, key) for one in reversed(revisions[:index]) if one.kind == "rulebook")
    later = (one for one in revisions[index:] if one.kind == "rulebook")
    return next((one.since for one in later if _material(one.data, key) != then), None)


def _with_lot(editions: Editions, lot: Revision, end: int | None) -> Editions:
    starts = [start for start, _ in editions]
    result = []
    for start in sorted({*starts, lot.since, lot.since if end is None else end}):
        book = editions[bisect_right(starts, start) - 1][1]
        control = book["controls"].get(lot.data["control"])
        if control and start >= lot.since and (end is None or start < end):
            analytes = dict(control.get("analytes") or {"*": {}})
            for analyte, keys in lot.data["analytes"].items():
                name = next((name for name in analytes if fold(name) == fold(analyte)), analyte)
                analytes[name] = merged(analytes.get(name, {}), keys)
            control = {**control, "lot": lot.data["lot"] or control["lot"], "analytes": analytes}
            book = {**book, "controls": {**book["controls"], lot.data["control"]: control}}
        result.append((start, book))
    return result
