"""Take files through the real intake into a throw-away record, each at the time when it would have come."""

import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from qcd import clock
from qcd.alerts import pending, wording
from qcd.config import Settings
from qcd.config.mistakes import nearest
from qcd.errors import UsageError
from qcd.ingest import configuration, housekeeping
from qcd.ingest.arrival import read
from qcd.lab import Lab
from qcd.names import fold
from qcd.text import listing
from qcd.watch import fetching
from qcd.watch.folder import Folder


class Mail(NamedTuple):
    """An alert that would have been sent."""

    time: datetime
    instrument: str
    kind: str
    subject: str


@dataclass
class Replay:
    lab: Lab
    files: int = 0
    mails: list[Mail] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    """Folders and files that could not be opened."""


class _Clock:
    def __init__(self, present: datetime) -> None:
        self.present = self.time = present

    def __call__(self) -> datetime:
        return self.time


def _instruments(settings: Settings, source: Path | None, name: str | None) -> list[str]:
    known = list(settings.instruments)
    if not known:
        raise UsageError(f"{settings.path} names no instrument; `qcd init FILE` writes one")
    if name is not None:
        if not (named := [name] if name in known else [key for key in known if fold(key) == fold(name)]):
            raise UsageError(f"there is no instrument {name!r}{nearest(name, known)}")
        return named[:1]
    if source is None or len(known) == 1:
        return known
    folders = {key: settings.instruments[key].folder.resolve() for key in known}
    holding = [key for key in known if source.resolve().is_relative_to(folders[key])]
    innermost = [
        key for key in holding if len(folders[key].parts) == max(len(folders[k].parts) for k in holding)
    ]
    if not innermost:
        raise UsageError(f"say with --instrument whose settings should judge {source}: {listing(known)}")
    return innermost


def _folder(settings: Settings, instrument: str, source: Path | None) -> Folder:
    if source is None:
        return Folder(settings, instrument)
    root = (source if source.is_dir() else source.parent).absolute()
    moved = settings.instruments[instrument].model_copy(update={"folder": root})
    return Folder(settings.model_copy(update={"instruments": {instrument: moved}}), instrument)


def _arrival_times(
    replay: Replay, instrument: str, folder: Folder, source: Path | None, only: Collection[Path] | None
) -> list[tuple[datetime, str]]:
    """Each file comes with its last reading. One that cannot be read comes when it was saved."""
    paths = [source.name] if source and not source.is_dir() else []
    try:
        if not paths:
            listed = folder.scan()
            paths = [path for path in listed.files if only is None or folder.full(path) in only]
            replay.problems += listed.errors
    except OSError as error:
        replay.problems.append(f"{folder.root}: {error.strerror}")
    times = []
    for path in paths:
        try:
            arrival = fetching.fetch(folder, path)
        except OSError as error:
            replay.problems.append(f"{path}: {error.strerror}")
            continue
        try:
            readings = read(replay.lab, instrument, arrival).readings
        except Exception:  # Taking the file reports it.
            readings = []
        last = max((reading.time for reading in readings), default=arrival.modified)
        times.append((min(clock.moment(clock.ticks(last)), replay.lab.now()), path))
    return sorted(times)


def _note_mails(replay: Replay, instrument: str) -> None:
    """Decide and word what is due, as the service does. No message is built, so none can be sent."""
    lab = replay.lab
    housekeeping.run(lab, instrument)
    with lab.database.write() as tx:
        decision = pending.decide(lab, tx, instrument, urgent=False, respect_delays=False)
        if decision.content:
            alert = wording.word(lab, tx, decision.content)
            replay.mails.append(Mail(lab.now(), instrument, alert.kind, alert.subject))
        if decision:
            pending.commit(tx, decision, lab.now())


def _play(
    replay: Replay, now: _Clock, instrument: str, folder: Folder, times: list[tuple[datetime, str]]
) -> None:
    for index, (time, path) in enumerate(times):
        now.time = time
        if index:
            _note_mails(replay, instrument)
        fetching.ingest(replay.lab, instrument, [fetching.fetch(folder, path)])
        _note_mails(replay, instrument)
        replay.files += 1
    if times:
        # The last series ends. What falls overdue after that says only that the files end here.
        settings = replay.lab.settings
        gap = max(settings.series_gap, settings.instruments[instrument].series_gap)
        now.time = min(now.time + gap + timedelta(minutes=1), now.present)
        _note_mails(replay, instrument)
        now.time = now.present
        housekeeping.run(replay.lab, instrument)


@contextmanager
def replayed(
    settings: Settings,
    source: Path | None,
    instrument: str | None,
    present: datetime,
    only: Collection[Path] | None = None,
) -> Iterator[Replay]:
    """The record lasts until the block ends. It is as if every alert had been acknowledged at once."""
    if source and not source.exists():
        raise UsageError(f"there is no file or folder {source}")
    folders = {name: _folder(settings, name, source) for name in _instruments(settings, source, instrument)}
    with tempfile.TemporaryDirectory(prefix="qcd-try-") as scratch:
        alerts = settings.alerts.model_copy(update={"remind_every": None, "escalate_after": None})
        apart = {
            "database": f"sqlite:///{Path(scratch, 'qcd.db')}",
            "backups": Path(scratch),
            "alerts": alerts,
        }
        with Lab(settings.model_copy(update=apart), now := _Clock(present)) as lab:
            replay = Replay(lab)
            times = {
                name: _arrival_times(replay, name, folder, source, only) for name, folder in folders.items()
            }
            now.time = min((listed[0][0] for listed in times.values() if listed), default=present)
            configuration.adopt(lab)
            for name, folder in folders.items():
                _play(replay, now, name, folder, times[name])
            yield replay
