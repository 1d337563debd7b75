"""Sign off a day's report."""

from datetime import date

from qcd.actions.common import sign
from qcd.clock import day_bounds
from qcd.errors import UsageError
from qcd.lab import Lab
from qcd.reports import folder
from qcd.store import audit, reports
from qcd.text import when


def sign_off(lab: Lab, day: date, *, who: str, comment: str | None = None, version: int | None = None) -> str:
    """It signs one stored version, by default the latest. Several people may sign the same one."""
    signature, zone = sign(lab, who, comment, needs_reason=False), lab.settings.zone
    with lab.database.write() as tx:
        reports.lock(tx)
        if (latest := reports.get(tx, day)) is None:
            raise UsageError(
                f"there is no report of {day} yet. Write it with `qcd report {day}`, and read it first."
            )
        report = (
            latest
            if version is None
            else reports.get(tx, day, version)
            if 0 < version <= latest.version
            else None
        )
        if report is None:
            raise UsageError(f"the report of {day} has no version {version}; its latest is {latest.version}")
        subject = f"report of {day}, version {report.version}"
        if any(
            (earlier.report_id, earlier.who) == (report.id, signature.who)
            for earlier in reports.signed(tx, day)
        ):
            raise UsageError(f"{signature.who} has already signed off the {subject}")
        reports.add_sign_off(tx, report.id, signature)
        new = {"day": day.isoformat(), "version": report.version, "sha256": report.checksum}
        audit.record(tx, signature, "sign-off", subject, new=new)
    said = f"Signed off the {subject}, written {when(report.written_at, zone)}."
    if report.until < day_bounds(day, zone)[1]:
        said += " It covers the day only until then."
    try:
        folder.write_index(lab)
    except OSError as error:
        said += f" It is on record, but {error.filename} could not be written: {error.strerror}."
    return said
