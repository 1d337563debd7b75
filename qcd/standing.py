"""An instrument's state from its analytes': which of them have a say, and why the others have none."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import datetime
from typing import Literal, NamedTuple

from qcd.model import DORMANT_AFTER, STATES, State
from qcd.rules.engine.states import INTERNAL_STANDARD, NO_CONTROL
from qcd.store.rows import AnalyteRow
from qcd.text import listing, plural

Aside = Literal["no_control", "internal_standard", "dormant"]


class Voice(NamedTuple):
    """An analyte, as far as it bears on its instrument's state."""

    id: int
    name: str
    state: State
    why: str
    last_reading: datetime | None
    has_incident: bool


class Standing(NamedTuple):
    state: State
    aside: dict[int, Aside]
    """By id, the analytes that have no say."""
    remarks: list[str]
    """Name those of them that are measured and not checked, or no longer measured."""


def of(voices: Sequence[Voice]) -> Standing:
    """`voices` are one instrument's. Where none is checked, it is unverified."""
    newest = max((voice.last_reading for voice in voices if voice.last_reading), default=None)
    aside = {voice.id: why for voice in voices if (why := _aside(voice, newest))}
    states = [voice.state for voice in voices if voice.id not in aside]
    remarks = []
    if names := [voice.name for voice in voices if aside.get(voice.id) == "no_control"]:
        whose = plural(len(names), "its", "their")
        remarks.append(f"No control is configured for {listing(names, 6)}, so {whose} results are unchecked.")
    if names := [voice.name for voice in voices if aside.get(voice.id) == "dormant"]:
        remarks.append(f"Not measured for months: {listing(names, 6)}.")
    return Standing(min(states, key=STATES.index, default="unverified"), aside, remarks)


def _aside(voice: Voice, newest: datetime | None) -> Aside | None:
    if voice.has_incident:
        return None
    if newest and voice.last_reading and newest - voice.last_reading > DORMANT_AFTER:
        return "dormant"
    if voice.why == NO_CONTROL:
        return "no_control"
    return "internal_standard" if voice.why == INTERNAL_STANDARD else None


def by_instrument(analytes: Iterable[AnalyteRow], with_incident: Collection[int]) -> dict[str, Standing]:
    """By instrument. `with_incident` are the ids of the analytes whose incident is open."""
    voices = defaultdict(list)
    for row in analytes:
        voice = Voice(row.id, row.name, row.state, row.why, row.last_reading, row.id in with_incident)
        voices[row.instrument].append(voice)
    return {instrument: of(its_voices) for instrument, its_voices in voices.items()}
