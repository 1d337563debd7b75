"""Messages that wait to be sent."""

from typing import Annotated

import typer

from qcd.cli.common import ConfigOption, JsonOption, print_json, print_table
from qcd.cli.lab import ByOption, ReasonOption, opened_for_upkeep, who
from qcd.text import when


def register(app: typer.Typer) -> None:
    messages = typer.Typer(no_args_is_help=True, help="Alerts and reports that have not got out yet.")
    messages.command("list")(list_messages)
    messages.command()(retry)
    messages.command()(drop)
    app.add_typer(messages, name="messages")


def list_messages(config: ConfigOption = None, as_json: JsonOption = False) -> None:
    """What waits, for whom, and why."""
    from qcd.store import outbox

    with opened_for_upkeep(config) as lab, lab.database.read() as tx:
        waiting, zone = outbox.waiting_messages(tx), lab.settings.zone
    if as_json:
        print_json(
            {
                "id": message.id,
                "time": message.created_at.astimezone(zone),
                "channel": message.channel,
                "subject": message.subject,
                "to": message.waiting,
                "attempts": message.attempts,
                "next_try": message.due_at and message.due_at.astimezone(zone),
                "error": message.error,
            }
            for message in waiting
        )
    elif waiting:
        rows = [
            (row.id, when(row.created_at, zone), ", ".join(row.waiting), row.subject, row.error)
            for row in waiting
        ]
        print_table(["Message", "Written", "For", "Subject", "Why it waits"], rows)
    else:
        print("No message is waiting.")


def retry(config: ConfigOption = None) -> None:
    """Have the service try all that wait now."""
    from qcd.actions import messages

    with opened_for_upkeep(config) as lab:
        print(messages.retry(lab))


def drop(
    ids: Annotated[list[int], typer.Argument(metavar="MESSAGE...", min=1, max=10**18, help="Their numbers.")],
    reason: ReasonOption,
    by: ByOption = None,
    config: ConfigOption = None,
) -> None:
    """Give messages up, on the record."""
    from qcd.actions import messages

    with opened_for_upkeep(config) as lab:
        print(messages.drop(lab, ids, who=who(by), reason=reason))
