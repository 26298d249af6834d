"""`crosshead token`: create, list and revoke API tokens."""

from contextlib import closing
from datetime import datetime
from typing import Annotated

import typer

from app.cli.admin.user import RoleOption, StationsOption, existing_database
from app.cli.options import DEFAULT_DATA_DIR, AsJson, DatabaseUrl, DataDir
from app.cli.output import print_json, print_table


def register(cli: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="Create, list and revoke tokens for the REST API.")
    group.command("create")(create)
    group.command("list")(list_)
    group.command("revoke")(revoke)
    cli.add_typer(group, name="token")


def create(
    name: Annotated[str, typer.Option("--name", metavar="NAME", help="What the audit trail calls it.")],
    role: RoleOption,
    station: StationsOption = None,
    expires_in_days: Annotated[float | None, typer.Option(metavar="N", help="Without this it never expires.")] = None,
    data: DataDir = DEFAULT_DATA_DIR,
    database_url: DatabaseUrl = None,
) -> None:
    """Print a new token. It is shown this once, and a running server accepts it at once."""
    from app.operations.people.names import command_line_actor
    from app.operations.people.tokens import create_token
    from app.store.database import Database

    with closing(Database.open(data, database_url)) as database:
        print(create_token(database, command_line_actor(), name, role, station or None, expires_in_days)[1])


def list_(as_json: AsJson = False, data: DataDir = DEFAULT_DATA_DIR, database_url: DatabaseUrl = None) -> None:
    """List the tokens, with the expired and the revoked."""
    from app.operations.people.tokens import list_tokens, token_state

    with existing_database(data, database_url) as database:
        tokens = list_tokens(database)
    if as_json:
        rows = [
            {**each.model_dump(mode="json", exclude={"secret_hash"}), "state": token_state(each)} for each in tokens
        ]
        print_json({"tokens": rows})
        return
    titles = ("Id", "Name", "Role", "Stations", "State", "Made by", "Expires", "Last used")
    print_table(
        [(title, "UTC" if title in titles[-2:] else "") for title in titles],
        [
            (
                *(each.id, each.name, each.role, ", ".join(each.stations or ["all"])),
                *(token_state(each), each.created_by, _when(each.expires_at), _when(each.used_at)),
            )
            for each in tokens
        ],
        text=titles,
    )


def revoke(
    token: Annotated[str, typer.Argument(metavar="ID_OR_NAME", help="As `crosshead token list` shows it.")],
    data: DataDir = DEFAULT_DATA_DIR,
    database_url: DatabaseUrl = None,
) -> None:
    """Revoke a token. A running server refuses it at once."""
    from app.operations.people.names import command_line_actor
    from app.operations.people.tokens import revoke_token

    with existing_database(data, database_url) as database:
        revoked = revoke_token(database, command_line_actor(), token)
    print(f"Revoked {revoked.name} ({revoked.id}).")


def _when(moment: datetime | None) -> str:
    return "never" if moment is None else f"{moment:%Y-%m-%d %H:%M}"
