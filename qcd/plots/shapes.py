"""A plot's data in pixels."""

from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple
from urllib.parse import urlsplit

from qcd.plots.model import Band, Bars, Marker, Point, Series, Tone
from qcd.plots.scales import Ruler
from qcd.text import number

Run = list[tuple[float, float]]

_VERDICT_MARKERS: dict[Tone | None, Marker] = {"warn": "triangle", "fail": "cross"}


class Mark(NamedTuple):
    at: str
    tooltip: str
    link: str


class Marks(NamedTuple):
    """Points that look alike."""

    shape: str
    tone: str
    small: bool
    plain: list[str]
    interactive: list[Mark]
    """Those with a tooltip or a link, which need an element each."""


class OffScale(NamedTuple):
    x: float
    y: float
    value: float
    tone: str


class Bar(NamedTuple):
    outline: str
    tone: str
    tooltip: str
    link: str


def safe_link(link: str) -> str:
    """Escaping alone would let a `javascript:` address through."""
    if ":" not in link:
        return link
    try:
        return link if urlsplit(link.strip()).scheme in ("", "http", "https") else ""
    except ValueError:
        return ""


def look(point: Point, series: Series) -> tuple[Marker, Tone]:
    return point.marker or _VERDICT_MARKERS.get(point.tone, series.marker), point.tone or series.tone


def _runs(xs: Sequence[float | None], ys: Sequence[float | None], step: bool) -> list[Run]:
    runs: list[Run] = [[]]
    for x, y in zip(xs, ys, strict=True):
        run = runs[-1]
        if step and run and x is not None:
            run.append((x, run[-1][1]))
        if x is not None and y is not None:
            run.append((x, y))
        elif run:
            runs.append([])
    # A value between two gaps would have no length, and so not show.
    return [[(run[0][0] + dx, run[0][1]) for dx in (-5, 5)] if len(run) == 1 else run for run in runs if run]


def _corners(runs: Iterable[Run]) -> list[list[str]]:
    return [[f"{x:.1f} {y:.1f}" for x, y in run] for run in runs]


def _path(runs: Iterable[list[str]]) -> str:
    return "".join(["M" + " ".join(run) for run in runs])


def curve(x: Ruler, y: Ruler, xs: Sequence[float], ys: Sequence[float | None], step: bool = False) -> str:
    return _path(_corners(_runs(x.all(xs), y.all(ys), step)))


def area(x: Ruler, y: Ruler, band: Band) -> tuple[str, str]:
    """The path of a band's inside, and of its two edges."""
    lows, highs = y.all(band.low), y.all(band.high)
    if y.axis.scale == "log":
        # A confidence band that dips below zero runs off the bottom of a log axis.
        lows = [y.start + 5 if v is not None and v <= 0 else at for v, at in zip(band.low, lows, strict=True)]
    whole = [low is not None and high is not None for low, high in zip(lows, highs, strict=True)]
    xs = x.all(band.x)
    lower, upper = (
        _corners(_runs(xs, [at if known else None for at, known in zip(edge, whole, strict=True)], band.step))
        for edge in (lows, highs)
    )
    return _path(low + high[::-1] for low, high in zip(lower, upper, strict=True)), _path(lower + upper)


def marks(x: Ruler, y: Ruler, series: Series) -> tuple[list[Marks], list[OffScale]]:
    points = series.points
    crowded = len(points) * 7 > x.end - x.start
    groups: dict[tuple[str, str], Marks] = {}
    beyond = []
    for point, px, py in zip(points, x.all([p.x for p in points]), y.all([p.y for p in points]), strict=True):
        if px is None or py is None or point.y is None or not x.low <= point.x <= x.high:
            continue
        shape: str
        shape, tone = look(point, series)
        tooltip = point.tooltip
        if not y.low <= point.y <= y.high:
            shape, py = ("up", y.end + 8) if point.y > y.high else ("down", y.start - 8)
            tooltip = tooltip or number(point.y)
            beyond.append(OffScale(px, py, point.y, tone))
        if (group := groups.get((shape, tone))) is None:
            small = crowded and (shape, tone) == (series.marker, series.tone)
            group = groups[shape, tone] = Marks(shape, tone, small, [], [])
        if tooltip or point.link:
            group.interactive.append(Mark(f"{px:.1f} {py:.1f}", tooltip, safe_link(point.link)))
        else:
            group.plain.append(f"{px:.1f} {py:.1f}")
    return sorted(groups.values(), key=lambda group: (group.tone == "fail", group.tone == "warn")), beyond


def ends(bars: Bars, y: Ruler) -> Series:
    """The markers of stems; of bars, those that carry a verdict or are off the scale."""
    points = [
        point
        for point in bars.points
        if bars.stems
        or point.marker
        or point.tone in _VERDICT_MARKERS
        or (point.y is not None and not y.low <= point.y <= y.high)
    ]
    return Series(points, tone=bars.tone)


def columns(x: Ruler, y: Ruler, bars: Bars) -> list[Bar]:
    xs = x.all([point.x for point in bars.points])
    places = [at for at, _ in groupby(sorted(at for at in xs if at is not None))]
    gap = min((right - left for left, right in pairwise(places)), default=100)
    half = 0.6 if bars.stems else min(max(gap * 0.35, 0.6), 14)
    base = y.clamped(bars.base, y.start)
    shapes = []
    for point, px in zip(bars.points, xs, strict=True):
        if px is not None:
            end = y.clamped(point.y, base)
            left, right, foot, head = f"{px - half:.1f}", f"{px + half:.1f}", f"{base:.1f}", f"{end:.1f}"
            outline = f"M{left} {foot} {left} {head} {right} {head} {right} {foot}"
            shapes.append(Bar(outline, point.tone or bars.tone, point.tooltip, safe_link(point.link)))
    return shapes
