"""Plots, described as data and drawn as SVG for pages or as PNG for mail."""

from qcd.plots.draw import png, svg
from qcd.plots.model import (
    Axis,
    Band,
    Bars,
    Dash,
    Event,
    EventKind,
    Limit,
    Line,
    Marker,
    Plot,
    Point,
    Scale,
    Series,
    Span,
    Tone,
)

__all__ = [
    "Axis",
    "Band",
    "Bars",
    "Dash",
    "Event",
    "EventKind",
    "Limit",
    "Line",
    "Marker",
    "Plot",
    "Point",
    "Scale",
    "Series",
    "Span",
    "Tone",
    "png",
    "svg",
]
