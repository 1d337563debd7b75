"""Set the simulated laboratory up, and feed it through the real service."""

import shutil
import socket
from collections.abc import Callable
from datetime import datetime, timedelta
from email import message_from_bytes, policy
from pathlib import Path
from textwrap import indent

from qcd.clock import local_zone_name
from qcd.demo import simulation
from qcd.demo.simulation import Instrument
from qcd.errors import QcdError, UsageError
from qcd.reports import schedule
from qcd.service.daemon import Service
from qcd.store import files, instruments, runs
from qcd.store.locks import FileLocks
from qcd.templating import render
from qcd.views.runs import headline, instrument_title, results_of

_MARK = ".qcd-demo"
_TIMEOUT = 120


def _free_port() -> int:
    with socket.socket() as probe:
        try:
            probe.bind(("127.0.0.1", 8466))
        except OSError:
            probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def prepare(folder: Path, port: int | None) -> Path:
    """Returns the configuration. Only a folder that an earlier demo made is ever emptied."""
    if (folder / _MARK).exists():
        FileLocks(folder / "qcd.db").close()
        shutil.rmtree(folder)
    elif folder.exists() and any(folder.iterdir()):
        raise UsageError(f"{folder} holds other files; name a new folder with --folder")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / _MARK).touch()
    text = render(
        "demo/qcd.toml", zone=local_zone_name(), port=port or _free_port(), controls=simulation.CONTROLS
    )
    (folder / "qcd.toml").write_text(text, encoding="utf-8")
    return folder / "qcd.toml"


class Stopped(Exception):
    """The user has seen enough."""


class Story:
    def __init__(self, service: Service, say: Callable[[str], None]) -> None:
        self._service, self._lab, self._say = service, service.lab, say
        self._now: datetime = self._lab.now().astimezone(self._lab.settings.zone)
        self._instruments = {name: Instrument(name) for name in self._lab.settings.instruments}
        self._shown: set[Path] = set()

    def _path(self, instrument: str, name: str) -> Path:
        return self._lab.settings.instruments[instrument].folder / name

    def write_history(self) -> None:
        """Before the service starts, as in a laboratory that installs qcd today."""
        self._say(
            f"Simulating {simulation.DAYS} days of three instruments in {self._lab.settings.path.parent}"
        )
        for name, instrument in self._instruments.items():
            self._path(name, "").mkdir(parents=True)
            for file, text in simulation.history(instrument, self._now):
                self._path(name, file).write_text(text, encoding="utf-8")

    def _wait(self, done: Callable[[], bool]) -> None:
        for _ in range(_TIMEOUT * 10):
            if done():
                return
            if self._service.stopping.wait(0.1):
                raise Stopped
        raise QcdError("the demo's files were not judged in time; the log above should say why")

    def _history_taken(self) -> bool:
        with self._lab.database.read() as tx:
            return all(row.history_taken for row in instruments.listed(tx))

    def _append(self, instrument: str, text: str) -> Callable[[], bool]:
        """Returns whether it has been judged."""
        path = self._path(instrument, f"{self._now.date()}.csv")
        with path.open("ab") as file:
            size = file.tell() + file.write(text.encode())

        def judged() -> bool:
            with self._lab.database.read() as tx:
                version = files.latest(tx, instrument, path.name)
            return version is not None and version.size == size

        return judged

    def _state(self, instrument: str, analyte: str) -> str:
        with self._lab.database.read() as tx:
            return str(next(row.state for row in instruments.states(tx, instrument) if row.name == analyte))

    def _show_run(self, instrument: str) -> None:
        """Its latest, with the results that are not simply valid."""
        lab, web = self._lab, self._service.web
        with lab.database.read() as tx:
            (run,) = runs.overlapping(tx, instrument, *[self._instruments[instrument].clock] * 2)
            self._say(f"\n{instrument_title(lab, instrument)}, today's run: {headline(tx, run).text}")
            for result in results_of(lab, tx, run):
                if result.verdict != "valid":
                    self._say(f"  {result.sample}, {result.analyte}: {result.verdict}. {result.reason}")
        if web:
            self._say(f"  Its page: {web.url.rstrip('/')}/runs/{run.id}")

    def _show_alerts(self) -> bool:
        """Returns whether one of them calls for recalibration."""
        for path in sorted(set(self._lab.settings.alerts.outbox.glob("*.eml")) - self._shown):
            self._shown.add(path)
            mail = message_from_bytes(path.read_bytes(), policy=policy.default)
            body = mail.get_body(("plain",))
            text = f"Subject: {mail['Subject']}\n\n{body.get_content() if body else ''}".rstrip()
            self._say(f"\nThis alert would now be in the analyst's inbox. With its chart: {path}\n")
            self._say(indent(text, "  | ", lambda _: True) + "\n")
        return any("-recalibrate-" in path.name for path in self._shown)

    def play(self) -> None:
        self._wait(self._history_taken)
        for name in ("nutrients", "anions"):
            self._wait(self._append(name, "".join(simulation.today(self._instruments[name], self._now))))
        for ago in range(7, 0, -1):
            schedule.write(self._lab, self._now.date() - timedelta(days=ago))
        if web := self._service.web:
            self._say(f"The history is judged. Watch the laboratory at {web.url}")
        self._show_run("anions")
        self._say("\nThe milk analyser is running. Its pilot milk should read 40 g/l of fat:")
        for text in simulation.today(self._instruments["milk"], self._now):
            self._wait(self._append("milk", text))
            fat = next(line for line in text.splitlines() if ",control,fat," in line).split(",")
            state = self._state("milk", "fat")
            self._say(f"  {fat[0][11:16]}  pilot milk {float(fat[5]):.2f} g/l  {state}")
            self._show_alerts()
            if state == "recalibrate":
                break
        self._wait(self._show_alerts)
        report = schedule.write(self._lab, self._instruments["milk"].clock.date())
        self._say(f"Today's report: {report.resolve().as_uri()}")
