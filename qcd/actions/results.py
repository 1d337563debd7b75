"""Exclude a result from the rules, or restore it. It stays visible either way."""

from qcd.actions.common import sign
from qcd.clock import ticks
from qcd.errors import UsageError
from qcd.ingest import judging
from qcd.lab import Lab
from qcd.store import audit, instruments, readings
from qcd.text import when


def set_excluded(lab: Lab, reading_id: int, excluded: bool, *, who: str, reason: str) -> str:
    signature = sign(lab, who, reason)
    with lab.database.write() as tx:
        reading = readings.get(tx, reading_id) if 0 < reading_id < 2**62 else None
        if reading is None:
            raise UsageError(f"there is no reading {reading_id}; `qcd export readings` gives each one's id")
        instruments.lock(tx, reading.instrument)
        reading = readings.get(tx, reading_id) or reading
        subject = f"reading {reading_id} ({reading.sample}, {when(reading.time, lab.settings.zone)})"
        if reading.withdrawn_at:
            raise UsageError(f"{subject} counts in no rule: its file was withdrawn, or read again")
        if reading.superseded_at:
            raise UsageError(f"{subject} was amended and counts in no rule; use its current version")
        if reading.kind == "sample" and excluded:
            raise UsageError(f"{subject} is a sample. Excluding it would only hide whether it is suspect.")
        if bool(reading.excluded_at) == excluded:
            raise UsageError(f"{subject} is {'already' if excluded else 'not'} excluded")
        readings.change(tx, [{"reading_id": reading_id, "excluded_at": signature.time if excluded else None}])
        judging.rejudge(lab, tx, reading.instrument, ticks(reading.time), reading.analyte_id)
        audit.record(
            tx,
            signature,
            "exclude" if excluded else "restore",
            subject,
            instrument=reading.instrument,
            analyte=reading.analyte,
            old={"reading": reading_id, "excluded": not excluded},
            new={"reading": reading_id, "excluded": excluded},
        )
    return f"{'Excluded' if excluded else 'Restored'} {subject}, and judged again what follows it."
