"""Get a file's bytes from the disk and into the record, whatever is wrong with it."""

import logging
import os
from collections.abc import Sequence
from dataclasses import replace

from qcd.clock import ticks
from qcd.ingest import transaction
from qcd.ingest.arrival import Arrival, read
from qcd.ingest.foresight import Relay
from qcd.lab import Lab
from qcd.readers import ReadError
from qcd.readers.limits import check_size, unpacked_size
from qcd.store import StoreError
from qcd.store.files import Seen
from qcd.watch.folder import Folder, Stamp

log = logging.getLogger(__name__)

_PEEK = 2048
LARGE = 500_000
"""Bytes, unpacked. Less is taken sooner than a worker process starts."""


def size_of(arrivals: Sequence[Arrival]) -> int:
    return sum(unpacked_size(arrival.data) for arrival in arrivals if isinstance(arrival.data, bytes))


def fetch(folder: Folder, path: str, most: int | None = None) -> Arrival:
    """Read a file's bytes, or raise OSError. The stamp is from before, so a write meanwhile shows as a change."""
    with folder.full(path).open("rb") as file:
        stamp = Stamp.of(os.fstat(file.fileno()))
        try:
            check_size(path, stamp.size)
        except ReadError as error:
            return Arrival(path, *stamp, error)
        return Arrival(path, *stamp, file.read(min(stamp.size, most or stamp.size)))


def ingest(lab: Lab, instrument: str, arrivals: Sequence[Arrival], relay: Relay | None = None) -> list[Seen]:
    """Store and judge files. If one provokes a fault in qcd, that is reported against it and blocks no other."""
    try:
        return transaction.ingest(lab, instrument, arrivals, relay=relay)
    except StoreError:
        raise
    except Exception as error:
        if len(arrivals) > 1:
            return [seen for arrival in arrivals for seen in ingest(lab, instrument, [arrival])]
        (arrival,) = arrivals
        log.exception("%s: %s could not be judged", instrument, arrival.path)
        cause = f"qcd failed on this file ({type(error).__name__}). Please report this, with the file and the log."
        if isinstance(error, MemoryError):
            cause = "this computer has too little memory for it. Export fewer runs to a file."
        return transaction.ingest(lab, instrument, [replace(arrival, data=ReadError(arrival.path, cause))])


def first_reading(lab: Lab, instrument: str, folder: Folder, path: str, stamp: Stamp) -> int:
    """When the file's results begin, from as little of it as will do. A large file is never read whole for this."""
    for most in (_PEEK, None) if stamp.size > _PEEK else (None,):
        try:
            arrival = fetch(folder, path, most or LARGE + 1)
            if size_of([arrival]) > LARGE:
                break
            readings = read(lab, instrument, replace(arrival, growing=True)).readings
        except Exception:  # Taking the file reports it.
            continue
        if readings and not (most and readings[0].approximate):
            return ticks(readings[0].time)
    return stamp.mtime_ns // 1000
