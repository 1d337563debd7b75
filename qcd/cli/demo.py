"""`qcd demo`."""

import logging
import shlex
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from qcd.cli.lab import opened
from qcd.cli.run import stop_on_signals


def register(app: typer.Typer) -> None:
    app.command()(demo)


def demo(
    finish: Annotated[
        bool, typer.Option("--finish", "--once", help="End after the alert and the report.")
    ] = False,
    folder: Annotated[Path, typer.Option(help="Where the simulated laboratory is made.")] = Path("qcd-demo"),
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="Default: 8466, or any that is free.")
    ] = None,
) -> None:
    """See it all on a simulated water and dairy laboratory. Needs no set-up."""
    from qcd.demo.story import Stopped, Story, prepare
    from qcd.service import logs
    from qcd.service.daemon import Service

    logs.start()
    logging.getLogger("qcd").setLevel(logging.ERROR)
    say = partial(print, flush=True)
    with opened(prepare(folder.absolute(), port)) as lab, suppress(Stopped):
        service = Service(lab)
        stop_on_signals(service.stopping)
        story = Story(service, say)
        story.write_history()
        with service:
            story.play()
            if service.web and not finish:
                say(f"The pages stay at {service.web.url} until you press Ctrl-C.")
                command = shlex.join(
                    [sys.executable, "-m", "qcd", "status", "--config", str(lab.settings.path)]
                )
                say(f"In another terminal, try: {command}")
                service.run()
