"""`crosshead user`: the people who sign in."""

import getpass
import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.options import DEFAULT_DATA_DIR, AsJson, DatabaseUrl, DataDir
from app.cli.output import print_json, print_table
from app.errors import InputError
from app.operations.commands.actors import Role

if TYPE_CHECKING:
    from app.store.database import Database

Name = Annotated[str, typer.Option("--name", metavar="NAME", help="The name that the person signs in with.")]
RoleOption = Annotated[Role, typer.Option("--role", case_sensitive=False, help="What it may do.")]
StationsOption = Annotated[
    list[str] | None, typer.Option("--station", metavar="ID", help="Limit it to this station. May be repeated.")
]


def register(cli: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="Add, list, change and remove the people who sign in.")
    group.command("add")(add)
    group.command("list")(list_)
    group.command("password")(password)
    group.command("role")(role)
    group.command("remove")(remove)
    cli.add_typer(group, name="user")


def add(
    name: Name,
    role: RoleOption,
    station: StationsOption = None,
    data: DataDir = DEFAULT_DATA_DIR,
    database_url: DatabaseUrl = None,
) -> None:
    """Add a person. Asks for the password, or reads one line from a pipe."""
    from app.operations.people.accounts import add_person
    from app.operations.people.names import checked_person_name, checked_stations, command_line_actor
    from app.store.database import Database

    name, stations = checked_person_name(name), checked_stations(role, station or None)
    password_hash = _ask_for_password()
    with closing(Database.open(data, database_url)) as database:
        add_person(database, command_line_actor(), name, role, password_hash, stations)
    print(f"Added {name} as {role}" + ("." if database_url else f" in {data.resolve()}."))


def list_(as_json: AsJson = False, data: DataDir = DEFAULT_DATA_DIR, database_url: DatabaseUrl = None) -> None:
    """List the people."""
    from app.operations.people.accounts import list_people

    with existing_database(data, database_url) as database:
        people = list_people(database)
    if as_json:
        print_json({"people": [each.model_dump(mode="json", exclude={"key", "password_hash"}) for each in people]})
        return
    columns = [("Name", ""), ("Role", ""), ("Stations", ""), ("Added", "UTC")]
    rows = [
        (
            each.name,
            f"{each.role} (demo only)" if each.demo else each.role,
            ", ".join(each.stations or ["all"]),
            f"{each.created_at:%Y-%m-%d %H:%M}",
        )
        for each in people
    ]
    print_table(columns, rows, text=[title for title, _ in columns])


def password(name: Name, data: DataDir = DEFAULT_DATA_DIR, database_url: DatabaseUrl = None) -> None:
    """Set a new password. Signs the person out everywhere, and clears the failed sign-ins under that name."""
    from app.operations.people.accounts import get_person, set_password
    from app.operations.people.names import command_line_actor

    with existing_database(data, database_url) as database:
        name = get_person(database, name).name
        set_password(database, command_line_actor(), name, _ask_for_password())
    print(f"Set the password of {name}.")


def role(
    name: Name,
    role: RoleOption,
    station: StationsOption = None,
    all_stations: Annotated[bool, typer.Option("--all-stations", help="Lift the limit to stations.")] = False,
    data: DataDir = DEFAULT_DATA_DIR,
    database_url: DatabaseUrl = None,
) -> None:
    """Give a person another role. The stations stay as they are unless an option changes them."""
    from app.operations.people.accounts import get_person, set_role
    from app.operations.people.names import command_line_actor

    if station and all_stations:
        raise InputError("Give --station or --all-stations, not both.")
    with existing_database(data, database_url) as database:
        kept = None if all_stations or role is Role.ADMIN else get_person(database, name).stations
        person = set_role(database, command_line_actor(), name, role, station or kept)
    print(f"{person.name} now has the role {role} at {', '.join(person.stations or ['all stations'])}.")


def remove(name: Name, data: DataDir = DEFAULT_DATA_DIR, database_url: DatabaseUrl = None) -> None:
    """Remove a person. Their open pages lose access at once; tokens that they made stay."""
    from app.operations.people.accounts import remove_person
    from app.operations.people.names import command_line_actor

    with existing_database(data, database_url) as database:
        remove_person(database, command_line_actor(), name)
    print(f"Removed {name}.")


def existing_database(data: Path, database_url: str | None) -> "closing[Database]":
    """A mistyped --data must not read as an installation with nobody in it."""
    from app.store.database import SQLITE_FILE, Database

    if database_url is None and not (data / SQLITE_FILE).is_file():
        raise InputError(f"There is no Crosshead database in {data}. Give the server's --data or --database-url.")
    return closing(Database.open(data, database_url))


def _ask_for_password() -> str:
    """Its hash. There is no option for it, because other users of the machine can read a command line."""
    from app.operations.people.credentials import hash_password

    if not sys.stdin.isatty():
        try:
            return hash_password(sys.stdin.buffer.readline().decode("utf-8-sig").rstrip("\r\n"))
        except UnicodeDecodeError:
            raise InputError("The password on standard input is not UTF-8 text.") from None
    typed = getpass.getpass("Password: ")
    password_hash = hash_password(typed)
    if getpass.getpass("Again: ") != typed:
        raise InputError("The two passwords differ. Nothing was changed.")
    return password_hash
