"""What a plot shows, in the data's own units. `dataclasses.asdict` gives plain JSON.

A value that cannot be placed (None, NaN, or zero and below on a log axis) leaves a gap.
Whatever has a `label` is named in the legend, except limits and events, which are named where they stand.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Tone = Literal["main", "ink", "muted", "pass", "warn", "fail"]
Marker = Literal["circle", "ring", "square", "diamond", "triangle", "cross", "dot", "none"]
Dash = Literal["solid", "dashed", "dotted"]
Scale = Literal["linear", "log", "count", "time"]
EventKind = Literal["calibration", "lot", "note"]


@dataclass(frozen=True, slots=True)
class Axis:
    label: str = ""
    scale: Scale = "linear"
    """`count` has ticks at whole numbers only; `time` takes POSIX timestamps."""
    low: float | None = None
    high: float | None = None
    """A fixed end. Points beyond it on y become arrows at the edge; beyond it on x they are left out."""
    ticks: Sequence[tuple[float, str]] = ()
    """Positions with labels of your own, thinned to what fits."""
    zone: str = "UTC"
    """Whose clock a `time` axis shows."""


@dataclass(frozen=True, slots=True)
class Point:
    x: float
    y: float | None
    tooltip: str = ""
    link: str = ""
    marker: Marker | None = None
    tone: Tone | None = None
    """`warn` and `fail` bring a marker of their own, so that colour never stands alone."""
    label: str = ""
    """Names this point's kind in the legend."""


@dataclass(frozen=True, slots=True)
class Series:
    points: Sequence[Point]
    label: str = ""
    marker: Marker = "circle"
    tone: Tone = "main"
    joined: bool = False


@dataclass(frozen=True, slots=True)
class Bars:
    points: Sequence[Point]
    label: str = ""
    tone: Tone = "main"
    base: float = 0.0
    stems: bool = False
    """Thin lines that end in a marker, as for residuals."""


@dataclass(frozen=True, slots=True)
class Line:
    x: Sequence[float]
    y: Sequence[float | None]
    label: str = ""
    tone: Tone = "ink"
    dash: Dash = "solid"
    step: bool = False
    """Each value holds until the next x."""
    bold: bool = False


@dataclass(frozen=True, slots=True)
class Band:
    x: Sequence[float]
    low: Sequence[float | None]
    high: Sequence[float | None]
    label: str = ""
    tone: Tone = "main"
    step: bool = False


@dataclass(frozen=True, slots=True)
class Limit:
    y: float
    label: str = ""
    tone: Tone = "muted"
    dash: Dash = "dashed"


@dataclass(frozen=True, slots=True)
class Event:
    x: float
    label: str = ""
    kind: EventKind = "note"
    tooltip: str = ""
    link: str = ""


@dataclass(frozen=True, slots=True)
class Span:
    start: float | None
    end: float | None
    """None runs to the edge."""
    label: str = ""
    tone: Tone = "muted"


@dataclass(frozen=True, slots=True)
class Plot:
    title: str
    description: str = ""
    """What the plot shows, for those who cannot see it."""
    x: Axis = Axis()
    y: Axis = Axis()
    series: Sequence[Series] = ()
    lines: Sequence[Line] = ()
    bands: Sequence[Band] = ()
    bars: Sequence[Bars] = ()
    limits: Sequence[Limit] = ()
    events: Sequence[Event] = ()
    spans: Sequence[Span] = ()
    height: int = 220
    """Of the area inside the axes, in pixels, when drawn at full width."""
    empty: str = "No results"
    """Shown when there is nothing to draw."""
