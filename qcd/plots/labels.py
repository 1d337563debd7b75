"""Finding room for text without a font at hand."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

LINE = 14
"""The height that a line of text takes, in pixels."""

# Upper bounds for Roboto, Arial and Segoe UI at 12 px.
_WIDTHS = {
    **dict.fromkeys(" .,:;!|'/ijltfI", 3.5),
    **dict.fromkeys("r()[]-", 4.4),
    **dict.fromkeys("ABCDEFGHJKLNOPQRSTUVXYZw&", 8.8),
    **dict.fromkeys("mMW%@…", 11.6),
}


class Text(NamedTuple):
    x: float
    y: float
    """Of the baseline."""
    text: str
    anchor: Literal["start", "middle", "end"] = "start"
    tone: str = "muted"


@lru_cache(maxsize=4096)
def text_width(text: str) -> float:
    return sum(_WIDTHS.get(letter) or (12 if letter >= "\u2e80" else 6.9) for letter in text)


def shorten(text: str, room: float) -> str:
    """With an ellipsis for what does not fit; empty if next to nothing does."""
    if text_width(text) <= room:
        return text
    room -= text_width("…")
    length = 0
    while (room := room - text_width(text[length])) >= 0:
        length += 1
    return f"{text[:length].rstrip()}…" if length >= 3 else ""


def centred(x: float, text: str, left: float, right: float) -> float:
    """The nearest centre to `x` that keeps the text between `left` and `right`."""
    half = text_width(text) / 2
    return min(max(x, left + half), right - half)


def spread(wanted: Sequence[float], top: float, bottom: float) -> list[float]:
    """Move ascending positions apart until each has a line to itself."""
    placed: list[float] = []
    for y in wanted:
        placed.append(max(y, placed[-1] + LINE if placed else top))
    for index in reversed(range(len(placed))):
        placed[index] = min(placed[index], bottom)
        bottom = placed[index] - LINE
    return placed


class Room:
    """Remembers where text stands, and refuses text that would run into it."""

    def __init__(self) -> None:
        self._taken: list[tuple[float, float, float]] = []

    def claim(self, left: float, right: float, y: float) -> bool:
        if any(left < end + 4 and start < right + 4 and abs(y - at) < 12 for start, end, at in self._taken):
            return False
        self._taken.append((left, right, y))
        return True
