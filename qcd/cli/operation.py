"""Look after an installation: backups, the move to PostgreSQL, nodes and the systemd unit."""

import sys
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any

import typer

from qcd.cli.common import ConfigOption, JsonOption, config_path, print_json, print_table, say
from qcd.cli.lab import ByOption, ReasonOption, opened, upkeep_settings, who
from qcd.clock import now
from qcd.errors import UsageError
from qcd.text import listing, printable, when


def register(app: typer.Typer) -> None:
    for command in (backup, restore_backup, copy_database, nodes, forget_node, service):
        app.command()(command)


def backup(
    file: Annotated[
        Path | None, typer.Argument(help="A new file, or a folder. Default: the folder `backups`.")
    ] = None,
    config: ConfigOption = None,
) -> None:
    """Write the whole record to one file, also while the service runs, and print its path."""
    from qcd.store import Database, copying

    settings = upkeep_settings(config)
    name = f"qcd-{now():%Y%m%dT%H%M%S.%fZ}.db"
    path = settings.backups / name if file is None else file / name if file.is_dir() else file
    with closing(Database(settings.database)) as database:
        copying.backup(database, path)
    print(path)


def restore_backup(file: Path, by: ByOption = None, config: ConfigOption = None) -> None:
    """Put a backup in place of the SQLite file, or into an empty PostgreSQL database. Stop the service first."""
    from qcd.accounts import restoring
    from qcd.actions.common import sign
    from qcd.config import load
    from qcd.store import Database, audit, copying, upkeep

    settings = load(config_path(config))
    if not (name := who(by).strip()):
        raise UsageError("say who you are with --by: the record needs a name")
    with closing(Database(settings.database)) as database:
        aside = copying.restore(file, database, now())
    replaced = copying.access_in(aside) if aside else None
    with opened(config) as lab, lab.database.write() as tx:
        signature = sign(lab, name, None, needs_reason=False)
        upkeep.expect_no_node(tx)
        audit.record(tx, signature, "restore backup", printable(file.name))
        said = restoring.keep_revocations(tx, replaced, signature) if replaced else []
        said.append(restoring.who_has_access(tx))
    print(f"Restored {file}." + (f" The database that was there is now {aside}." if aside else ""))
    if not (replaced and replaced.changes):
        said.append(
            "qcd cannot tell what was revoked since the backup. "
            "Check these, and use `qcd user remove`, `qcd user password` or `qcd token revoke`."
        )
    print(*said, sep="\n")


def copy_database(
    url: Annotated[str, typer.Argument(help="An empty database: postgresql://USER@HOST/DATABASE.")],
    config: ConfigOption = None,
) -> None:
    """Copy the configured SQLite database into PostgreSQL. Stop the service first."""
    from qcd.config.settings import postgres_url
    from qcd.store import Database, copying, instruments, locks

    address = postgres_url(url)
    if address is None:
        raise UsageError("give the PostgreSQL database as postgresql://USER@HOST/DATABASE")
    with opened(config) as lab, closing(Database(address)) as target:
        if not lab.database.path:
            raise UsageError("the configured database is PostgreSQL already; to move it, use `qcd backup`")
        with closing(locks.take(lab.database, lab.settings.node)):
            copying.copy(lab.database, target, lambda table, rows: say(f"{table}: {rows} rows"))
        if lab.settings.node_named is None:
            with target.write() as tx:
                instruments.save_node(tx, lab.settings.node, configuration={}, running=None)
        print(f"Copied into {target.name}. Now set `database` to that address, and start qcd.")


def nodes(config: ConfigOption = None, as_json: JsonOption = False) -> None:
    """The machines that share this database."""
    from qcd.store import instruments

    with opened(config) as lab, lab.database.read() as tx:
        listed_nodes: list[dict[str, Any]] = [
            {
                "node": row.name,
                "running": bool(row.running),
                "seen_at": row.seen_at.astimezone(lab.settings.zone),
                "instruments": list(row.configuration.get("instruments", ())),
            }
            for row in instruments.all_nodes(tx)
            if row.configuration
        ]
    if as_json:
        print_json(listed_nodes)
        return
    rows = [
        [
            node["node"],
            "yes" if node["running"] else "no",
            when(node["seen_at"]),
            listing(node["instruments"]),
        ]
        for node in listed_nodes
    ]
    print_table(["Node", "Started and not stopped", "Last seen", "Instruments"], rows)


def forget_node(node: str, reason: ReasonOption, by: ByOption = None, config: ConfigOption = None) -> None:
    """Stop missing a machine that is gone for good. Its record stays."""
    from qcd.actions.common import sign
    from qcd.service import nodes as known

    with opened(config) as lab:
        known.forget(lab, node, sign(lab, who(by), reason))
    print(f"{node} is no longer expected.")


def service(
    user: Annotated[str | None, typer.Option(help="The account to run as. Default: yours.")] = None,
    config: ConfigOption = None,
) -> None:
    """Print a systemd unit that starts this installation at boot."""
    from qcd.config import load
    from qcd.service.systemd import unit

    print(unit(load(config_path(config)), Path(sys.executable), who(user)), end="")
