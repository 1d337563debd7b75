"""Calibration models behind one interface: fit, invert and describe."""

from qcd.rules.curves.average_factor import AverageFactor
from qcd.rules.curves.base import Description, Point, Points
from qcd.rules.curves.line import Line
from qcd.rules.curves.quadratic import Quadratic
from qcd.stats import Model

Curve = Line | Quadratic | AverageFactor
"""Each implements `base.Model`, and its field `model` tells them apart when stored."""

MODELS: dict[Model, type[Curve]] = {"linear": Line, "quadratic": Quadratic, "average_factor": AverageFactor}

__all__ = ["MODELS", "Curve", "Description", "Line", "Point", "Points", "Quadratic"]
