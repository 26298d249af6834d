"""Put an archive in the place of an installation's records and certificates: wholly, or not at all."""

import secrets
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import sqlalchemy as sa
from sqlmodel import Session, select

from app.errors import InputError
from app.operations.backup.archive import Manifest, certificate_files, unpack, whole_file, write_archive
from app.operations.backup.distrusted_certificates import distrusted, keep_on_record, without_trust
from app.operations.backup.kept_through_restore import KeptThroughRestore
from app.operations.commands.actors import Actor, Right
from app.operations.commands.execution import Command
from app.store import tables
from app.store.database import Database, make_data_dir
from app.store.people import Person


class RestoreResult(NamedTuple):
    manifest: Manifest
    replaced: Path  # an archive of all that was there before
    people_back: list[str]  # who could not sign in before, or has another role or password again


def restore(path: Path, data_dir: Path, database_url: str | None, actor: Actor, reason: str = "") -> RestoreResult:
    """The archive is first unpacked and migrated apart. One transaction then swaps the rows, while readers go on."""
    make_data_dir(data_dir)
    try:
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix=".restore-", dir=data_dir)))
            url = sa.URL.create("sqlite", database=str(folder.resolve() / "unpacked")).render_as_string()
            unpacked = stack.enter_context(closing(Database(url)))
            manifest, files = unpack(path, unpacked)
            source = stack.enter_context(unpacked.reading()).connection()
            database = stack.enter_context(closing(Database.open(data_dir, database_url)))

            now = datetime.now(UTC)
            replaced = data_dir / "backups" / f"before-restore-{now:%Y%m%d-%H%M%S}-{secrets.token_hex(2)}.zip"
            replaced.parent.mkdir(exist_ok=True)
            summary = f"Restore the backup of {manifest.created_at:%Y-%m-%d %H:%M:%S} UTC"
            command = Command(actor, Right.ADMINISTER, "backup.restore", summary, reason, data={"kept": replaced.name})
            with ExitStack() as undo:
                with database.writing() as session:
                    people_back, shut_out = _swap_rows(session, source, data_dir, replaced)
                    session.add(command.audit_entry(datetime.now(UTC)))
                    session.flush()
                    undo.callback(_put_certificates, data_dir, certificate_files(data_dir))
                    _put_certificates(data_dir, without_trust(files, shut_out))
                undo.pop_all()
    except OSError as error:
        raise InputError(
            f"Cannot write {error.filename or data_dir}: {error.strerror}. Nothing was changed."
        ) from error
    except sa.exc.StatementError as error:
        cause = str(error.orig).splitlines()[0]
        raise InputError(f"The database refused the backup's records ({cause}). Nothing was changed.") from error
    return RestoreResult(manifest, replaced, people_back)


def _swap_rows(session: Session, source: sa.Connection, data_dir: Path, replaced: Path) -> tuple[list[str], list[str]]:
    """Gives the people who are back, and the fingerprints of the certificates that stay distrusted."""
    target = session.connection()
    own, theirs = tables.own_tables(target), {table.name: table for table in tables.own_tables(source)}
    tables.hold_writers(target, own)
    write_archive(target, data_dir, replaced)  # with writers held, so that it lacks no command
    people, shut_out, present = _people(session), distrusted(session), KeptThroughRestore(session)
    tables.clear(target, own)
    for table in own:
        origin = theirs[table.name]
        tables.add_rows(target, table, origin.columns.keys(), tables.read_rows(source, origin))
    tables.advance_sequences(target, own)
    present.carry_over(session)
    keep_on_record(session, shut_out)
    return [name for name, access in _people(session).items() if people.get(name) != access], list(shut_out)


def _people(session: Session) -> dict[str, object]:
    return {each.name: (each.role, each.stations, each.password_hash) for each in session.exec(select(Person))}


def _put_certificates(data_dir: Path, files: Mapping[str, bytes]) -> None:
    """File by file, because a link that found the folder missing would make itself a new identity."""
    present = certificate_files(data_dir)
    for name, data in files.items():
        if present.get(name) != data:
            (data_dir / name).parent.mkdir(parents=True, exist_ok=True)
            with whole_file(data_dir / name) as draft:
                draft.write_bytes(data)
    for name in present.keys() - files.keys():
        (data_dir / name).unlink()
    own = data_dir / "pki" / "own"
    if own.is_dir() and not any(own.iterdir()):
        own.rmdir()  # a new identity arrives by renaming a folder to this name
