"""Where everything in a plot goes. templates/plot.svg decides how it looks."""

from dataclasses import dataclass, field
from typing import NamedTuple

from qcd.plots import shapes
from qcd.plots.labels import LINE, Room, Text, centred, shorten, spread, text_width
from qcd.plots.legend import EVENT_NAMES, Entry, arrange, entries_of
from qcd.plots.model import Event, Limit, Line, Plot
from qcd.plots.scales import Ruler, extent, placeable
from qcd.text import count, number

FULL_WIDTH = 720

_NARROW = 520
"""Below this width, limits are named in the legend, which leaves the width to the data."""
_EVENT_GAP = 13
_MOST_IN_TOOLTIP = 8
_MOST_VALUES = 40


class Flag(NamedTuple):
    """One event, or several too close to tell apart."""

    x: float
    kind: str
    tooltip: str
    link: str


@dataclass(slots=True)
class Drawing:
    width: int
    height: int
    left: int = 0
    right: int = 0
    top: int = 0
    bottom: int = 0
    empty: bool = False
    linked: bool = False
    grid: list[float] = field(default_factory=list)
    ticks: list[float] = field(default_factory=list)
    spans: list[tuple[float, float, str]] = field(default_factory=list)
    bands: list[tuple[str, str, str]] = field(default_factory=list)
    limits: list[tuple[float, Limit]] = field(default_factory=list)
    joins: list[tuple[str, str]] = field(default_factory=list)
    lines: list[tuple[str, Line]] = field(default_factory=list)
    bars: list[shapes.Bar] = field(default_factory=list)
    marks: list[shapes.Marks] = field(default_factory=list)
    flags: list[Flag] = field(default_factory=list)
    texts: list[Text] = field(default_factory=list)
    values: list[tuple[Text, int]] = field(default_factory=list)
    """Text that stands over the data, with half its width."""
    legend: list[tuple[int, int, Entry]] = field(default_factory=list)


def lay_out(plot: Plot, width: int) -> Drawing:
    xs, ys = _values(plot)
    if not any(placeable(x, plot.x) for x in xs) or not any(placeable(y, plot.y) for y in ys):
        return Drawing(
            width, 80, empty=True, texts=[Text(width / 2, 44, shorten(plot.empty, width), "middle")]
        )
    drawing = Drawing(width, 0)
    x, y = _frame(drawing, plot, xs, ys)
    _data(drawing, plot, x, y)
    entries = entries_of(plot) + _limits(drawing, plot, y) + _events(drawing, plot, x)
    if arrows := [marks for marks in drawing.marks if marks.shape in ("up", "down")]:
        entries.append(Entry("Off the scale", "marker", arrows[-1].tone, arrows[-1].shape))
    if omitted := _omitted(plot):
        entries.append(Entry(f"{count(omitted, 'value')} ≤ 0 not shown", "marker", "muted", "none"))
    drawing.legend = arrange(entries, 2 if width < _NARROW else drawing.left, width, drawing.height + 12)
    if drawing.legend:
        drawing.height = drawing.legend[-1][1] + 10
    return drawing


def _values(plot: Plot) -> tuple[list[float | None], list[float | None]]:
    points = [point for series in plot.series for point in series.points]
    points += [point for bars in plot.bars for point in bars.points]
    xs: list[float | None] = [point.x for point in points]
    ys = [point.y for point in points]
    for line in plot.lines:
        xs.extend(line.x)
        ys.extend(line.y)
    for band in plot.bands:
        xs.extend(band.x)
        # On a log axis, an edge that nears zero would add decades of nothing.
        ys.extend(band.high if plot.y.scale == "log" else (*band.low, *band.high))
    return xs, ys


def _omitted(plot: Plot) -> int:
    """Points, such as a blank, that a log axis has no place for."""
    log_x, log_y = plot.x.scale == "log", plot.y.scale == "log"
    if not log_x and not log_y:
        return 0
    points = [p for s in plot.series for p in s.points] + [p for b in plot.bars for p in b.points]
    return sum(bool((log_x and p.x <= 0) or (log_y and p.y <= 0)) for p in points if p.y is not None)


def _frame(
    drawing: Drawing, plot: Plot, xs: list[float | None], ys: list[float | None]
) -> tuple[Ruler, Ruler]:
    width = drawing.width
    narrow = width < _NARROW
    drawing.top = 8 + (LINE + 2 if plot.y.label else 0) + (LINE + 2 if plot.events else 0)
    drawing.bottom = drawing.top + round(plot.height * (0.85 if narrow else 1))
    ys = [*ys, *(limit.y for limit in plot.limits), *(bars.base for bars in plot.bars)]
    y = Ruler(plot.y, *extent(plot.y, ys, 0.08), drawing.bottom, drawing.top)
    y_ticks = [(at, shorten(label, width / 3)) for at, label in y.ticks(upright=True)]
    drawing.left = round(max([20, *(text_width(label) for _, label in y_ticks)])) + 8
    names = [text_width(limit.label) for limit in plot.limits if y.inside(limit.y) is not None]
    drawing.right = width - 8 - (0 if narrow else round(min(max(names, default=0), width / 4)))
    margin = (20 if any(not bars.stems for bars in plot.bars) else 10) / (drawing.right - drawing.left - 40)
    xs = [*xs, *(event.x for event in plot.events)]
    x = Ruler(plot.x, *extent(plot.x, xs, margin), drawing.left, drawing.right)

    for at, label in y_ticks:
        drawing.grid.append(round(at, 1))
        drawing.texts.append(Text(drawing.left - 6, at + 4, label, "end"))
    room = Room()
    for at, whole in x.ticks(upright=False):
        label = shorten(whole, width / 2)
        middle, half = centred(at, label, 0, width), text_width(label) / 2
        drawing.ticks.append(round(at, 1))
        if room.claim(middle - half, middle + half, 0):
            drawing.texts.append(Text(middle, drawing.bottom + 17, label, "middle"))
    drawing.height = drawing.bottom + 22
    if plot.y.label:
        drawing.texts.append(Text(1, 13, shorten(plot.y.label, width - 2), tone="ink"))
    if plot.x.label:
        label = shorten(plot.x.label, width)
        middle = centred((drawing.left + drawing.right) / 2, label, 0, width)
        drawing.texts.append(Text(middle, drawing.height + 12, label, "middle", "ink"))
        drawing.height += 17
    return x, y


