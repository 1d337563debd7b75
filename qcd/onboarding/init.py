"""`qcd init`: survey, propose, write, and say what was found."""

from pathlib import Path
from zoneinfo import ZoneInfo

from qcd.config import load
from qcd.errors import UsageError
from qcd.onboarding.proposing import propose_all
from qcd.onboarding.survey import survey_all
from qcd.onboarding.writing import remark, write
from qcd.readers.options import ReadOptions
from qcd.templating import render


def set_up(
    source: Path,
    path: Path,
    options: ReadOptions,
    zone: ZoneInfo,
    *,
    name: str | None = None,
    add: bool = False,
    own_zone: bool = False,
) -> str:
    """Write the configuration for the exports at `source` to `path`, and say what was found."""
    if path.exists() and not add:
        raise UsageError(
            f"{path} exists already. Use --add to add this instrument to it, or --config for another file."
        )
    existing = load(path) if path.exists() else None
    surveys = survey_all(source, options, zone)
    if name and len(surveys) > 1:
        raise UsageError(f"{source} holds several instruments' folders. With --name, give one of them.")
    proposals = propose_all(surveys, path, existing, name)
    write(proposals, path, zone, own_zone=own_zone)
    return render("init/summary.txt", proposals=proposals, path=path, remark=remark)
