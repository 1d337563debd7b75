"""Say what a second export changed: in the incidents that it ends, and in notices."""

from collections.abc import Sequence
from datetime import datetime, tzinfo
from typing import NamedTuple

from qcd.clock import ticks
from qcd.ingest.versions import Changes, Row, same_sample, says_less
from qcd.model import Reading
from qcd.rules.records import Entry
from qcd.store import Transaction, incidents, instruments
from qcd.store.readings import Known
from qcd.store.rows import IncidentInTicks, IncidentRow
from qcd.text import count, listing, when_of

_NAMED = 3
"""So many changes are spelt out in one message, and the others counted."""

_AMENDED = "Amended: "
_DETAILS = {
    "type": "type",
    "nominal": "nominal",
    "dilution": "dilution",
    "istd_response": "internal standard",
}


class Amendment(NamedTuple):
    row: Row
    known: Known
    guessed: bool


def _plain(value: object) -> str:
    return "none" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def _value(version: Reading | Entry, other: Reading | Entry) -> str:
    """A version's result, with whatever else sets it apart from the other version."""
    if version.qualifier:
        text = f"“{version.qualifier}”"
    elif version.content is not None:
        text = f"{_plain(version.content)} {version.unit or ''}".rstrip()
    else:
        text = "empty" if version.response is None else f"response {_plain(version.response)}"
    details = [
        f"{word} {_plain(getattr(version, name))}"
        for name, word in _DETAILS.items()
        if getattr(version, name) != getattr(other, name)
    ]
    if (
        version.content is not None
        and version.content == other.content
        and version.response != other.response
    ):
        details.insert(0, f"response {_plain(version.response)}")
    return f"{text} ({', '.join(details)})" if details else text


def _versions(row: Row, known: Known, path: str, zone: tzinfo) -> str:
    """`QC at 2026-03-02 08:10 was 13 in a.csv, line 4, and is 10.4 in b.csv, line 4`."""
    new, old = row.reading, known.entry
    time = "" if known.approximate else f" at {when_of(old.time, zone)}"
    name = "" if same_sample(row, known) else f"{new.sample} with "
    old_file = f"the earlier {path}" if known.path == path else known.path
    return (
        f"{old.sample}{time} was {_value(old, new)} in {old_file}, line {known.line}, "
        f"and is {name}{_value(new, old)} in {path}, line {new.line}"
    )


def _sentences(clauses: Sequence[str], total: int) -> str:
    more = (
        f" The files differ in {count(total - len(clauses), 'more result')}." if total > len(clauses) else ""
    )
    return "".join(f"{clause}. " for clause in clauses).rstrip() + more


def at_stake(tx: Transaction, instrument: str, amendments: Sequence[Amendment]) -> list[IncidentInTicks]:
    """The incidents that these amendments can change, as they stand before they are judged again."""
    since = min(amendment.known.entry.time for amendment in amendments) - 1
    return [
        incident
        for analyte in instruments.analyte_keys(tx, instrument)
        for incident in incidents.unsettled_after(tx, analyte.id, since)
    ]


def _eased(before: IncidentInTicks, after: IncidentRow) -> bool:
    if after.withdrawn_at:
        return not after.merged_into
    ends_sooner = after.resolved and (before.resolved is None or ticks(after.resolved) < before.resolved)
    return bool(ends_sooner or after.failures < before.failures or after.suspects < before.suspects)


def _causes(before: IncidentInTicks, after: IncidentRow, amendments: Sequence[Amendment]) -> list[Amendment]:
    """The amendments that can have eased an incident, the likeliest first."""
    in_time = [
        item for item in amendments if before.resolved is None or item.known.entry.time <= before.resolved
    ]
    of_analyte = [item for item in in_time if item.known.analyte_id == before.analyte_id]
    judged = [
        item
        for item in of_analyte
        if item.known.entry.id == before.opened_reading
        or item.known.kind == "standard"
        or (
            item.known.entry.time >= before.suspects_after
            and (item.known.kind != "sample" or not same_sample(item.row, item.known))
        )
    ]
    # A duplicate's first portion or an internal standard is a sample's row, or another analyte's.
    fewer_failures = after.withdrawn_at or after.failures < before.failures
    causes = judged or ((of_analyte or in_time) if fewer_failures else [])
    return sorted(
        causes,
        key=lambda item: (
            item.known.entry.id != before.opened_reading,
            item.known.entry.time < before.opened,
            item.known.kind != "control",
        ),
    )


