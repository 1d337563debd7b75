"""What the legend names, and where each entry stands."""

from collections.abc import Iterator
from typing import NamedTuple

from qcd.plots.labels import shorten, text_width
from qcd.plots.model import Plot, Series
from qcd.plots.shapes import look

ROW = 18
EVENT_NAMES = {"calibration": "Calibration", "lot": "Lot change", "note": "Note"}

_SWATCH = 24
_VERDICT_NAMES = {"warn": "Warning", "fail": "Failed"}


class Entry(NamedTuple):
    label: str
    kind: str
    tone: str
    variant: str = ""
    """A marker's shape or a line's dash."""
    bold: bool = False


def _exceptions(series: Series) -> Iterator[Entry]:
    for point in series.points:
        if point.label or point.tone in _VERDICT_NAMES:
            shape, tone = look(point, series)
            yield Entry(point.label or _VERDICT_NAMES[tone], "marker", tone, shape)


def entries_of(plot: Plot) -> list[Entry]:
    entries = [Entry(s.label, "marker", s.tone, s.marker) for s in plot.series if s.points]
    entries += [Entry(b.label, "marker", b.tone, "circle" if b.stems else "square") for b in plot.bars]
    for series in (*plot.series, *(Series(bars.points, tone=bars.tone) for bars in plot.bars)):
        entries += _exceptions(series)
    entries += [Entry(line.label, "line", line.tone, line.dash, line.bold) for line in plot.lines]
    entries += [Entry(band.label, "band", band.tone) for band in plot.bands]
    entries += [Entry(span.label, "span", span.tone) for span in plot.spans]
    return entries


def arrange(entries: list[Entry], left: float, right: float, top: float) -> list[tuple[int, int, Entry]]:
    """In rows from `top`, each named thing once."""
    placed = []
    x, y = left, top
    for entry in dict.fromkeys(entry for entry in entries if entry.label):
        label = shorten(entry.label, right - left - _SWATCH)
        width = _SWATCH + text_width(label)
        if x > left and x + width > right:
            x, y = left, y + ROW
        placed.append((round(x), round(y), entry._replace(label=label)))
        x += width + 12
    return placed
