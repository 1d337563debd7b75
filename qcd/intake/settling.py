"""Wait until a file has stopped changing. Times here are seconds on a monotonic clock."""

from dataclasses import dataclass

from qcd.intake.folder import Stamp

LONGEST_WAIT = 10.0
"""A file that never rests is still read this often."""


@dataclass(slots=True)
class Candidate:
    stamp: Stamp
    noticed: float
    changed: float
    due: float


class Settling:
    def __init__(self, settle: float) -> None:
        self.settle = settle
        self.waiting: dict[str, Candidate] = {}

    def observe(self, path: str, stamp: Stamp, now: float) -> None:
        candidate = self.waiting.get(path)
        if candidate and candidate.stamp == stamp:
            return
        noticed = candidate.noticed if candidate else now
        latest = noticed + max(LONGEST_WAIT, 5 * self.settle)
        self.waiting[path] = Candidate(stamp, noticed, now, min(now + self.settle, latest))

    def look_again(
        self, path: str, stamp: Stamp, now: float, after: float, changed: float | None = None
    ) -> None:
        self.waiting[path] = Candidate(stamp, now, now if changed is None else changed, now + after)

    def due(self, now: float) -> list[str]:
        return [path for path, candidate in self.waiting.items() if candidate.due <= now]

    def next_due(self) -> float | None:
        return min((candidate.due for candidate in self.waiting.values()), default=None)
