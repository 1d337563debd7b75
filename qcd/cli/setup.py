"""`qcd setup`."""

import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from qcd.cli.common import ConfigOption, config_path, say
from qcd.errors import UsageError


def register(app: typer.Typer) -> None:
    app.command()(setup)


def setup(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="The folder that the instrument writes its results to.")
    ],
    config: ConfigOption = None,
    port: Annotated[
        int, typer.Option("--port", min=0, max=65535, show_default=False, help="Default: a free one.")
    ] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Set up or change an instrument in the browser: its files, controls, limits and mail."""
    import webbrowser

    from qcd.setup.app import Gate, create_app
    from qcd.setup.workshop import Workshop
    from qcd.web.server import Server

    workshop, gate = Workshop(folder, config_path(config)), Gate()
    try:
        server = Server(create_app(workshop, gate), "127.0.0.1", port)
    except OSError as error:
        raise UsageError(f"port {port} cannot be used ({error.strerror}). Choose another --port.") from None
    address = f"{server.url}/?token={gate.token}"
    say("Set-up is at this address, which works once and on this computer only. Ctrl-C ends it.")
    print(address, flush=True)
    if not no_browser:
        # A text browser would not return until it is closed.
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    with suppress(KeyboardInterrupt):
        while not workshop.closed.wait(0.5):
            pass
        time.sleep(0.5)  # The last page is still on its way.
    server.stop()
    saved = f"Saved {workshop.saved.path}. Start the service with: {workshop.start_command}"
    say(saved if workshop.has_saved else "Nothing was saved.")
