"""Wait until a file has stopped changing. Times here are seconds on a monotonic clock."""

from dataclasses import dataclass, field

from qcd.watch.folder import Stamp

_LONGEST_WAIT = 10.0
"""A file that never rests is still read this often."""
_SLACK = 0.5
FEW = 3
"""So many files at once are an instrument's work of the moment. More are a backlog."""


@dataclass(slots=True)
class Wave:
    """Files that came one on the heels of another."""

    paths: set[str] = field(default_factory=set)
    newest: str = ""
    grew: float = float("-inf")

    @property
    def large(self) -> bool:
        return len(self.paths) > FEW


@dataclass(slots=True)
class Candidate:
    stamp: Stamp
    noticed: float
    changed: float
    due: float
    wave: Wave | None = None


class Settling:
    def __init__(self, settle: float) -> None:
        self.settle = settle
        self.waiting: dict[str, Candidate] = {}
        self._wave = Wave()

    def observe(self, path: str, stamp: Stamp, now: float) -> None:
        candidate = self.waiting.get(path)
        if candidate and candidate.stamp == stamp:
            return
        noticed, wave = (candidate.noticed, candidate.wave) if candidate else (now, self._join(path, now))
        latest = noticed + max(_LONGEST_WAIT, 5 * self.settle)
        self.waiting[path] = Candidate(stamp, noticed, now, min(now + self.settle, latest), wave)

    def _join(self, path: str, now: float) -> Wave:
        if not (self._just_grew(now) or self.more_coming(now)):
            self._wave = Wave()
        if path not in self._wave.paths:
            self._wave.paths.add(path)
            self._wave.newest, self._wave.grew = path, now
        return self._wave

    def _just_grew(self, now: float) -> bool:
        return now - self._wave.grew < self.settle + _SLACK

    def more_coming(self, now: float) -> bool:
        """Files are being copied in, and belong in one mail. One file that is written slowly is no such sign."""
        newest = self.waiting.get(self._wave.newest)
        return newest is not None and newest.wave is self._wave and (self._wave.large or self._just_grew(now))

    def look_again(
        self, path: str, stamp: Stamp, now: float, after: float, changed: float, wave: Wave | None = None
    ) -> None:
        self.waiting[path] = Candidate(stamp, now, changed, now + after, wave)

    def due(self, now: float) -> list[str]:
        return [path for path, candidate in self.waiting.items() if candidate.due <= now]

    def next_due(self) -> float | None:
        return min((candidate.due for candidate in self.waiting.values()), default=None)
