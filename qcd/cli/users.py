"""Users of the pages, and tokens for the API."""

import sys
from typing import Annotated, Literal

import typer

from qcd.cli.common import ConfigOption, JsonOption, print_json, print_table, say
from qcd.cli.lab import ByOption, opened_for_upkeep, who
from qcd.text import when

UserName = Annotated[str, typer.Argument(help="As the record should show it.")]
TokenName = Annotated[str, typer.Argument(help="Of the system that uses it.")]


def register(app: typer.Typer) -> None:
    user = typer.Typer(no_args_is_help=True, help="Who may log in to the pages.")
    user.command("add")(add_user)
    user.command("list")(list_users)
    user.command("remove")(remove_user)
    user.command("password")(set_password)
    app.add_typer(user, name="user")
    token = typer.Typer(no_args_is_help=True, help="Which systems may read the API and the metrics.")
    token.command("add")(add_token)
    token.command("list")(list_tokens)
    token.command("revoke")(revoke_token)
    app.add_typer(token, name="token")


def _password() -> str:
    """Never an option, which the list of processes and the shell's history would show."""
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    return sys.stdin.readline().rstrip("\r\n").removeprefix("\ufeff")


def add_user(
    name: UserName,
    role: Annotated[Literal["analyst", "viewer"], typer.Option(help="A viewer cannot act.")] = "analyst",
    by: ByOption = None,
    config: ConfigOption = None,
) -> None:
    """Add a user. The password is asked for, or read from standard input."""
    from qcd.accounts import users

    with opened_for_upkeep(config) as lab:
        print(users.add(lab, name, role, _password(), who=who(by)))


def list_users(config: ConfigOption = None, as_json: JsonOption = False) -> None:
    """The users and their roles."""
    from qcd.store import accounts

    with opened_for_upkeep(config) as lab, lab.database.read() as tx:
        rows = [
            (user.name, user.role, user.added_at.astimezone(lab.settings.zone))
            for user in accounts.all_users(tx)
        ]
    if as_json:
        print_json({"name": name, "role": role, "added": added} for name, role, added in rows)
    else:
        print_table(["Name", "Role", "Added"], [(name, role, when(added)) for name, role, added in rows])


def remove_user(name: UserName, by: ByOption = None, config: ConfigOption = None) -> None:
    """Remove a user and end their logins. What they did stays on record."""
    from qcd.accounts import users

    with opened_for_upkeep(config) as lab:
        print(users.remove(lab, name, who=who(by)))


def set_password(name: UserName, by: ByOption = None, config: ConfigOption = None) -> None:
    """Set a new password, and end that user's logins."""
    from qcd.accounts import users

    with opened_for_upkeep(config) as lab:
        with lab.database.read() as tx:
            users.named(tx, name)
        print(users.set_password(lab, name, _password(), who=who(by)))


def add_token(name: TokenName, by: ByOption = None, config: ConfigOption = None) -> None:
    """Make a token and print it, this once."""
    from qcd.accounts import tokens

    with opened_for_upkeep(config) as lab:
        print(tokens.add(lab, name, who=who(by)))
    say("Send it as the header `Authorization: Bearer TOKEN`. It cannot be shown again.")


def list_tokens(config: ConfigOption = None, as_json: JsonOption = False) -> None:
    """The tokens' names."""
    from qcd.store import accounts

    with opened_for_upkeep(config) as lab, lab.database.read() as tx:
        rows = [
            (token.name, token.added_at.astimezone(lab.settings.zone)) for token in accounts.all_tokens(tx)
        ]
    if as_json:
        print_json({"name": name, "added": added} for name, added in rows)
    else:
        print_table(["Name", "Added"], [(name, when(added)) for name, added in rows])


def revoke_token(name: TokenName, by: ByOption = None, config: ConfigOption = None) -> None:
    """Refuse a token from now on."""
    from qcd.accounts import tokens

    with opened_for_upkeep(config) as lab:
        print(tokens.revoke(lab, name, who=who(by)))
