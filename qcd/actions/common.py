"""What every action needs: who, why, when, and what it is about."""

from datetime import date, datetime, timedelta, tzinfo

from dateutil import tz

from qcd.config.mistakes import nearest
from qcd.errors import UsageError
from qcd.ingest import judging
from qcd.lab import Lab
from qcd.names import fold
from qcd.rules.records import Intervention
from qcd.store import Transaction, incidents, instruments
from qcd.store.audit import Signature
from qcd.store.rows import AnalyteWithMemory
from qcd.text import printable, when


def sign(lab: Lab, who: str, reason: str | None, needs_reason: bool = True) -> Signature:
    who, reason = printable(" ".join(who.split())), printable((reason or "").strip())
    if not who:
        raise UsageError("say who you are: the record needs a name")
    if needs_reason and not reason:
        raise UsageError("say why: the record needs a reason")
    if len(who) > 100 or len(reason) > 4000:
        raise UsageError("a name can have 100 characters, and a reason 4000")
    return Signature(who, reason or None, lab.now())


def parse_time(text: str, zone: tzinfo, end_of_day: bool = False) -> datetime:
    """ISO 8601; without an offset, the laboratory's time. A bare date is that day's start, or its end."""
    text = text.strip()
    try:
        parsed = datetime.fromisoformat(text)
        if not 1900 <= parsed.year <= 2200:
            raise ValueError(text)
    except ValueError:
        raise UsageError(f"{text!r} is not a time. Write 2026-03-04 or 2026-03-04T08:15.") from None
    if _is_date(text):
        return (parsed + timedelta(days=end_of_day)).replace(tzinfo=zone)
    if parsed.tzinfo:
        return parsed
    parsed = parsed.replace(tzinfo=zone)
    if not tz.datetime_exists(parsed) or parsed.utcoffset() != parsed.replace(fold=1).utcoffset():
        raise UsageError(f"{text} falls in a clock change. Add its offset, as in {parsed.isoformat()}.")
    return parsed


def _is_date(text: str) -> bool:
    try:
        date.fromisoformat(text)
    except ValueError:
        return False
    return True


def past(lab: Lab, time: datetime | None) -> datetime:
    """The stated time of something that has been done, or now."""
    if time and time > lab.now() + timedelta(minutes=1):
        raise UsageError(f"{when(time, lab.settings.zone)} is in the future; record it once it is done")
    return min(time or lab.now(), lab.now())


def take_instrument(lab: Lab, tx: Transaction, typed: str) -> str:
    """Its stored name, with its lock held."""
    name = lab.instrument_named(tx, typed)
    instruments.lock(tx, name)
    return name


def analyte_named(tx: Transaction, instrument: str, typed: str) -> AnalyteWithMemory:
    known = instruments.analytes_of(tx, instrument)
    analyte = next((row for row in known if row.key == fold(typed)), None)
    if analyte is None:
        raise UsageError(
            f"{instrument} has no analyte {typed!r}{nearest(typed, (row.name for row in known))}"
        )
    return analyte


def intervene(
    lab: Lab,
    tx: Transaction,
    instrument: str,
    analyte_id: int | None,
    event: Intervention,
    signature: Signature,
) -> None:
    """Record an intervention, also in the open incidents' histories, and judge again what follows it."""
    for incident in incidents.open_now(tx, instrument):
        if analyte_id in (None, incident.analyte_id):
            incidents.add_event(
                tx, incident.id, signature.time, event.time, event.kind, signature.reason or "", signature.who
            )
    instruments.add_intervention(tx, instrument, analyte_id, event)
    judging.rejudge(lab, tx, instrument, event.time, analyte_id)
