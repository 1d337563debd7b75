"""`qcd init`: survey, propose, write, and try."""

from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo

from qcd.config import load
from qcd.errors import UsageError
from qcd.onboarding.proposal import Proposal
from qcd.onboarding.proposing import propose_all
from qcd.onboarding.survey import survey_all
from qcd.onboarding.trial import Trial, try_files
from qcd.onboarding.writing import remark, write
from qcd.readers.options import ReadOptions
from qcd.templating import render


@dataclass(frozen=True)
class Written:
    """A configuration that has just been written."""

    path: Path
    proposals: list[Proposal]

    @property
    def summary(self) -> str:
        return render("init/summary.txt", proposals=self.proposals, remark=remark)

    @property
    def next_steps(self) -> str:
        return render("init/next.txt", path=self.path)

    def tried(self) -> Trial:
        """On the files that it was made from."""
        settings = load(self.path)
        files = {
            settings.instruments[proposal.name].folder / file.absolute().relative_to(proposal.survey.folder)
            for proposal in self.proposals
            for file in proposal.survey.results
        }
        return try_files(settings, only=files)


def set_up(
    source: Path,
    path: Path,
    options: ReadOptions,
    zone: ZoneInfo,
    *,
    name: str | None = None,
    add: bool = False,
    own_zone: bool = False,
) -> Written:
    """Write the configuration for the exports at `source` to `path`."""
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
    return Written(path, proposals)