def explain(
    tx: Transaction,
    stood: Sequence[IncidentInTicks],
    amendments: Sequence[Amendment],
    path: str,
    zone: tzinfo,
    now: datetime,
) -> str | None:
    """Write the amendments into the incidents that they have eased.

    Returns a notice if it is not certain that this file is the correction.
    """
    doubtful: list[Amendment] = []
    for before in stood:
        after = incidents.get(tx, before.id)
        if not (after and _eased(before, after) and (causes := _causes(before, after, amendments))):
            continue
        named = [_versions(item.row, item.known, path, zone) for item in causes[:_NAMED]]
        text = _sentences(named, len(causes))
        incidents.add_event(tx, before.id, now, now, "amended", text)
        if after.outcome and (after.told or after.withdrawn_at):
            incidents.change(
                tx, before.id, outcome=f"{_AMENDED}{text} {after.outcome.removeprefix(_AMENDED)}"
            )
        doubtful += [item for item in causes if item.guessed or item.known.path != path]
    if not doubtful:
        return None
    row, known, guessed = doubtful[0]
    change = f"A failure no longer counts: {row.reading.analyte}: {_versions(row, known, path, zone)}."
    if guessed:
        return (
            f"{change} The file has no times and the same samples in the same order, so it is taken as the same "
            "run, reprocessed. If it is a new run, the earlier run's samples are still suspect; save each run "
            "under a name of its own."
        )
    why = "says more" if says_less(known.entry, row.reading) else "was saved later"
    return f"{change} {path} counts because it {why}. If {known.path} is right, export it again over {path}."


def kept_outcome(stored: str | None, judged: str | None) -> str | None:
    """An incident's outcome as judged again, still with the amendment that brought it about."""
    explained = stored and judged and stored.startswith(_AMENDED) and stored.endswith(judged)
    return stored if explained else judged


def conflict(changes: Sequence[Changes], path: str, zone: tzinfo, seen_before: bool) -> str | None:
    """The notice about rows that differ from a stored version and do not replace it."""
    pairs = [
        (row, known)
        for change in changes
        for row, known in change.contradicted
        if not seen_before or known.path == path or row in change.outdated
    ]
    if pairs:
        row, known = min(pairs, key=lambda pair: (pair[1].kind != "control", pair[1].kind == "sample"))
        text = _sentences([f"{row.reading.analyte}: {_versions(row, known, path, zone)}"], len(pairs))
        kept = _value(known.entry, row.reading)
        if not says_less(row.reading, known.entry):
            advice = f"which is taken as the later version. If that is wrong, export the run again over {known.path}"
        elif known.kind == "sample":
            advice = "because an emptied cell or a summary replaces no result"
        else:
            advice = (
                "because an emptied cell or a summary replaces no result. "
                f"To take the result out, use `qcd exclude {known.entry.id}` with a reason"
            )
        return f"{text} What counts is {kept}, {advice}."
    for row, known in (pair for change in changes for pair in change.doubled):
        return (
            f"{row.reading.analyte}: {_versions(row, known, path, zone)}. Both count. If they are one measurement "
            f"and {row.reading.sample} is its name, use `qcd exclude {known.entry.id}`."
        )
    return None


def dropped(changes: Sequence[Changes], path: str) -> str | None:
    """The notice about rows that a later export of their run lacks."""
    lacking = [known for change in changes for known in change.dropped if not known.excluded]
    restored = [pair for change in changes for pair in change.restored]
    if lacking:
        later, names = path, [f"{known.entry.sample} (line {known.line})" for known in lacking]
        earlier = "its earlier version" if lacking[0].path == path else lacking[0].path
    elif restored:
        later, earlier = restored[0][1].path, path
        names = [f"{row.reading.sample} (line {row.reading.line})" for row, _ in restored]
    else:
        return None
    ids = [known.entry.id for known in lacking if known.kind != "sample"]
    command = f"`qcd exclude {ids[0]}`" if len(ids) == 1 else "`qcd exclude`"
    return (
        f"{later} lacks {listing(dict.fromkeys(names), 5)} of {earlier}. A row that is left out of an export "
        f"still counts. To take out a standard, control or blank, use {command} with a reason."
    )
