"""Which settings were in force when."""

from bisect import bisect_right
from collections.abc import Sequence

from qcd.clock import BEGINNING
from qcd.names import fold
from qcd.rules.plan import Plan, Rulebook
from qcd.rules.settings.keys import Target
from qcd.rules.settings.layers import Keys, only, target_keys, zone_of
from qcd.rules.settings.lots import Edition, Editions, Revision, laid_over
from qcd.rules.spec import window_of

__all__ = ["Revision", "Timeline"]


class Timeline:
    def __init__(self, revisions: Sequence[Revision], present: Keys | None = None) -> None:
        """`revisions` are in the order in which they were recorded. `present` is the rulebook as configured now."""
        revisions = _with_schedules(revisions, present)
        editions = _with_foresight(laid_over(_configured(revisions), revisions))
        distinct = [
            edition for i, edition in enumerate(editions) if i == 0 or edition.book != editions[i - 1].book
        ]
        self.starts = [since for since, _ in distinct]
        self.books = [Rulebook(keys) for _, keys in distinct]

    def book(self, time: int) -> Rulebook:
        return self.books[bisect_right(self.starts, time) - 1]

    def plan(self, analyte: str, time: int) -> Plan:
        return self.book(time).plan(analyte)

    def name_of(self, control: str) -> str:
        """What people call the control with this key, by the latest settings that have it."""
        books = (book for book in reversed(self.books) if control in book.keys["controls"])
        return next(books, self.books[-1]).name_of(control)

    def first_difference(self, other: "Timeline") -> int | None:
        starts = sorted({*self.starts, *other.starts})
        return next((time for time in starts if self.book(time).keys != other.book(time).keys), None)


def with_schedule(book: Keys, later: Keys) -> Keys:
    """Format 1 did not record `every` and `days_off`, so its rulebooks take them from a later one."""
    if "days_off" in book:
        return book
    controls = {
        key: {**control, **only(later["controls"].get(key, {}), ["every"])}
        for key, control in book["controls"].items()
    }
    return {**book, "days_off": later["days_off"], "controls": controls}


def _with_schedules(revisions: Sequence[Revision], present: Keys | None) -> Sequence[Revision]:
    later = next((data for _, kind, data in revisions if kind == "rulebook" and "days_off" in data), present)
    if later is None:
        return revisions
    return [r._replace(data=with_schedule(r.data, later)) if r.kind == "rulebook" else r for r in revisions]


def _configured(revisions: Sequence[Revision]) -> Editions:
    editions: Editions = []
    named: set[str] = set()
    for since, kind, book in revisions:
        if kind != "rulebook":
            continue
        new = {key: control for key, control in book["controls"].items() if key not in named}
        named.update(new)
        editions = [Edition(start, _covered(earlier, new)) for start, earlier in editions if start < since]
        editions.append(Edition(since if editions else BEGINNING, book))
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
    return min(
        (since for baseline in baselines if baseline and (since := window_of(baseline, zone_of(book)).since)),
        default=None,
    )


def _with_foresight(editions: Editions) -> Editions:
    """A baseline may be chosen from a past period. The settings of that time then gather its results too."""
    result, before = editions, editions[0].book if editions else {}
    for chosen, book in editions[1:]:
        for key, control in book["controls"].items():
            since = None if before["controls"].get(key) == control else _period_begins(control, book)
            if since is None or since >= chosen:
                continue
            then = next(earlier for start, earlier in reversed(result) if start <= since)
            result = [
                Edition(
                    start,
                    {**earlier, "foreseen": [*earlier.get("foreseen", ()), (key, control)]}
                    if since <= start < chosen
                    else earlier,
                )
                for start, earlier in sorted({**dict(result), since: then}.items())
            ]
        before = book
    return result
