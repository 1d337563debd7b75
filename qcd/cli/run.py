"""`run`, `check-config` and `test-mail`."""

import logging
import os
import signal
import sys
import threading
import time
from collections import Counter
from contextlib import closing
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from qcd.cli.common import ConfigOption, config_path, say
from qcd.cli.lab import opened
from qcd.errors import QcdError
from qcd.model import STATES
from qcd.text import count, listing

if TYPE_CHECKING:
    from qcd.lab import Lab

log = logging.getLogger(__name__)

_LONGEST_STOP = 30.0


def register(app: typer.Typer) -> None:
    for command in (run, check_config, test_mail):
        app.command()(command)


def stop_on_signals(stopping: threading.Event, cut_off_code: int = 0) -> None:
    """A second signal, or a stop that takes too long, ends the process at once, which loses nothing either."""

    def stop() -> None:
        if not stopping.is_set():
            stopping.set()
            log.info("Stopping")
            time.sleep(_LONGEST_STOP)
        log.warning("Stopped without waiting. What was in hand is done at the next start.")
        leave_now(cut_off_code)

    # Setting the event in the handler itself could deadlock the thread that is waiting on it.
    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(
                getattr(signal, name), lambda *_: threading.Thread(target=stop, daemon=True).start()
            )


def leave_now(code: int) -> NoReturn:
    """Python would wait for the scheduler's threads, and one may hang on a mail server."""
    logging.shutdown()
    sys.stdout.flush()
    os._exit(code)


def run(
    once: Annotated[
        bool, typer.Option("--once", help="Take what is there, send what is due, and exit.")
    ] = False,
    verbose: Annotated[bool, typer.Option("--verbose", help="Log every file of a first import too.")] = False,
    config: ConfigOption = None,
) -> None:
    """The service: watch the folders, judge, alert, report and serve the pages."""
    stopping = threading.Event()
    stop_on_signals(stopping, cut_off_code=1 if once else 0)
    from qcd.service import logs

    progress = logs.start(verbose)
    if once:
        from qcd.config import load
        from qcd.service import head_start

        workers = head_start.workers_for(load(config_path(config)))
        from qcd.service import once as single

        with opened(config) as lab:
            single.run(lab, progress, stopping.is_set, workers)
            _summarise(lab)
        leave_now(0)
    from qcd.service.daemon import Service

    code = 0
    try:
        with opened(config) as lab, Service(lab, progress, stopping) as service:
            log.info("Watching %s", listing(lab.settings.instruments) or "no instrument")
            service.run()
        log.info("Stopped")
    except QcdError as error:
        say(f"qcd: {error}")
        code = error.exit_code
    leave_now(code)


def _summarise(lab: "Lab") -> None:
    from qcd.store import incidents, instruments, notices

    with lab.database.read() as tx:
        states, standing = Counter(row.state for row in instruments.states(tx)), notices.standing(tx)
        past = incidents.ended_with_suspects(tx)
    parts = [f"{states[state]} {state}" for state in STATES if states[state]]
    summary = f"Analytes: {', '.join(parts)}." if parts else "No readings yet."
    say(summary + (f" {count(len(standing), 'notice')} standing." if standing else "") + " See `qcd status`.")
    if past:
        say(f"{count(past, 'past incident')} left suspect samples. See `qcd export suspects`, or the pages.")


def check_config(config: ConfigOption = None) -> None:
    """Name the mistakes in the configuration, and say what it sets up. Nothing is stored."""
    from qcd.config import load
    from qcd.config.overview import describe, doubts
    from qcd.ingest import sources

    settings = load(config_path(config))
    print(f"{settings.path} is valid.")
    for line in describe(settings):
        print(line)
    for doubt in doubts(settings):
        print(f"Warning: {doubt}")
    try:
        for doubt in sources.doubts(settings):
            print(f"Warning: {doubt}")
    except QcdError as error:
        print(f"Warning: it was not compared with the record: {error}")


def test_mail(
    to: Annotated[list[str] | None, typer.Option(metavar="ADDRESS", help="Only to this address.")] = None,
    config: ConfigOption = None,
) -> None:
    """Send a test to every recipient, webhook and chat service."""
    from qcd.alerts.direct import try_channels
    from qcd.clock import now
    from qcd.config import load

    settings = load(config_path(config))
    trials = list(try_channels(settings, now(), to or ()))
    for trial in trials:
        (print if trial.worked else say)(trial.text)
    _mention_waiting(settings.database)
    if not all(trial.worked for trial in trials):
        raise typer.Exit(1)


def _mention_waiting(url: str) -> None:
    """A test goes past the outbox, so it can work while real messages are stuck."""
    from qcd.store import Database, outbox, schema

    try:
        if not schema.existing_record(url):
            return
        with closing(Database(url)) as database, database.read() as tx:
            waiting = outbox.unsent_counts(tx)
    except QcdError as error:
        say(f"Whether messages are waiting is not known: {error}")
        return
    if waiting:
        number = count(sum(waiting.values()), "message")
        print(f"Still waiting to go by {listing(sorted(waiting))}: {number}. See `qcd messages list`.")
