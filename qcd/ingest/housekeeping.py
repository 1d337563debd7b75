"""Notices that no reading brings: only the clock shows that a series has ended or a control is overdue."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta, tzinfo

from qcd.clock import day_bounds, moment, ticks
from qcd.config.settings import WEEKDAYS
from qcd.lab import Lab
from qcd.rules.records import Notice
from qcd.store import Transaction, instruments, notices
from qcd.store.rows import AnalyteWithMemory, InstrumentRow
from qcd.text import duration, when


def due_after(
    start: datetime, interval: timedelta, days_off: Collection[date | str], zone: tzinfo
) -> datetime | None:
    """When `interval` has passed, not counting days off. None if every day is one."""
    if all(day in days_off for day in WEEKDAYS):
        return None
    day = start.astimezone(zone).date()
    while True:
        first, end = day_bounds(day, zone)
        if day not in days_off and WEEKDAYS[day.weekday()] not in days_off:
            first = max(first, start)
            if first + interval < end:
                return first + interval
            interval -= end - first
        day += timedelta(days=1)


def _ended_series(
    analytes: Sequence[AnalyteWithMemory], now: datetime
) -> list[tuple[AnalyteWithMemory, Notice]]:
    open_ends = [
        (analyte, analyte.summary.open_end)
        for analyte in analytes
        if analyte.summary.open_end and not analyte.summary.end_noticed
    ]
    return [(analyte, notice) for analyte, notice in open_ends if notice.known_at < ticks(now)]


def _overdue(
    lab: Lab, instrument: InstrumentRow, analytes: Sequence[AnalyteWithMemory], now: datetime
) -> dict[str, str]:
    settings = lab.settings
    instrument_days_off = settings.instruments[instrument.name].days_off
    days_off = settings.days_off if instrument_days_off is None else instrument_days_off
    messages = {}
    for key, control in settings.controls_of(instrument.name).items():
        if not control.every:
            continue
        times = [time for analyte in analytes if (time := analyte.summary.measured.get(key))]
        last = moment(max(times)) if times else None
        due = due_after(last or instrument.first_seen, control.every, days_off, settings.zone)
        if due and due < now:
            seen = f"last gave a result at {when(last, settings.zone)}" if last else "has given no result yet"
            name = control.names[0] if control.names else key
            messages[key] = (
                f"The control {name} is overdue: it is due every {duration(control.every)}, and {seen}."
            )
    return messages


def _look(
    lab: Lab, tx: Transaction, instrument: InstrumentRow
) -> tuple[list[tuple[AnalyteWithMemory, Notice]], dict[str, str | None]]:
    """The series that have ended, and by control the overdue message to set, or None to clear."""
    analytes, now = instruments.analytes_of(tx, instrument.name), lab.now()
    standing = {
        row.subject: row.message
        for row in notices.standing(tx, instrument.name)
        if row.kind == "overdue" and row.subject
    }
    overdue = _overdue(lab, instrument, analytes, now)
    changed = {
        key: overdue.get(key)
        for key in standing.keys() | overdue.keys()
        if standing.get(key) != overdue.get(key)
    }
    return _ended_series(analytes, now), changed


def run(lab: Lab, name: str) -> None:
    """Call it only when the instrument's folder has been read: a backlog may hold the missing control."""
    with lab.database.read() as tx:
        instrument = next(row for row in instruments.listed(tx, retired=True) if row.name == name)
        if not any(_look(lab, tx, instrument)):
            return
    with lab.database.write() as tx:
        ended, overdue = _look(lab, tx, instruments.lock(tx, name))
        for analyte, notice in ended:
            recent = lab.now() - moment(notice.known_at) < timedelta(days=1)
            notices.add(tx, name, analyte.id, notice, lab.now() if recent else None)
            assert analyte.judged_until is not None
            summary, until = (
                replace(analyte.summary, end_noticed=True),
                max(analyte.judged_until, notice.known_at),
            )
            instruments.save_analytes(tx, {analyte.id: {"summary": summary, "judged_until": until}})
        for key, message in overdue.items():
            if message:
                notices.raise_condition(tx, name, "overdue", key, message, lab.now())
            else:
                notices.clear_condition(tx, name, ["overdue"], key, lab.now())
