"""The unit file that `qcd service` prints."""

from pathlib import Path

from qcd.config import Settings
from qcd.templating import render


def _literal(path: Path) -> str:
    return str(path).replace("%", "%%")


def _quoted(path: Path) -> str:
    return '"' + _literal(path).replace("\\", "\\\\").replace('"', '\\"').replace("$", "$$") + '"'


def unit(settings: Settings, python: Path, user: str) -> str:
    return render(
        "service/systemd.txt",
        python=_quoted(python),
        config=_quoted(settings.path),
        folder=_literal(settings.path.parent),
        user=user,
    )
