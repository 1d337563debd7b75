"""What a configuration makes of some files, with nothing stored and nothing sent."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from qcd import clock, exports, results
from qcd.clock import ticks
from qcd.config import Settings
from qcd.errors import QcdError
from qcd.ingest.transaction import FILE_NOTICES
from qcd.lab import Lab
from qcd.model import VERDICTS, Verdict
from qcd.onboarding.replay import Mail, replayed
from qcd.plots import Plot
from qcd.results import Result
from qcd.rules import wording
from qcd.rules.checks import check_named
from qcd.store import Transaction, days, notices, run_contents, runs, samples
from qcd.store.exports import Filter
from qcd.store.run_contents import CheckTally
from qcd.store.runs import RunRow
from qcd.templating import render
from qcd.text import count, listing
from qcd.views import history
from qcd.views import runs as views
from qcd.views.control_charts import control_chart
from qcd.views.runs import Headline, RunView

_CHARTED = 300


class TriedRun(NamedTuple):
    run: RunRow
    title: str
    period: str
    headline: Headline


class ControlChart(NamedTuple):
    instrument: str
    analyte: str
    control: str
    """Its key in the configuration."""
    plot: Plot


class Remark(NamedTuple):
    """The notices of one kind for one analyte or instrument, with the first one's words."""

    instrument: str
    analyte: str | None
    kind: str
    times: int
    message: str


@dataclass(frozen=True, slots=True)
class Trial:
    settings: Settings
    files: int
    problems: list[str]
    """What could not be read, by file."""
    runs: list[TriedRun]
    results: list[Result]
    incidents: list[exports.Object]
    """As `qcd export incidents` gives them."""
    mails: list[Mail]
    """Without reminders and escalations."""
    checks: list[CheckTally]
    """Those that fail most come first."""
    notices: list[Remark]
    charts: list[ControlChart]
    pages: list[RunView]
    """Of a single file's runs."""

    @property
    def verdicts(self) -> dict[Verdict, int]:
        counted = Counter(result.verdict for result in self.results)
        return {verdict: counted[verdict] for verdict in VERDICTS}

    @property
    def failing(self) -> list[CheckTally]:
        return [
            check
            for check in self.checks
            if check.failed or (check.warned and not check_named(check.rule).warns_of_progress)
        ]

    @property
    def summary(self) -> str:
        """One sentence."""
        made = (
            (self.runs, "run"),
            (self.results, "sample result"),
            (self.incidents, "incident"),
            (self.mails, "mail"),
        )
        return f"{count(self.files, 'file')} would have given {listing(count(len(n), word) for n, word in made)}."

    def to_json(self) -> dict[str, Any]:
        """What `qcd try --json` prints. Times are datetimes."""
        zone = self.settings.zone
        return {
            "files": self.files,
            "problems": self.problems,
            "verdicts": self.verdicts,
            "runs": [
                {
                    "id": run.id,
                    "instrument": run.instrument,
                    "time": run.time.astimezone(zone),
                    "end": run.end.astimezone(zone),
                    "results": run.results,
                    "summary": headline.text,
                }
                for run, _, _, headline in self.runs
            ],
            "incidents": self.incidents,
            "mails": [mail._replace(time=mail.time.astimezone(zone))._asdict() for mail in self.mails],
            "checks": [check._asdict() for check in self.checks],
            "notices": [remark._asdict() for remark in self.notices],
            "results": [result._asdict() for result in self.results],
        }

    def to_html(self) -> str:
        """A page that needs no other file."""
        return render("trial/trial.html", trial=self, zone=self.settings.zone, rule_title=wording.title)


def try_files(
    settings: Settings,
    source: Path | None = None,
    instrument: str | None = None,
    *,
    charts: bool = False,
    now: datetime | None = None,
    only: Collection[Path] | None = None,
) -> Trial:
    """Judge a file, a folder or the configured folders as if the files had come one at a time.

    With `charts`, each control's chart over all its results is drawn too. `only` narrows a folder's files.
    """
    single = source is not None and not source.is_dir()
    with (
        replayed(settings, source, instrument, now or clock.now(), only) as replay,
        replay.lab.database.read() as tx,
    ):
        lab, every_run = replay.lab, runs.every(tx)
        unread = [notice.message for notice in notices.standing(tx) if notice.kind in FILE_NOTICES]
        problems = [*replay.problems, *unread]
        if not every_run:
            where = source or "the configured folders"
            raise QcdError("\n".join(problems[:10]) or f"there is no result file with readings in {where}")
        checks = run_contents.check_tallies(tx)
        return Trial(
            settings=settings,
            files=replay.files,
            problems=problems,
            runs=[
                TriedRun(
                    run,
                    views.instrument_title(lab, run.instrument),
                    views.period(lab, run),
                    views.headline(tx, run),
                )
                for run in every_run
            ],
            results=list(results.described(lab, tx, samples.filtered(tx, Filter()))),
            incidents=list(exports.objects(lab, tx, "incidents", Filter())),
            mails=sorted(replay.mails, key=lambda mail: mail.time),
            checks=sorted(checks, key=lambda check: (-check.failed, -check.warned)),
            notices=_remarks(lab, tx, max(run.end for run in every_run)),
            charts=list(_charts(lab, tx, checks, every_run)) if charts else [],
            pages=[views.run_view(lab, tx, run, views.Choice()) for run in every_run if single],
        )


def _remarks(lab: Lab, tx: Transaction, end: datetime) -> list[Remark]:
    """The commonest first. A control that fell overdue after `end` says only that the files end there."""
    alike: dict[tuple[str, str | None, str], list[str]] = {}
    for notice in exports.objects(lab, tx, "notices", Filter()):
        if notice["kind"] not in FILE_NOTICES and (notice["kind"] != "overdue" or notice["time"] <= end):
            key = notice["instrument"], notice["analyte"], notice["kind"]
            alike.setdefault(key, []).append(notice["message"])
    remarks = (Remark(*key, len(messages), messages[0]) for key, messages in alike.items())
    return sorted(remarks, key=lambda remark: -remark.times)


def _charts(
    lab: Lab, tx: Transaction, checks: Sequence[CheckTally], every_run: Sequence[RunRow]
) -> Iterator[ControlChart]:
    first, last = ticks(every_run[0].time), max(ticks(run.end) for run in every_run)
    for instrument in dict.fromkeys(run.instrument for run in every_run):
        for analyte in days.analytes_of(tx, instrument):
            controls = {c.control for c in checks if c.control and c[:2] == (instrument, analyte.name)}
            past = history.load(lab, tx, analyte.id, first, last + 1, _CHARTED, None)
            for control in sorted(controls):
                if plot := control_chart(past, control):
                    yield ControlChart(instrument, analyte.name, control, plot)