def _data(drawing: Drawing, plot: Plot, x: Ruler, y: Ruler) -> None:
    for span in plot.spans:
        start, end = sorted((x.clamped(span.start, x.start), x.clamped(span.end, x.end)))
        if end > x.start and start < x.end:
            drawing.spans.append((round(start, 1), round(max(end - start, 2), 1), span.tone))
    drawing.bands = [(*shapes.area(x, y, band), band.tone) for band in plot.bands]
    drawing.lines = [(shapes.curve(x, y, line.x, line.y, line.step), line) for line in plot.lines]
    drawing.bars = [bar for bars in plot.bars for bar in shapes.columns(x, y, bars)]
    beyond = []
    for series in (*plot.series, *(shapes.ends(bars, y) for bars in plot.bars)):
        if series.joined:
            held = [min(max(p.y, y.low), y.high) if placeable(p.y, plot.y) else None for p in series.points]
            drawing.joins.append((shapes.curve(x, y, [p.x for p in series.points], held), series.tone))
        marks, off_scale = shapes.marks(x, y, series)
        drawing.marks += marks
        beyond += off_scale
    drawing.linked = (
        any(mark.link for marks in drawing.marks for mark in marks.interactive)
        or any(bar.link for bar in drawing.bars)
        or any(event.link for event in plot.events)
    )
    drawing.values = _off_scale_values(beyond, x, y)


def _off_scale_values(beyond: list[shapes.OffScale], x: Ruler, y: Ruler) -> list[tuple[Text, int]]:
    values = []
    room = Room()
    # The latest go first: where not all values fit, they matter most.
    for point in sorted(beyond, reverse=True)[:_MOST_VALUES]:
        label = number(point.value).replace("-", "−")
        middle, half = centred(point.x, label, x.start, x.end), text_width(label) / 2
        for offset in (0, LINE):
            baseline = point.y + 19 + offset if point.value > y.high else point.y - 11 - offset
            if room.claim(middle - half, middle + half, baseline):
                values.append((Text(middle, baseline, label, "middle", point.tone), round(half) + 1))
                break
    return values


def _limits(drawing: Drawing, plot: Plot, y: Ruler) -> list[Entry]:
    """Name each limit beside its line. Returns legend entries where there is no room for that."""
    shown = [(round(at, 1), limit) for limit in plot.limits if (at := y.inside(limit.y)) is not None]
    drawing.limits = sorted(shown, key=lambda pair: pair[0])
    named = [(at, limit) for at, limit in drawing.limits if limit.label]
    if drawing.width < _NARROW or len(named) * LINE > drawing.bottom - drawing.top:
        return [Entry(limit.label, "line", limit.tone, limit.dash) for _, limit in named]
    places = spread([at for at, _ in named], drawing.top, drawing.bottom)
    for at, (_, limit) in zip(places, named, strict=True):
        label = shorten(limit.label, drawing.width - drawing.right - 5)
        drawing.texts.append(Text(drawing.right + 5, at + 4, label, tone=limit.tone))
    return []


def _events(drawing: Drawing, plot: Plot, x: Ruler) -> list[Entry]:
    """Flag each event above the plot. Returns legend entries for the kinds whose label had no room."""
    groups: list[tuple[float, list[Event]]] = []
    for event in sorted(plot.events, key=lambda event: event.x):
        if (at := x.inside(event.x)) is None:
            continue
        if not groups or at - groups[-1][0] >= _EVENT_GAP:
            groups.append((round(at, 1), []))
        groups[-1][1].append(event)
    unnamed = []
    free_from = 0.0
    for index, (at, events) in enumerate(groups):
        first = min(events, key=lambda event: list(EVENT_NAMES).index(event.kind))
        told = [event.tooltip or event.label or EVENT_NAMES[event.kind] for event in events]
        if len(told) > _MOST_IN_TOOLTIP:
            told[_MOST_IN_TOOLTIP:] = [f"and {len(told) - _MOST_IN_TOOLTIP} more"]
        drawing.flags.append(Flag(at, first.kind, "\n".join(told), shapes.safe_link(first.link)))
        whole = first.label or EVENT_NAMES[first.kind]
        more = f" and {len(events) - 1} more" if len(events) > 1 else ""
        after = (groups[index + 1][0] - 14 if index + 1 < len(groups) else drawing.width) - at - 8
        before = at - 8 - free_from
        leftwards = after < text_width(whole + more) and before > after
        room = (before if leftwards else after) - text_width(more)
        label = shorten(whole, room) if room >= min(60, text_width(whole)) else ""
        free_from = at + 14
        if label != whole:
            unnamed.append(Entry(EVENT_NAMES[first.kind], "marker", "ink", first.kind))
        if label and leftwards:
            drawing.texts.append(Text(at - 8, drawing.top - 5, label + more, "end"))
        elif label:
            drawing.texts.append(Text(at + 8, drawing.top - 5, label + more))
            free_from += text_width(label + more)
    return unnamed
