"""Notices that no reading brings: only the clock shows that a series has ended or a control is overdue."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from qcd.clock import due_after, moment, ticks
from qcd.ingest import absences, judging
from qcd.lab import Lab
from qcd.rules.engine.judge import CLOCK_SLACK
from qcd.store import Transaction, instruments, notices, pauses
from qcd.store.pauses import Pause
from qcd.store.rows import AnalyteWithMemory, InstrumentRow
from qcd.text import duration, when


class _Due(NamedTuple):
    analytes: list[int]
    """Those for which the clock alone changes something."""
    overdue: dict[str, str | None]
    """By control, the message to set, or None to clear it."""
    clock_is_right: bool
    """The notice of a result in the future no longer holds."""


def _overdue(
    lab: Lab,
    instrument: InstrumentRow,
    analytes: Sequence[AnalyteWithMemory],
    pause: Pause | None,
    now: datetime,
) -> dict[str, str]:
    if pause and pause.until is None:
        return {}
    returned = [pause.until] if pause and pause.until else []
    settings = lab.settings
    days_off = settings.days_off_of(instrument.name)
    messages = {}
    for key, control in settings.controls_of(instrument.name).items():
        if not control.every:
            continue
        times = [time for analyte in analytes if (time := analyte.summary.measured.get(key))]
        last = moment(max(times)) if times else None
        due = due_after(
            max([last or instrument.first_seen, *returned]), control.every, days_off, settings.zone
        )
        if due and due < now:
            seen = f"last gave a result at {when(last, settings.zone)}" if last else "has given no result yet"
            name = control.names[0] if control.names else key
            messages[key] = (
                f"The control {name} is overdue: it is due every {duration(control.every)}, and {seen}."
            )
    return messages


def _look(lab: Lab, tx: Transaction, instrument: InstrumentRow) -> _Due:
    analytes, now = instruments.analytes_of(tx, instrument.name), lab.now()
    conditions = notices.standing(tx, instrument.name)
    standing = {row.subject: row.message for row in conditions if row.kind == "overdue" and row.subject}
    overdue = _overdue(lab, instrument, analytes, pauses.latest(tx, instrument.name), now)
    return _Due(
        [row.id for row in analytes if row.summary.due is not None and row.summary.due < ticks(now)],
        {
            key: overdue.get(key)
            for key in standing.keys() | overdue.keys()
            if standing.get(key) != overdue.get(key)
        },
        any(row.kind == "future_time" for row in conditions)
        and not any(
            row.summary.misdated or (row.last_reading or 0) > ticks(now) + CLOCK_SLACK for row in analytes
        ),
    )


def run(lab: Lab, name: str) -> None:
    """Call it only when the instrument's folder has been read: a backlog may hold the missing control."""
    with lab.database.read() as tx:
        instrument = next(row for row in instruments.listed(tx, retired=True) if row.name == name)
        if not any(_look(lab, tx, instrument)) and not absences.changes(lab, tx, name):
            return
    with lab.database.write() as tx:
        due = _look(lab, tx, instruments.lock(tx, name))
        if due.analytes:
            judging.advance_clock(lab, tx, name, due.analytes)
            due = _look(lab, tx, instrument)
        absences.review(lab, tx, name)
        for key, message in due.overdue.items():
            if message:
                notices.raise_condition(tx, name, "overdue", key, message, lab.now())
            else:
                notices.clear_condition(tx, name, ["overdue"], key, lab.now())
        if due.clock_is_right:
            notices.clear_condition(tx, name, ["future_time"], "clock", lab.now())
