"""Have large files and backlogs taken in worker processes, where no file can harm the service."""

import logging
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, wait
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from qcd.ingest.arrival import Arrival
from qcd.ingest.foresight import Relay
from qcd.lab import Lab
from qcd.processes import child
from qcd.processes.pool import Pool
from qcd.processes.worker import LANES, Limits, Line, OverLimit, WorkerLost
from qcd.readers import ReadError, limits
from qcd.store.files import Seen
from qcd.watch import fetching, last_line
from qcd.watch.settling import Candidate

log = logging.getLogger(__name__)

_BASE = Limits(seconds=30, memory=300_000_000)
_PER_MB = Limits(seconds=2, memory=20_000_000)
"""Several times what the readers need for any file that they accept."""


def _limits(arrivals: Sequence[Arrival]) -> Limits:
    megabytes = min(fetching.size_of(arrivals), limits.MAX_UNPACKED_BYTES) // 1_000_000
    return Limits(_BASE.seconds + megabytes * _PER_MB.seconds, _BASE.memory + megabytes * _PER_MB.memory)


class Group(NamedTuple):
    """Files that are taken together."""

    arrivals: list[Arrival]
    candidates: dict[str, Candidate]
    unended: set[str]
    """The paths of those whose last line may be cut short."""
    fresh: bool = False
    """It goes before a backlog."""

    def part(self, arrival: Arrival) -> "Group":
        return self._replace(arrivals=[arrival])


Taken = dict[str, Seen | None]
"""By path, what the ledger now says. None, with nothing stored, where the last line must wait longer."""


def take(instrument: str, group: Group, lab: Lab) -> Taken:
    """Store and judge a group in this process."""
    taken: Taken = {}
    if ended := [arrival for arrival in group.arrivals if arrival.path not in group.unended]:
        paths = [arrival.path for arrival in ended]
        relay = Relay(child.receive_handover, child.hand_over)
        taken.update(zip(paths, fetching.ingest(lab, instrument, ended, relay), strict=True))
    for arrival in group.arrivals:
        if arrival.path in group.unended:
            taken[arrival.path] = last_line.ingest_unless_alarming(lab, instrument, arrival)
    return taken


class _InHand(NamedTuple):
    group: Group
    taken: Future[Taken]
    handover: Future[bytes]


def _handover_of(before: _InHand) -> bytes | None:
    """Wait for it. Once that group is stored, others may have been too, and nothing is gained by judging ahead."""
    either: list[Future[Any]] = [before.handover, before.taken]
    wait(either, return_when="FIRST_COMPLETED")
    return None if before.taken.done() else before.handover.result()


class Offloaded:
    """One instrument's groups that worker processes have in hand. A backlog's are stored in the order given."""

    def __init__(self, lab: Lab, instrument: str, pool: Pool | None) -> None:
        self._lab, self._instrument, self._pool = lab, instrument, pool
        self._groups: deque[_InHand] = deque()

    def __len__(self) -> int:
        return sum(len(held.group.arrivals) for held in list(self._groups))

    @property
    def full(self) -> bool:
        return sum(not held.group.fresh for held in self._groups) >= LANES

    def arrival(self, path: str) -> Arrival | None:
        """The version of that file which is in hand, if one is."""
        in_hand = (arrival for held in self._groups for arrival in held.group.arrivals)
        return next((arrival for arrival in in_hand if arrival.path == path), None)

    def is_worthwhile(self, group: Group, waiting: int) -> bool:
        """Whether a group is for a worker process, if so many bytes wait behind it."""
        in_line = bool(self._groups) and not group.fresh
        return bool(self._pool) and (in_line or fetching.size_of(group.arrivals) + waiting > fetching.LARGE)

    def add(self, group: Group, backlog: bool) -> None:
        assert self._pool
        earlier, handover = [] if group.fresh else list(self._groups), Future[bytes]()
        line = Line(
            before_writing=partial(wait, [held.taken for held in earlier]),
            receive=lambda: _handover_of(earlier[-1]) if earlier else None,
            hand_over=handover.set_result,
        )
        threads = self._pool.backlogs if backlog else self._pool.large_files
        self._groups.append(_InHand(group, threads.submit(self._take, group, line), handover))

    def finished(self, timeout: float) -> Iterator[tuple[Group, Taken]]:
        """Those that are done, after waiting so long for one. Raises what taking one of them raised."""
        wait([held.taken for held in self._groups], timeout, "FIRST_COMPLETED")
        for held in list(self._groups):
            if held.taken.done():
                self._groups.remove(held)
                yield held.group, held.taken.result()

    def close(self) -> None:
        """Wait for those that have begun, and drop the others."""
        wait([held.taken for held in reversed(self._groups) if not held.taken.cancel()])
        self._groups.clear()

    def _take(self, group: Group, line: Line, retry: bool = True) -> Taken:
        assert self._pool
        # Candidates lead to every path of their wave, which is too much to pickle.
        work = partial(take, self._instrument, group._replace(candidates={}))
        try:
            return self._pool.call(work, _limits(group.arrivals), line)
        except WorkerLost as error:
            lost = error
        line = Line(line.before_writing)
        if len(group.arrivals) > 1:
            parts = (self._take(group.part(arrival), line) for arrival in group.arrivals)
            return {path: seen for taken in parts for path, seen in taken.items()}
        (arrival,) = group.arrivals
        if isinstance(lost, OverLimit):
            cause = f"reading it took {lost}, which is too much for a file of its size."
        elif retry:
            log.warning("%s: the process that took %s %s. Trying again", self._instrument, arrival.path, lost)
            return self._take(group, line, retry=False)
        else:
            cause = f"it was tried twice, and the process that took it {lost}."
        refused = replace(arrival, data=ReadError(arrival.path, f"{cause} Export fewer runs to a file."))
        return {arrival.path: fetching.ingest(self._lab, self._instrument, [refused])[0]}
