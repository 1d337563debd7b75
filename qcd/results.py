"""A sample's result as people and other systems are told it: the same in exports, pages and mail."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Literal, NamedTuple, cast

from qcd.clock import ticks
from qcd.lab import Lab
from qcd.model import VERDICTS, Flag, Verdict
from qcd.rules.timeline import Timeline
from qcd.store import Transaction
from qcd.store.samples import ResultRow
from qcd.text import listing, when

USABLE: tuple[Verdict, ...] = ("qualified", "valid")
FLAG_WORDS: dict[Flag, str] = {
    "above_range": "above range",
    "below_range": "below range",
    "not_detected": "not detected",
    "duplicate": "duplicate",
    "spike": "spike",
    "blank": "blank",
    "internal_standard": "internal standard",
    "advisory": "advisory",
    "expired_control": "expired control",
    "exempt": "exempt",
}
_VOUCHED = "A passing check vouches for it, and no failure reaches it."


class Result(NamedTuple):
    """One analyte's result for one sample. Its fields are the keys of `qcd export results`."""

    id: int
    instrument: str
    analyte: str
    time: datetime
    sample: str
    found: float | None
    unit: str | None
    run: int | None
    verdict: Verdict
    flags: list[Flag]
    reason: str
    replaced_by: int | None
    qualifier: str | None
    """What stood in place of a number, such as `<0.1`."""
    letters: str
    """The laboratory's own for its flags."""

    @property
    def releasable(self) -> bool:
        return self.verdict in USABLE and "above_range" not in self.flags


def suspect_reason(cause: str, assessment: Verdict | None, caveats: str | None) -> str:
    """What would have vouched for a suspect result no longer matters; why it is flagged still does."""
    return f"A failed check reaches it: {cause}" + (f" {caveats}" if caveats and assessment in USABLE else "")


def reason(lab: Lab, row: ResultRow) -> str:
    """Why a result has its verdict and flags, in plain words."""
    said = [row.reason]
    if row.cause:
        said = [suspect_reason(row.cause, row.assessment, row.reason)]
    elif row.verdict == "valid":
        said = ["Nothing was detected." if row.flags else None, _VOUCHED]
    elif row.verdict == "qualified" and "above_range" in (row.flags or ""):
        said.append("Rerun it diluted.")
    if row.verdict == "replaced":
        said.insert(0, f"The result of {when(row.replaced_at, lab.settings.zone)} replaces it.")
    return " ".join(filter(None, said))


def described(lab: Lab, tx: Transaction, rows: Iterable[ResultRow]) -> Iterator[Result]:
    """Stored results with their reasons, units and letters."""
    timelines: dict[str, Timeline] = {}
    letters, zone = lab.settings.flag_letters, lab.settings.zone
    for row in rows:
        if row.instrument not in timelines:
            timelines[row.instrument] = lab.timeline(tx, row.instrument)
        # A number is converted to the configured unit; text in its place stays as the file has it.
        unit = timelines[row.instrument].plan(row.analyte, ticks(row.time)).unit
        unit = (row.unit or unit) if row.found is None else (unit or row.unit)
        flags = cast(list[Flag], row.flags.split()) if row.flags else []
        yield Result(
            row.id,
            row.instrument,
            row.analyte,
            row.time.astimezone(zone),
            row.sample,
            row.found,
            unit or row.analyte_unit,
            row.run,
            row.verdict,
            flags,
            reason(lab, row),
            row.replaced_by,
            row.qualifier,
            "".join(dict.fromkeys(letters.get(flag, "") for flag in flags)),
        )


def gravity(result: Result) -> tuple[int, bool]:
    """Sorts what most stands in the way of a release first, and what is replaced last."""
    place = len(VERDICTS) if result.verdict == "replaced" else VERDICTS.index(result.verdict)
    return place, result.releasable


class Release(NamedTuple):
    """Whether a sample's results may be released."""

    release: bool
    verdict: Verdict | Literal["unknown"]
    """The gravest."""
    reason: str


def release(results: Sequence[Result]) -> Release:
    """Only if there is a result, and each is usable and in range, or replaced by one of these that is."""
    if not results:
        return Release(False, "unknown", "No result of a sample with exactly this name is on record.")
    good = {result.id for result in results if result.releasable}
    held = [result for result in results if not good & {result.id, result.replaced_by}]
    worst = min(held or results, key=gravity)
    alike = dict.fromkeys(
        result.analyte
        for result in results
        if (result.verdict, result.reason) == (worst.verdict, worst.reason)
    )
    return Release(not held, worst.verdict, f"{listing(alike, 4)}: {worst.reason}")
