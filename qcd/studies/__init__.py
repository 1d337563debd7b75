"""Studies: the results of `qcd.stats`, arranged once for the terminal, JSON, sheets and the records."""

from qcd.studies.calibration import calibration_study
from qcd.studies.model import Column, Figure, Study, Table
from qcd.studies.sheet import render_sheet

__all__ = ["Column", "Figure", "Study", "Table", "calibration_study", "render_sheet"]
