"""Notice when one analyte's results come from several methods, or one folder's from several instruments."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from qcd.clock import ticks
from qcd.ingest.arrival import Arrival, ParsedFile
from qcd.lab import Lab
from qcd.names import fold
from qcd.rules.records import Notice
from qcd.store import Transaction, file_versions, files, notices
from qcd.store.file_versions import FileOrigins
from qcd.text import listing

_ROLES = ("method", "instrument")
_FILES_COMPARED = 200


class _Named(NamedTuple):
    """The methods or instruments that one file names, by their folded names."""

    file: FileOrigins
    names: dict[str, str]


def record(lab: Lab, tx: Transaction, instrument: str, taken: Sequence[tuple[Arrival, ParsedFile]]) -> None:
    """Keep what the files just taken say of their methods and instruments, and report what differs."""
    named, fresh = False, set()
    for arrival, parsed in taken:
        if not (parsed.result and parsed.result.origins):
            continue
        version = files.latest(tx, instrument, arrival.path)
        if version and version.outcome == "read" and not version.withdrawn_at:
            named = True
            if file_versions.set_origins(tx, version.id, parsed.result.origins) and not arrival.historic:
                fresh.add(version.id)
    if named:
        review(tx, instrument, lab.settings.instruments[instrument].select, lab.now(), fresh)


def review(
    tx: Transaction, instrument: str, selected: Collection[str], now: datetime, fresh: Collection[int] = ()
) -> None:
    """Let a notice stand while methods take turns. A mere change in one of the `fresh` files is told once.

    Nothing is said of a role that is `selected` by: the laboratory has chosen what belongs together.
    """
    latest = file_versions.latest_origins(tx, instrument, _FILES_COMPARED)
    if all(file.origins == latest[0].origins for file in latest):
        latest = latest[-1:]
    standing = {row.subject for row in notices.standing(tx, instrument) if row.kind == "several_methods"}
    for role in _ROLES:
        histories = {} if role in selected else _histories(latest, role)
        mixed = {analyte: history for analyte, history in histories.items() if _take_turns(history)}
        if mixed:
            notices.raise_condition(tx, instrument, "several_methods", role, _mixed_message(role, mixed), now)
        elif role in standing:
            notices.clear_condition(tx, instrument, ["several_methods"], role, now)
        if not mixed or role in standing:
            for message in _changes(role, histories, fresh):
                notices.add(
                    tx,
                    instrument,
                    None,
                    Notice(ticks(now), ticks(now), "several_methods", None, message),
                    now,
                )


def _histories(latest: Sequence[FileOrigins], role: str) -> dict[str, list[_Named]]:
    """By analyte, since each may have a method of its own. Instruments are compared over all, under ""."""
    histories: dict[str, list[_Named]] = defaultdict(list)
    for file in latest:
        for analyte, names in file.origins.get(role, {}).items():
            history = histories[analyte if role == "method" else ""]
            if not history or history[-1].file is not file:
                history.append(_Named(file, {}))
            history[-1].names.update({fold(name): name for name in names})
    return histories


def _take_turns(history: Sequence[_Named]) -> bool:
    """Whether two are in use side by side. One that simply follows another may be its new name."""
    seen: list[str] = []
    for _, names in history:
        name, *others = names
        if others or name in seen[:-1]:
            return True
        if name not in seen:
            seen.append(name)
    return False


def _advice(role: str, name: str) -> str:
    return (
        f'To keep them apart, give each an instrument section of its own with select = {{ {role} = "{name}" }} '
        "or the other's name; the sections can share the folder. Then run `qcd reread`."
    )


def _quoted(names: Sequence[str]) -> str:
    return listing((f"“{name}”" for name in names), 5)


def _mixed_message(role: str, mixed: dict[str, list[_Named]]) -> str:
    by_key = {key: name for history in mixed.values() for _, names in history for key, name in names.items()}
    names = sorted(by_key.values())
    of = f" of {listing(sorted(mixed), 4)}" if role == "method" else ""
    return (
        f"Results{of} come from several {role}s ({_quoted(names)}) and are judged as one, so one's calibration "
        f"and controls pass for another's. {_advice(role, names[0])}"
    )


def _changes(role: str, histories: dict[str, list[_Named]], fresh: Collection[int]) -> Iterator[str]:
    """A message for each name that only fresh files give."""
    told: set[str] = set()
    for analyte, history in histories.items():
        older = [named for named in history if named.file.id not in fresh] or history[:1]
        known = {key: name for named in older for key, name in named.names.items()}
        for file, names in history:
            for key in sorted(names.keys() - known.keys() - told):
                told.add(key)
                yield (
                    f"{file.path} names the {role} “{names[key]}”{f' for {analyte}' if analyte else ''}, where "
                    f"other files have {_quoted(list(known.values()))}. They are judged as one, which is right "
                    f"only if the {role} was merely renamed. {_advice(role, names[key])}"
                )
