"""What a laboratory gets from an unedited `qcd init`: on real series of runs, and on a faultless generated instrument.

`python -m benchmarks.proposals` prints the figures, and `--mails SERIES` the mails of one replay.
The real series are taken from the folder in QCD_CORPUS.
"""

import argparse
import email
import email.policy
import logging
import os
import random
import shutil
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from datetime import UTC, datetime, timedelta
from itertools import groupby
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from qcd import exports
from qcd.alerts import composing
from qcd.clock import ticks
from qcd.config import Settings, load
from qcd.config.rulebook import rulebook
from qcd.ingest import configuration, housekeeping
from qcd.lab import Lab
from qcd.model import Reading
from qcd.onboarding.proposing import propose_all
from qcd.onboarding.survey import survey_all
from qcd.onboarding.writing import write
from qcd.readers.options import ReadOptions
from qcd.rules.engine.judge import judge
from qcd.rules.engine.memory import empty
from qcd.rules.plan import Plan, Rulebook
from qcd.rules.records import Entry, Verdicts
from qcd.service.once import send_all
from qcd.store.exports import Filter
from qcd.watch.watcher import Watcher

ZONE = ZoneInfo("UTC")
SERIES = ("series-aq300", "series-ic", "series-toc-l")
_FIRST_DAY = datetime(2025, 1, 6, 12, tzinfo=UTC)


class Export(NamedTuple):
    path: Path
    saved: datetime
    readings: list[Reading]


def copy_series(source: Path, inbox: Path, *, together: bool = False) -> list[Export]:
    """Oldest first, each saved as its run ended. Files without times get a day each, or `together` one moment."""
    (survey,) = survey_all(source, ReadOptions(), ZONE)
    inbox.mkdir(parents=True)
    copies = []
    for day, (path, result) in enumerate(sorted(survey.results.items())):
        readings, saved = result.readings, max(reading.time for reading in result.readings)
        if readings[0].approximate:
            saved = _FIRST_DAY + timedelta(days=0 if together else day)
            readings = [reading._replace(time=saved) for reading in readings]
        copy = Path(shutil.copyfile(path, inbox / path.name))
        os.utime(copy, (saved.timestamp(),) * 2)
        copies.append(Export(copy, saved, readings))
    return sorted(copies, key=lambda export: export.saved)


def init(inbox: Path) -> Settings:
    path = inbox.parent / "qcd.toml"
    write(propose_all(survey_all(inbox, ReadOptions(), ZONE), path), path, ZONE)
    with path.open("a", encoding="utf-8") as file:
        file.write('\n[watch]\nsettle = "0s"\n')
    return load(path)


class Replay(NamedTuple):
    verdicts: Counter[str]
    """A suspect result counts as one also where a rerun has replaced it."""
    mails: list[str]

    def share(self, verdict: str) -> float:
        return self.verdicts[verdict] / self.verdicts.total()


def replay(settings: Settings, copies: Sequence[Export], *, one_by_one: bool) -> Replay:
    """Through the watcher, the database and the outbox, with the clock at each file's time."""
    (name,) = settings.instruments
    waiting = Path(tempfile.mkdtemp(dir=settings.path.parent))
    for export in copies:
        export.path.rename(waiting / export.path.name)
    now, mails = copies[0].saved, dict[Path, str]()
    lab = Lab(settings, lambda: now)
    with closing(lab.database):
        configuration.adopt(lab)
        for batch in ([export] for export in copies) if one_by_one else [list(copies)]:
            for export in batch:
                (waiting / export.path.name).rename(export.path)
            now = batch[-1].saved + timedelta(minutes=1)
            Watcher(lab, name, lambda *_: None).once()
            housekeeping.run(lab, name)
            if one_by_one:
                composing.queue_alerts(lab, name, respect_delays=False)
                send_all(lab)
                mails |= {
                    path: _text(path) for path in settings.alerts.outbox.glob("*.eml") if path not in mails
                }
        now += timedelta(days=2)
        housekeeping.run(lab, name)
        with lab.database.read() as tx:
            results = list(exports.objects(lab, tx, "results", Filter()))
            suspects = sum(1 for _ in exports.objects(lab, tx, "suspects", Filter()))
    verdicts = Counter(str(result["verdict"]) for result in results)
    verdicts["replaced"] -= suspects - verdicts["suspect"]
    verdicts["suspect"] = suspects
    return Replay(verdicts, list(mails.values()))


def _text(path: Path) -> str:
    message = email.message_from_bytes(path.read_bytes(), policy=email.policy.default)
    body = message.get_body(("plain",))
    return f"{message['Subject']}\n{body.get_content() if body else ''}"


def _entries(readings: Iterable[Reading]) -> list[Entry]:
    return [
        Entry(number, ticks(r.time), *(getattr(r, name) for name in Entry._fields[2:]))
        for number, r in enumerate(readings, 1)
    ]


def book_of(settings: Settings) -> Rulebook:
    return Rulebook(rulebook(settings, next(iter(settings.instruments))))


def judged(plan: Plan, readings: Iterable[Reading]) -> Verdicts:
    return judge(empty(), plan, _entries(readings), lambda _: plan).verdicts


