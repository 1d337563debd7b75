"""A last line without a line end may be cut inside its number: "1" of "10.2". Such a line must not raise an alarm."""

import re

from qcd.ingest import transaction
from qcd.ingest.arrival import Arrival
from qcd.lab import Lab
from qcd.store import StoreError, Transaction, outbox
from qcd.store.files import Seen
from qcd.store.outbox import Alarm
from qcd.watch import fetching

PATIENCE = 6
"""A line that would fail or warn waits this many times `watch.last_line_wait`."""


class _MayBeCut(Exception):
    pass


def _is_earned(alarm: Alarm, data: bytes) -> bool:
    """Whether the file ends in a control that is too high, which further digits could only make higher."""
    end = data[-2000:].replace(b"\0", b"").decode("latin-1")
    last = re.search(r"(?<![-\d.])\d+(\.\d+)?$", end), re.search(r"(?<=[;\t])\d+,\d+$", end)
    numbers = [float(match[0].replace(",", ".")) for match in last if match]
    if alarm.rule != "control" or alarm.high is None or re.search(r"\d[eE]-\d", end):
        return False
    return any(number == alarm.value and number > alarm.high for number in numbers)


def ingest_unless_alarming(lab: Lab, instrument: str, arrival: Arrival) -> Seen | None:
    """Take a file whose last line has waited. None, with nothing stored, if that line must wait longer."""
    with lab.database.read() as tx:
        newest = outbox.newest_finding(tx)

    def check(tx: Transaction) -> None:
        alarms = outbox.alarms_after(tx, instrument, newest)
        data = arrival.data if isinstance(arrival.data, bytes) else b""
        if alarms and not any(_is_earned(alarm, data) for alarm in alarms):
            raise _MayBeCut

    try:
        return transaction.ingest(lab, instrument, [arrival], before_commit=check)[0]
    except _MayBeCut:
        return None
    except StoreError:
        raise
    except Exception:
        return fetching.ingest(lab, instrument, [arrival])[0]
