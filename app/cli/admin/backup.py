"""`crosshead backup` and `crosshead restore`."""

import sys
import zipfile
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from app.cli.options import DEFAULT_DATA_DIR, DatabaseUrl, DataDir
from app.errors import InputError


def register(cli: typer.Typer) -> None:
    cli.command()(backup)
    cli.command()(restore)


def backup(
    file: Annotated[
        Path, typer.Argument(metavar="[FILE]", help="The archive to write, or a folder for one named by the time.")
    ] = Path(),
    data: DataDir = DEFAULT_DATA_DIR,
    database_url: DatabaseUrl = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier archive of that name.")] = False,
) -> None:
    """Write all records and certificates to one archive. Crosshead may be running."""
    import sqlalchemy as sa

    from app.operations.backup.archive import back_up
    from app.store.database import SQLITE_FILE, Database

    if file.is_dir():
        file = file / f"crosshead-{datetime.now(UTC):%Y%m%d-%H%M%S}.zip"
    if file.exists() and not (force and zipfile.is_zipfile(file)):
        raise InputError(f"{file} exists. Choose another name; --force replaces an earlier archive and nothing else.")
    if database_url is None:
        if not (data / SQLITE_FILE).is_file():
            raise InputError(f"There is no database in {data}. Give the server's --data or --database-url.")
        database_url = sa.URL.create("sqlite", database=str(data.resolve() / SQLITE_FILE)).render_as_string()
    with closing(Database(database_url)) as database:
        manifest = back_up(database, data, file)
    print(f"Wrote {file}: {manifest.rows:,} rows of {len(manifest.tables)} tables, {len(manifest.files)} other files.")
    print("It holds password hashes and private keys. Keep it as safe as the data folder.")


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An archive that `crosshead backup` wrote.")],
    data: DataDir = DEFAULT_DATA_DIR,
    database_url: DatabaseUrl = None,
    reason: Annotated[str, typer.Option(help="Why, for the audit trail.")] = "",
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first. Only a terminal is asked.")] = False,
) -> None:
    """Replace all records and certificates with an archive's, and keep what they were. Crosshead may be running."""
    from app.operations.backup.restore import restore as restore_archive
    from app.operations.people.names import command_line_actor

    if not yes and sys.stdin.isatty():
        typer.confirm(f"Take people, disabled steps, models, alarm limits and history back to {file}?", abort=True)
    done = restore_archive(file, data, database_url, command_line_actor(), reason)
    print(f"Restored {done.manifest.rows:,} rows as of {done.manifest.created_at:%Y-%m-%d %H:%M:%S} UTC.")
    print(f"What was there before is in {done.replaced}.")
    if done.people_back:
        print(f"These people have their earlier access or password again: {', '.join(done.people_back)}.")