def planted_losses(settings: Settings, copies: Sequence[Export]) -> dict[str, bool]:
    """For each run and analyte with a check in its second half: does a 30 % loss there stop the instrument?

    Each run is judged alone, so by the tolerances and the slope, with no help from a chart.
    """
    book, found = book_of(settings), {}
    for export in copies:
        for analyte, group in groupby(sorted(export.readings, key=lambda r: r.analyte), lambda r: r.analyte):
            plan, readings = book.plan(analyte), list(group)
            half = len(readings) // 2
            late = (plan.classify(r.sample, r.type).control for r in readings[half:])
            if not any(key in plan.vouching for key in late):
                continue
            verdicts = judged(plan, [*readings[:half], *map(_weakened, readings[half:])])
            standing = (
                f for f in verdicts.findings if f.status == "fail" and "overturned" not in (f.detail or "")
            )
            found[f"{export.path.name}, {analyte}"] = any((f.reading_id or 0) > half for f in standing)
    return found


def _weakened(reading: Reading) -> Reading:
    return reading._replace(
        content=reading.content and 0.7 * reading.content,
        response=reading.response and 0.7 * reading.response,
    )


def faultless_runs(seed: int, analytes: int = 30) -> Iterator[list[Reading]]:
    """A run each working day: a calibration, and three pairs of checks around samples.

    An analyte's sd is 1 to 4 %, with 60 % of the variance between runs, and its bias up to 3 %.
    """
    rng = random.Random(seed)
    errors = {f"A{n}": (rng.uniform(0.01, 0.04), rng.uniform(-0.03, 0.03)) for n in range(analytes)}
    checks = [("QC 10", 10.0), ("QC 50", 50.0)]
    for day in (_FIRST_DAY + timedelta(days=n) for n in range(100_000) if n % 7 < 5):
        rows = [*checks, (f"{day:%j%y}-a", 20.0), *checks, (f"{day:%j%y}-b", 30.0), *checks]
        run = []
        for analyte, (sd, bias) in errors.items():
            gain = 1 + bias + rng.gauss(0, sd * 0.6**0.5)
            for minute, level in enumerate((1.0, 20.0, 100.0)):
                run.append(
                    Reading(day + timedelta(minutes=minute), "Std", "standard", analyte, level, None, level)
                )
            for minute, (name, level) in enumerate(rows, 5):
                content = round(level * (gain + rng.gauss(0, sd * 0.4**0.5)), 3)
                run.append(Reading(day + timedelta(minutes=minute), name, "sample", analyte, content=content))
        yield run


def false_stops(folder: Path, seed: int, history: int = 40, later: int = 260) -> float:
    """Incidents a month in `later` runs, after `qcd init` on the `history` runs before them."""
    (inbox := folder / "inbox").mkdir(parents=True)
    by_analyte = defaultdict(list)
    for number, run in zip(range(history + later), faultless_runs(seed), strict=False):
        for reading in run:
            by_analyte[reading.analyte].append(reading)
        if number < history:
            rows = (
                f"{r.time:%F %T},{r.sample},{r.type},{r.analyte},{r.response or ''},{r.content or ''},{r.nominal or ''}\n"
                for r in run
            )
            header = "time,sample,type,analyte,response,content,nominal\n"
            (inbox / f"{number:03}.csv").write_text(header + "".join(rows), encoding="utf-8")
    book = book_of(init(inbox))
    stops = sum(len(judged(book.plan(name), readings).incidents) for name, readings in by_analyte.items())
    return stops / (later * 12 / 260)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mails", choices=SERIES)
    logging.disable(logging.WARNING)
    shown = parser.parse_args().mails
    if not os.environ.get("QCD_CORPUS"):
        parser.error("set QCD_CORPUS to the folder that holds instruments/")
    print(
        "| Series | Files | Results | Suspect | Unchecked | Mails | Planted losses found |\n"
        + "|---" * 7
        + "|"
    )
    for series in [shown] if shown else SERIES:
        with tempfile.TemporaryDirectory(prefix="qcd-bench-") as folder:
            copies = copy_series(Path(os.environ["QCD_CORPUS"], "instruments", series), Path(folder, "inbox"))
            settings = init(Path(folder, "inbox"))
            outcome, found = replay(settings, copies, one_by_one=True), planted_losses(settings, copies)
        print(
            f"| {series} | {len(copies)} | {outcome.verdicts.total()} | {100 * outcome.share('suspect'):.1f} % | "
            f"{100 * outcome.share('unchecked'):.1f} % | {len(outcome.mails)} | {sum(found.values())} of {len(found)} |",
            flush=True,
        )
        if shown:
            print(
                *outcome.mails,
                *(f"Missed: {run}" for run in found if not found[run]),
                sep="\n" + "=" * 80 + "\n",
            )
    for history in () if shown else (5, 15, 40):
        with tempfile.TemporaryDirectory(prefix="qcd-bench-") as folder:
            rates = [false_stops(Path(folder, str(seed)), seed, history) for seed in range(3)]
        print(
            f"False stops a month after {history} runs of history: {', '.join(f'{rate:.2f}' for rate in rates)}"
        )


if __name__ == "__main__":
    main()
