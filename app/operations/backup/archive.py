"""The archive: a ZIP file of `manifest.json`, `tables/NAME.jsonl` with one array for each row, and `pki/`.

The manifest has the format's number, the time, the schema's revisions, and each table's columns and number of rows.
In a row, times are ISO 8601 in UTC and bytes are base64, so the form is the same for SQLite and PostgreSQL.
"""

import json
import lzma
import os
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath

import sqlalchemy as sa
from pydantic import AwareDatetime, BaseModel, ValidationError

from app.errors import InputError
from app.station.text.decoding import decode
from app.store import tables
from app.store.database import Database

FORMAT = 1
PKI = "pki"
_MANIFEST = "manifest.json"
MOST_FILE_BYTES = 20_000_000  # the manifest, and the certificates together: these are held in memory
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    LookupError,
    ValueError,
    TypeError,
    RuntimeError,
    OverflowError,
)


class ArchivedTable(BaseModel):
    columns: list[str]
    rows: int


class _Format(BaseModel):
    format: int


class Manifest(_Format):
    created_at: AwareDatetime
    revisions: list[str]  # of the schema
    tables: dict[str, ArchivedTable]
    files: list[str]

    @property
    def rows(self) -> int:
        return sum(table.rows for table in self.tables.values())


def back_up(database: Database, data_dir: Path, path: Path) -> Manifest:
    """One moment of every table. It only reads, so it neither migrates nor holds up a command."""
    with database.reading() as session:
        level = {} if database.is_sqlite else {"isolation_level": "REPEATABLE READ"}
        return write_archive(session.connection(execution_options=level), data_dir, path)


def write_archive(connection: sa.Connection, data_dir: Path, path: Path) -> Manifest:
    revisions = tables.revisions_of(connection)
    if not revisions:
        raise InputError("The database holds no records of Crosshead's. Check --data and --database-url.")
    manifest = Manifest(format=FORMAT, created_at=datetime.now(UTC), revisions=revisions, tables={}, files=[])
    try:
        with whole_file(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for table in tables.own_tables(connection):
                note = manifest.tables[table.name] = ArchivedTable(columns=table.columns.keys(), rows=0)
                with archive.open(f"tables/{table.name}.jsonl", "w", force_zip64=True) as member:
                    for row in tables.read_rows(connection, table):
                        member.write(json.dumps(row, separators=(",", ":")).encode() + b"\n")
                        note.rows += 1
            for name, data in certificate_files(data_dir).items():
                archive.writestr(name, data)
                manifest.files.append(name)
            archive.writestr(_MANIFEST, manifest.model_dump_json(indent=1))
    except OSError as error:
        raise InputError(f"Cannot write the backup {path}: {error.strerror} ({error.filename or path}).") from error
    return manifest


def certificate_files(data_dir: Path) -> dict[str, bytes]:
    """By their names in the archive. What starts with a dot is still being written."""
    names = (path.relative_to(data_dir) for path in sorted((data_dir / PKI).rglob("*")) if path.is_file())
    return {name.as_posix(): (data_dir / name).read_bytes() for name in names if _is_certificate(name.as_posix())}


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Write to what this gives. It takes the place of `path` once it is on disk, readable by its owner alone."""
    handle, name = tempfile.mkstemp(prefix=".", suffix=".part", dir=path.parent)
    os.close(handle)
    draft = Path(name)
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def unpack(path: Path, into: Database) -> tuple[Manifest, dict[str, bytes]]:
    """Check every byte, load the tables into this empty database and migrate it. Gives the certificates too."""
    try:
        with zipfile.ZipFile(path) as archive, into.writing() as session:
            connection = session.connection()
            top = _top_folder(archive)
            manifest = _manifest(*_read_whole(archive, [top + _MANIFEST]))
            tables.upgrade(connection, manifest.revisions)
            own = tables.own_tables(connection)
            if not own or {table.name for table in own} != manifest.tables.keys():
                raise ValueError("its tables are not those of its schema")
            tables.clear(connection, own)
            for table in own:
                note = manifest.tables[table.name]
                with archive.open(f"{top}tables/{table.name}.jsonl") as member:
                    rows = (json.loads(line) for line in member if line.strip())
                    if tables.add_rows(connection, table, note.columns, rows) != note.rows:
                        raise ValueError(f"the table {table.name} does not have its {note.rows} rows")
            tables.upgrade(connection, ["heads"])
            certificates = _read_whole(archive, [top + name for name in manifest.files])
            return manifest, dict(zip(manifest.files, certificates, strict=True))
    except InputError as error:
        raise InputError(f"Cannot restore {path}. {error} Nothing was changed.") from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}. Nothing was changed.") from error
    except (*_DAMAGE, sa.exc.StatementError) as error:
        # A statement's own text would show the row, which may hold a secret.
        cause = "its manifest is not valid" if isinstance(error, ValidationError) else getattr(error, "orig", error)
        raise InputError(f"{path} is damaged, or is not a Crosshead backup ({cause}). Nothing was changed.") from error


def _top_folder(archive: zipfile.ZipFile) -> str:
    """An archive that was unpacked and zipped again holds everything in one folder."""
    found = sorted((name for name in archive.namelist() if PurePosixPath(name).name == _MANIFEST), key=len)
    if not found:
        raise ValueError(f"it holds no {_MANIFEST}")
    return found[0].removesuffix(_MANIFEST)


def _read_whole(archive: zipfile.ZipFile, names: list[str]) -> list[bytes]:
    left, contents = MOST_FILE_BYTES, []
    for name in names:
        with archive.open(name) as member:
            contents.append(member.read(left + 1))
        if (left := left - len(contents[-1])) < 0:
            raise ValueError(f"its manifest or its certificates are over {MOST_FILE_BYTES // 10**6} MB")
    return contents


def _manifest(data: bytes) -> Manifest:
    text = decode(data, "Its manifest")
    if (number := _Format.model_validate_json(text).format) > FORMAT:
        raise InputError(f"It was written by a newer Crosshead (format {number}). Upgrade Crosshead first.")
    manifest = Manifest.model_validate_json(text)
    for name in manifest.files:
        if not _is_certificate(name):
            raise ValueError(f"it names the file {name!r}, outside {PKI}/")
    return manifest


def _is_certificate(name: str) -> bool:
    parts = PurePosixPath(name).parts
    plain = not any(part.startswith(".") or "\\" in part or ":" in part for part in parts)
    return plain and len(parts) > 1 and parts[0] == PKI
