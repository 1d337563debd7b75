"""Have large files and backlogs taken in worker processes, where no file can harm the service."""

import logging
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, wait
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from qcd.ingest.arrival import Arrival
from qcd.lab import Lab
from qcd.processes.pool import LANES, Pool
from qcd.processes.worker import Limits, OverLimit, WorkerLost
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
        taken.update(zip(paths, fetching.ingest(lab, instrument, ended), strict=True))
    for arrival in group.arrivals:
        if arrival.path in group.unended:
            taken[arrival.path] = last_line.ingest_unless_alarming(lab, instrument, arrival)
    return taken


class Offloaded:
    """One instrument's groups that worker processes have in hand. A backlog's are stored in the order given."""

    def __init__(self, lab: Lab, instrument: str, pool: Pool | None) -> None:
        self._lab, self._instrument, self._pool = lab, instrument, pool
        self._groups: deque[tuple[Group, Future[Taken]]] = deque()

    def __len__(self) -> int:
        return sum(len(group.arrivals) for group, _ in list(self._groups))

    @property
    def full(self) -> bool:
        return sum(not group.fresh for group, _ in self._groups) >= LANES

    def arrival(self, path: str) -> Arrival | None:
        """The version of that file which is in hand, if one is."""
        in_hand = (arrival for group, _ in self._groups for arrival in group.arrivals)
        return next((arrival for arrival in in_hand if arrival.path == path), None)

    def is_worthwhile(self, group: Group, waiting: int) -> bool:
        """Whether a group is for a worker process, if so many bytes wait behind it."""
        in_line = bool(self._groups) and not group.fresh
        return bool(self._pool) and (in_line or fetching.size_of(group.arrivals) + waiting > fetching.LARGE)

    def add(self, group: Group, backlog: bool) -> None:
        assert self._pool
        earlier = [] if group.fresh else [future for _, future in self._groups]
        threads = self._pool.backlogs if backlog else self._pool.large_files
        self._groups.append((group, threads.submit(self._take, group, earlier)))

    def finished(self, timeout: float) -> Iterator[tuple[Group, Taken]]:
        """Those that are done, after waiting so long for one. Raises what taking one of them raised."""
        wait([future for _, future in self._groups], timeout, "FIRST_COMPLETED")
        for group, future in list(self._groups):
            if future.done():
                self._groups.remove((group, future))
                yield group, future.result()

    def close(self) -> None:
        """Wait for those that have begun, and drop the others."""
        wait([future for _, future in reversed(self._groups) if not future.cancel()])
        self._groups.clear()

    def _take(self, group: Group, earlier: list[Future[Taken]], retry: bool = True) -> Taken:
        assert self._pool
        # Candidates lead to every path of their wave, which is too much to pickle.
        work = partial(take, self._instrument, group._replace(candidates={}))
        try:
            return self._pool.call(work, _limits(group.arrivals), before_writing=partial(wait, earlier))
        except WorkerLost as error:
            lost = error
        if len(group.arrivals) > 1:
            parts = (self._take(group.part(arrival), earlier) for arrival in group.arrivals)
            return {path: seen for taken in parts for path, seen in taken.items()}
        (arrival,) = group.arrivals
        if isinstance(lost, OverLimit):
            cause = f"reading it took {lost}, which is too much for a file of its size."
        elif retry:
            log.warning("%s: the process that took %s %s. Trying again", self._instrument, arrival.path, lost)
            return self._take(group, earlier, retry=False)
        else:
            cause = f"it was tried twice, and the process that took it {lost}."
        refused = replace(arrival, data=ReadError(arrival.path, f"{cause} Export fewer runs to a file."))
        return {arrival.path: fetching.ingest(self._lab, self._instrument, [refused])[0]}
