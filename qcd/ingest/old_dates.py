"""Results that arrive now and are dated long before the others: an archive, or a clock that was reset.

A failure in an archive is long over. One under a wrong date stands now, though it is judged where its date puts it.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta, tzinfo
from typing import NamedTuple

from qcd.clock import moment, span, ticks
from qcd.ingest import judging
from qcd.ingest.arrival import Arrival
from qcd.lab import Lab
from qcd.model import NoticeKind
from qcd.rules.engine.changes import LONG_AGO
from qcd.rules.records import Intervention, Notice
from qcd.store import Transaction, incidents, instruments, notices, old_results
from qcd.store.old_results import Dates, Failure
from qcd.text import count, listing, when_of

_DAY = span(timedelta(days=1))
_DOUBT = "A check failed in a file with an implausible date"


class OldFile(NamedTuple):
    arrival: Arrival
    times: dict[int, list[int]]
    """Of the readings that it added, by analyte id."""

    @property
    def all_times(self) -> list[int]:
        return [time for times in self.times.values() for time in times]

    def before(self, cutoff: int) -> "OldFile":
        kept = {key: [time for time in times if time < cutoff] for key, times in self.times.items()}
        return OldFile(self.arrival, {key: times for key, times in kept.items() if times})


def is_old(tx: Transaction, instrument: str, time: int, now: datetime) -> bool:
    """Whether a result lies long before the instrument's latest."""
    if time >= ticks(now) - LONG_AGO:
        return False
    newest = old_results.newest(tx, instrument, ticks(now))
    return newest is not None and time < newest - LONG_AGO


def report(lab: Lab, tx: Transaction, instrument: str, taken: Sequence[OldFile], now: datetime) -> None:
    """Tell of those among these judged files that are dated long before the instrument's other results."""
    newest = old_results.newest(tx, instrument, ticks(now))
    if newest is None:
        return
    zone, cutoff = lab.settings.zone_of(instrument), newest - LONG_AGO
    old = [kept for file in taken if (kept := file.before(cutoff)).times]
    # A first start is all archive, but for a file with a clock's first date that was saved after the others.
    old = [
        file
        for file in old
        if not file.arrival.historic
        or (_clock_starts_at(file, zone) and ticks(file.arrival.modified) >= newest)
    ]
    if not old:
        return
    lately = old_results.taken_lately(tx, instrument, cutoff, now - timedelta(days=1))
    failures = [(file, failure) for file in old for failure in old_results.failures(tx, file.times)]
    present = [(file, failure) for file, failure in failures if _is_misdated(file, newest, lately, zone)]
    old_results.silence_incidents(tx, instrument, cutoff)
    if present:
        _doubt(lab, tx, instrument, present, newest, now)
    elif not notices.given_since(tx, instrument, ("old_dates", "misdated_failure"), now - timedelta(days=1)):
        _notice(tx, instrument, "old_dates", _calm_message(old, failures, newest, zone), now, now)


def _clock_starts_at(file: OldFile, zone: tzinfo) -> bool:
    """Whether its date is one that clocks fall back to."""
    first = moment(min(file.all_times)).astimezone(zone)
    return first.year <= 2001 or (first.month, first.day) == (1, 1)


def _is_among_many_days(time: int, lately: Sequence[Dates]) -> bool:
    """Whether the files dated near `time` were measured over more days than they were saved in."""
    near = [file for file in lately if abs(file.measured - time) < LONG_AGO]
    measured, saved = [file.measured for file in near], [file.saved for file in near]
    allowed = _DAY if len(near) > 2 else 7 * _DAY
    return bool(near) and max(measured) - min(measured) > max(saved) - min(saved) + allowed


def _is_misdated(file: OldFile, newest: int, lately: Sequence[Dates], zone: tzinfo) -> bool:
    """Whether a file was more likely measured just now than copied from an archive."""
    first, last = min(file.all_times), max(file.all_times)
    if moment(last).year <= 2001:
        return True
    if _is_among_many_days(last, lately) or last - first > 14 * _DAY:
        return False
    saved = ticks(file.arrival.modified)
    wrong_year = abs(saved - last - 365 * _DAY) < 3 * _DAY or abs(newest - last - 365 * _DAY) < 3 * _DAY
    fresh = saved > newest - LONG_AGO
    return _clock_starts_at(file, zone) or (fresh and (wrong_year or newest - last > 2 * LONG_AGO))


def _dated(file: OldFile, newest: int, zone: tzinfo) -> str:
    first = min(file.all_times)
    years = count(round((newest - first) / (365.25 * _DAY)), "year")
    return f"{file.arrival.path} is dated {when_of(first, zone)}, {years} before the latest results"


def _calm_message(
    old: Sequence[OldFile], failures: Sequence[tuple[OldFile, Failure]], newest: int, zone: tzinfo
) -> str:
    more = f", and {count(len(old) - 1, 'more file')} came with old dates" if len(old) > 1 else ""
    message = (
        f"{_dated(old[0], newest, zone)}{more}. If old files were copied in, nothing is needed: they are "
        "on record under their dates. If this was measured just now, set the instrument's clock and measure a control."
    )
    if failures:
        file, failure = failures[0]
        message += f" A check failed in {file.arrival.path}: {failure.analyte}: {failure.message}"
    return message


def _doubt(
    lab: Lab,
    tx: Transaction,
    instrument: str,
    failures: Sequence[tuple[OldFile, Failure]],
    newest: int,
    now: datetime,
) -> None:
    """Hold each analyte unverified until a control passes that is dated after all that is known now."""
    zone = lab.settings.zone_of(instrument)
    doubted = {row.id for row in instruments.states(tx, instrument) if _DOUBT in row.why}
    latest = {failure.analyte_id: (file, failure) for file, failure in failures}
    for analyte_id, (file, failure) in latest.items():
        why = f"{_DOUBT} ({file.arrival.path}): {failure.message} Set the clock, then measure a control."
        instruments.add_intervention(
            tx, instrument, analyte_id, Intervention(newest + 1, "doubted", {"why": why})
        )
        judging.rejudge(lab, tx, instrument, newest + 1, analyte_id)
        for incident in incidents.unsettled_after(tx, analyte_id, failure.time):
            if incident.opened <= failure.time:
                text = f"{_dated(file, newest, zone)}. If its clock was wrong, the failure came after them."
                incidents.add_event(tx, incident.id, now, now, "note", text)
    new = [pair for analyte_id, pair in latest.items() if analyte_id not in doubted]
    file, failure = (new or failures)[0]
    analytes = listing([failure.analyte for _, failure in latest.values()], 4)
    message = (
        f"A check failed, and the instrument's clock seems wrong. {failure.analyte}: {failure.message} "
        f"{_dated(file, newest, zone)}, but has only just come. Treat the failure as present: set the clock, "
        f"find the cause and rerun the samples since the last good control. Results for {analytes} are unverified "
        "until a control passes with the right date."
    )
    _notice(tx, instrument, "misdated_failure", message, now, now if new else None)


def _notice(
    tx: Transaction, instrument: str, kind: NoticeKind, message: str, now: datetime, tell_at: datetime | None
) -> None:
    notices.add(tx, instrument, None, Notice(ticks(now), ticks(now), kind, None, message), tell_at)
