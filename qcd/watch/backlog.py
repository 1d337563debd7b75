"""Files that have settled and wait their turn."""

import heapq
import time
from collections import deque
from collections.abc import Callable

from qcd.watch.folder import Stamp
from qcd.watch.settling import Candidate

_SLICE = 0.1
"""Sorting thousands of files takes a while, and a fresh file or a stop must not wait for it."""
_LEAST_EFFORT = 5000


def _effort(candidate: Candidate) -> int:
    return max(candidate.stamp.size, _LEAST_EFFORT)


class Backlog:
    """Oldest results first. Any order gives the same verdicts, but in this one nothing is judged twice."""

    def __init__(self, first_reading: Callable[[str, Stamp], int]) -> None:
        self._first_reading = first_reading
        self._waiting: dict[str, Candidate] = {}
        self._unsorted: deque[str] = deque()
        self._sorted: list[tuple[int, int, str]] = []
        self.effort = 0
        """The bytes that wait, with a small file counted as what it costs."""

    def __len__(self) -> int:
        return len(self._waiting)

    def __contains__(self, path: str) -> bool:
        return path in self._waiting

    def add(self, path: str, candidate: Candidate) -> None:
        self._waiting[path] = candidate
        self.effort += _effort(candidate)
        self._unsorted.append(path)

    def pop(self) -> tuple[str, Candidate] | None:
        """None while it is still being sorted."""
        if len(self._waiting) == len(self._unsorted) == 1:
            return self._remove(self._unsorted.pop())
        deadline = time.monotonic() + _SLICE
        while self._unsorted:
            if time.monotonic() > deadline:
                return None
            path = self._unsorted.popleft()
            stamp = self._waiting[path].stamp
            heapq.heappush(self._sorted, (self._first_reading(path, stamp), stamp.mtime_ns, path))
        *_, path = heapq.heappop(self._sorted)
        return self._remove(path)

    def _remove(self, path: str) -> tuple[str, Candidate]:
        self.effort -= _effort(self._waiting[path])
        return path, self._waiting.pop(path)
