"""The command line. Each of `_MODULES` adds its commands in `register(app)`.

Commands import what they need inside their bodies, so that no command waits for another's libraries.
"""

import gc
import importlib
import io
import os
import sys
from typing import Annotated

import typer

from qcd import __version__
from qcd.cli.common import ConfigOption, say
from qcd.errors import QcdError

_MODULES = [
    "demo",
    "setup",
    "init",
    "read",
    "trial",
    "run",
    "record",
    "report",
    "review",
    "actions",
    "plan",
    "fit",
    "validate",
    "study",
    "messages",
    "users",
    "operation",
]
"""In the order of the help: setting up, daily work, calculations, upkeep."""


def _options(
    config: ConfigOption = None,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Quality control beside laboratory instruments. Start with `qcd demo` or `qcd setup`."""
    if version:
        print(f"qcd {__version__}")
        raise typer.Exit
    if config:
        os.environ["QCD_CONFIG"] = str(config)


def build() -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"terminal_width": 120},
    )
    app.callback(invoke_without_command=True)(_options)
    for name in _MODULES:
        importlib.import_module(f"{__name__}.{name}").register(app)
    return app


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A Windows console's code page may lack σ or a sample's letters.
            stream.reconfigure(errors="backslashreplace")
    # Reading a file makes many small objects and few cycles, so the default searches for those in vain.
    gc.set_threshold(50_000, 10, 10)
    try:
        build()(prog_name="qcd")
    except QcdError as error:
        say(f"qcd: {error}")
        sys.exit(error.exit_code)
    except OSError as error:
        say(f"qcd: {error.filename}: {error.strerror}" if error.filename else f"qcd: {error}")
        sys.exit(1)
