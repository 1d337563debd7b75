"""Calibration models behind one interface: fit, invert and describe."""

from qcd.rules.curves.base import Point, Points
from qcd.rules.curves.line import Line

Curve = Line
"""The union of the models. Each implements `base.Model`, and its field `model` tells them apart when stored."""

__all__ = ["Curve", "Line", "Point", "Points"]
