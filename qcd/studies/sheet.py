"""A study as one HTML file that needs nothing else."""

from datetime import datetime

from qcd import __version__
from qcd.studies.model import Study
from qcd.templating import render


def render_sheet(*studies: Study, written: datetime | None = None) -> str:
    """Several studies follow one another, each on a new page when printed."""
    return render("sheets/sheet.html", studies=studies, written=written, version=__version__)
