"""The command line. Each of `_MODULES` adds its commands in `register(app)`.

Commands import what they need inside their bodies, so that no command waits for another's libraries.
"""

import atexit
import gc
import importlib
import io
import os
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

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

GROUPS = {
    "Get started": "demo setup init read try check-config test-mail run",
    "See how things stand": "status report review export audit source",
    "Record what you did": "acknowledge note readjusted calibrate lot pause resume sign-off",
    "Correct the record": "exclude restore rejudge reread withdraw",
    "Calculate": "fit study plan validate",
    "Look after the service": "service messages user token backup restore-backup copy-database nodes forget-node",
}
"""The headings of `qcd --help`. A command that is named under none is listed last."""


class _Grouped(TyperGroup):
    # The context and the formatter are click's or typer's own, depending on typer's version.
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        rows = {name: command.get_short_help_str(100) for name, command in self.commands.items()}
        width = max(map(len, rows))
        for title, names in [*GROUPS.items(), ("Other commands", " ".join(rows))]:
            if listed := [(name.ljust(width), rows.pop(name)) for name in names.split() if name in rows]:
                with formatter.section(title):
                    formatter.write_dl(listed)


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
        cls=_Grouped,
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
    # Nor is it worth taking the libraries apart when the process ends.
    atexit.register(gc.freeze)
    try:
        build()(prog_name="qcd")
    except QcdError as error:
        say(f"qcd: {error}")
        sys.exit(error.exit_code)
    except OSError as error:
        say(f"qcd: {error.filename}: {error.strerror}" if error.filename else f"qcd: {error}")
        sys.exit(1)
