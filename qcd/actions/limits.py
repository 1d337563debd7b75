"""Change what readings are judged by: a new lot or target, or today's limits applied to the past."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from pydantic import ValidationError

from qcd.actions.common import past, sign
from qcd.clock import ticks
from qcd.config.mistakes import dotted, from_validation, nearest
from qcd.errors import UsageError
from qcd.ingest import reading_keys
from qcd.ingest.configuration import revise
from qcd.lab import Lab
from qcd.names import fold
from qcd.rules.settings.keys import Target, lacks
from qcd.rules.settings.layers import Keys, merged, method_keys, target_keys
from qcd.rules.timeline import Revision
from qcd.store import Transaction, audit, instruments
from qcd.text import listing, when

Targets = Mapping[str, Mapping[str, Any]]
"""By analyte, any of `target`, `tolerance`, `sd` and `sd_between`. The name "" stands for a control's only analyte."""


def typed_value(text: str) -> float | str:
    """A number as a number. What else was typed, such as "10%", is checked with the rest."""
    try:
        return float(text)
    except ValueError:
        return text.strip()


def _locked(lab: Lab, tx: Transaction, instrument: str | None) -> list[str]:
    names = (
        [lab.instrument_named(tx, instrument)] if instrument else [row.name for row in instruments.listed(tx)]
    )
    for name in sorted(names):
        instruments.lock(tx, name)
    return names


def new_lot(
    lab: Lab,
    control: str,
    *,
    lot: str | None,
    targets: Targets,
    who: str,
    reason: str,
    since: datetime | None = None,
    instrument: str | None = None,
) -> str:
    """It holds from `since` until the configuration says otherwise: see `rules.lots`."""
    signature, since = sign(lab, who, reason), since or lab.now()
    lot = (lot or "").strip() or None
    if not lot and not targets:
        raise UsageError("give the new lot, a new target, or both")
    done, known = [], set()
    with lab.database.write() as tx:
        for name in _locked(lab, tx, instrument):
            book = lab.timeline(tx, name).book(ticks(since)).keys
            known.update(book["controls"])
            if key := next((key for key in book["controls"] if fold(key) == fold(control)), None):
                old, new = _checked(book, key, targets)
                data = {"control": key, "lot": lot, "analytes": new}
                if not revise(lab, tx, name, Revision(ticks(since), "lot", data)):
                    continue
                was = {"lot": book["controls"][key]["lot"], "analytes": old}
                now = {
                    "lot": lot or was["lot"],
                    "analytes": new,
                    "from": since.astimezone(lab.settings.zone).isoformat(),
                }
                audit.record(tx, signature, "lot", f"control {key}", instrument=name, old=was, new=now)
                done.append(name)
        if fold(control) not in map(fold, known):
            raise UsageError(f"there is no control {control!r}{nearest(control, known)}")
        if not done:
            raise UsageError(f"that is already what holds for {control} at {when(since, lab.settings.zone)}")
    return f"The new values of {control} hold on {listing(done)} from {when(since, lab.settings.zone)}."


def _checked(book: Keys, key: str, targets: Targets) -> tuple[Keys, Keys]:
    """The old and the new keys, by analyte."""
    control = book["controls"][key]
    names = list(control.get("analytes") or ["*"])
    old, new = {}, {}
    for typed, keys in targets.items():
        if not typed and len(names) > 1:
            raise UsageError(f"{key} has several analytes; say which, as in {names[0]}=VALUE")
        analyte = typed or names[0]
        before = target_keys(control, method_keys(book, analyte), analyte)
        if before is None:
            raise UsageError(f"{key} has no analyte {analyte!r}{nearest(analyte, names)}")
        try:
            lack = lacks(Target.model_validate(merged(before, keys)))
        except ValidationError as error:
            place, text = next(from_validation(error, Target))
            lack = f"{dotted(place)}: {text}"
        if lack:
            raise UsageError(f"{key}, {analyte}: {lack}")
        old[analyte], new[analyte] = {name: before.get(name) for name in keys}, dict(keys)
    return old, new


def rejudge(lab: Lab, since: datetime, *, who: str, reason: str, instrument: str | None = None) -> str:
    """Judge everything from `since` on by the configuration as it is now. Recorded lots stay."""
    signature, since = sign(lab, who, reason), past(lab, since)
    changed, unread = [], ""
    with lab.database.write() as tx:
        for name in _locked(lab, tx, instrument):
            book = next(
                revision.data
                for revision in reversed(instruments.revisions_of(tx, name))
                if revision.kind == "rulebook"
            )
            before = lab.timeline(tx, name).book(ticks(since)).keys
            if revise(lab, tx, name, Revision(ticks(since), "rulebook", book)):
                changed.append(name)
            subject = f"since {since.astimezone(lab.settings.zone).isoformat()}"
            audit.record(tx, signature, "rejudge", subject, instrument=name, old=before, new=book)
            if reading_keys.standing_notice(tx, name):
                unread += (
                    f" The reading keys of {name} have changed, and judging again does not read files again: "
                    f"`qcd reread {name}` does."
                )
    if not changed:
        what = "limits" if unread else "configuration"
        return f"Those readings were already judged by the present {what}, so nothing changed.{unread}"
    return (
        f"Judged {listing(changed)} again from {when(since, lab.settings.zone)}. "
        f"The earlier findings stay on record.{unread}"
    )
