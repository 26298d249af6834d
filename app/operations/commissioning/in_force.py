"""Which stations run, and which version of its file each: settled at start, then followed in SQL by every process."""

import asyncio
import logging
import socket
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from sqlmodel import Session

from app.errors import InputError, UnavailableError
from app.operations.commands.actors import SYSTEM, Right
from app.operations.commands.execution import Command, Transaction
from app.operations.runtime.outages import OutageLog
from app.operations.runtime.site import Site
from app.station import Station, StationError, parse_station
from app.station.loading import digest_of, parse_with, read_station_file
from app.station.tables.limits import MAX_FILE_BYTES
from app.station.tables.named import Tables, TableSource, digests_of
from app.station.text.bounded_read import read_at_most
from app.station.text.decoding import decode
from app.station.text.saved_as import saved_as
from app.store import station_files as stored
from app.store.database import Database
from app.store.station_files import EntryRow, VersionRow

_log = logging.getLogger(__name__)
_POLL_S = 1.0
_RETRY_S = 10.0

_Digests = tuple[str, dict[str, str] | None]


def is_version(station: Station, digest: str, tables: Mapping[str, str] | None) -> bool:
    """A version from before tables were kept goes by its text alone."""
    return station.digest == digest and tables in (None, station.table_digests)


def stations_in_force(stations: Iterable[Station], database: Database, *, demo: bool = False) -> list[Station]:
    """What to run in place of these stations, which were just read from disk. Blocks."""
    running = []
    for station in stations:
        version = settle(database, station)
        if (entry := _enter(database, station, version, demo)).retired_at:
            _log.warning(
                "Station %s does not run: %s retired it. An admin can bring it back", station.id, entry.retired_by
            )
            continue
        if not is_version(station, version.digest, version.tables):
            _log.warning("Station %s runs version %d of its file, not %s", station.id, version.number, station.path)
            try:
                station = load_version(database, version, station.path)
            except StationError as error:
                raise InputError(
                    f"Version {version.number} of station {station.id} is in force, but cannot run here. Restore "
                    f"what it needs, or change {station.path} (a comment is enough) to run that instead.\n{error}"
                ) from None
        running.append(station)
    if not running and not demo:
        _warn_of_unlisted(database)
    return running


def _warn_of_unlisted(database: Database) -> None:
    """Release 0.1.0 did not record which stations were in service. A guess could start writes to a PLC."""
    with database.reading() as session:
        entries, versioned = stored.entries(session), stored.newest_digests(session)
    if (unlisted := versioned.keys() - entries.keys()) and all(entry.demo for entry in entries.values()):
        _log.warning(
            "No station runs. These have records from release 0.1.0, and need their files on the command line once, "
            "or added under Manage stations: %s",
            ", ".join(sorted(unlisted)),
        )


def _enter(database: Database, on_disk: Station, version: VersionRow, demo: bool) -> EntryRow:
    with database.reading() as session:
        entry = session.get(EntryRow, on_disk.id)
    name = entry.name if entry and version.digest != on_disk.digest else on_disk.name
    if entry and (entry.name, entry.path, entry.demo) == (name, str(on_disk.path), demo):
        return entry
    with database.writing() as session:
        Transaction(session, on_disk.id)
        entry = session.get(EntryRow, on_disk.id) or EntryRow(station=on_disk.id, name=name)
        entry.name, entry.path, entry.demo = name, str(on_disk.path), demo
        session.add(entry)
    return entry


def settle(database: Database, on_disk: Station) -> VersionRow:
    """The version in force, once the file on disk and its tables have had their say.

    Each replaces its part of an upload or a roll-back only if it is new. Otherwise a restart, or one machine
    with an old copy, would undo what an engineer applied.
    """
    with database.reading() as session:
        version = stored.newest(session, on_disk.id)
    if version and (version.digest, version.tables) == (on_disk.digest, on_disk.table_digests):
        return version
    content = read_station_file(on_disk.path)
    text = decode(content, str(on_disk.path))
    tables = tables_on_disk(on_disk.path, on_disk.table_digests)
    if (digest_of(text), digests_of(tables)) != (on_disk.digest, on_disk.table_digests):
        raise InputError(f"{on_disk.path} or one of its tables has changed since it was read. Start Crosshead again.")
    with database.writing() as session:
        transaction = Transaction(session, on_disk.id)
        version = stored.newest(session, on_disk.id)
        earlier = stored.from_disk(session, on_disk.id, on_disk.digest)
        if version and version.tables is None:
            _complete(session, version, on_disk.path)
        for row in earlier:
            if row.tables is None:
                _give_tables(session, row, tables)
        if version and is_version(on_disk, version.digest, version.tables):
            return version
        row = VersionRow(
            station=on_disk.id,
            number=version.number + 1 if version else 1,
            text=text,
            digest=on_disk.digest,
            origin="disk",
            saved_as=saved_as(content),
            confined=False,
            at=transaction.now,
            by=SYSTEM.name,
        )
        if version and version.origin != "disk" and earlier:
            if not (edited := _edited_tables(session, version, tables)):
                return version
            tables = stored.tables_of(session, version) | edited
            station_of(version, tables, on_disk.path)  # raises if they do not fit the text in force
            row.text, row.digest, row.confined, row.origin = version.text, version.digest, version.confined, "upload"
            row.reason = f"Changed on disk: {', '.join(edited)}"
        _give_tables(session, row, tables)
        if version:
            what = "file" if row.origin == "disk" else "tables"
            summary = f"Run the changed {what} on disk as version {row.number}, in place of version {version.number}"
            data = {"version": row.number, "digest": row.digest, "tables": row.tables}
            transaction.audit(
                Command(SYSTEM, Right.ADMINISTER, "station_file.adopt", summary, station=on_disk.id, data=data)
            )
            _log.log(logging.INFO if version.origin == "disk" else logging.WARNING, "%s: %s", on_disk.path, summary)
    return row


def _edited_tables(session: Session, version: VersionRow, on_disk: Tables) -> dict[str, bytes]:
    """Those of its tables whose copy on disk no version has had."""
    known = stored.tables_ever(session, version.station)
    new = (name for name, digest in digests_of(on_disk).items() if (name, digest) not in known)
    return {name: on_disk[name] for name in new if name in (version.tables or {})}


def _complete(session: Session, version: VersionRow, path: Path) -> None:
    """A version from before tables were kept ran with those on disk. From now on it has its own."""
    source = TableSource()
    with suppress(StationError):
        parse_with(source, version.text, path, confined=version.confined)
        _give_tables(session, version, source.used)


def _give_tables(session: Session, version: VersionRow, tables: Tables) -> None:
    version.tables = digests_of(tables)
    session.add(version)
    stored.keep_tables(session, version.station, version.tables, tables)


def tables_on_disk(file: Path, names: Iterable[str]) -> dict[str, bytes]:
    return {name: read_at_most(file.parent / name, MAX_FILE_BYTES) for name in names}


def station_of(version: VersionRow, tables: Tables, path: Path) -> Station:
    """Raises `StationError` if this machine or this release cannot read it."""
    held = None if version.tables is None else tables
    # A file without an id takes it from its name, which may differ from one machine to the next.
    return replace(parse_station(version.text, path, confined=version.confined, tables=held), id=version.station)


def load_version(database: Database, version: VersionRow, path: Path) -> Station:
    with database.reading() as session:
        tables = stored.tables_of(session, version)
    return station_of(version, tables, path)


def runs_here(site: Site, entry: EntryRow) -> bool:
    """Unless it is retired: a process runs its own files and the added stations, or all if it was given no file."""
    return entry.station in site.files or (entry.demo == site.demo and (entry.added or not site.files))


def path_here(site: Site, station_id: str, entry: EntryRow | None) -> Path:
    if station_id in site.files:
        return site.files[station_id]
    # A link's password file and certificates lie beside the station file, on a machine that has it.
    with suppress(OSError):
        if entry and entry.path and Path(entry.path).is_file():
            return Path(entry.path)
    return site.path_of(station_id)


class VersionFollower:
    """A version that cannot run here leaves the station as it is, says so on the version, and is tried again."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._failed: dict[str, tuple[_Digests, float]] = {}

    async def look(self) -> None:
        site, running = self._site, self._site.stations
        entries, newest = await asyncio.to_thread(self._read)
        wanted = {*site.files, *(name for name, entry in entries.items() if runs_here(site, entry))}
        wanted -= {name for name, entry in entries.items() if entry.retired_at}
        for name in running.keys() - wanted:
            _log.info("Station %s is retired", name)
            site.switch(name, running[name], None)
        for name in sorted(wanted & newest.keys()):
            old, (failed, at_s) = running.get(name), self._failed.get(name, (None, 0.0))
            if (old and is_version(old, *newest[name])) or (
                failed == newest[name] and time.monotonic() - at_s < _RETRY_S
            ):
                continue
            if new := await asyncio.to_thread(self._load, name, old, entries.get(name)):
                site.switch(name, old, new)

    def _read(self) -> tuple[dict[str, EntryRow], dict[str, _Digests]]:
        with self._site.database.reading() as session:
            return stored.entries(session), stored.newest_digests(session)

    def _load(self, name: str, old: Station | None, entry: EntryRow | None) -> Station | None:
        with self._site.database.reading() as session:
            version = stored.newest(session, name)
        if version is None:  # a backup was restored just now
            return None
        digests = version.digest, version.tables
        failed_before = self._failed.get(name, (None, 0.0))[0] == digests
        try:
            station = load_version(
                self._site.database, version, old.path if old else path_here(self._site, name, entry)
            )
        except StationError as error:
            self._failed[name] = (digests, time.monotonic())
            if not failed_before:
                _log.error("Station %s cannot change to version %d: %s", name, version.number, error)
            state = "still runs an earlier version" if old else "does not run the station"
            self._note(version, f"{socket.gethostname()} {state}. {error}")
            return None
        if failed_before:
            self._note(version, "")
        self._failed.pop(name, None)
        _log.info("Station %s %s version %d of its file", name, "changes to" if old else "starts with", version.number)
        return station

    def _note(self, version: VersionRow, trouble: str) -> None:
        with suppress(UnavailableError), self._site.database.writing() as session:
            if row := stored.version(session, version.station, version.number):
                row.trouble = trouble.replace("\x00", "")[:2000]


async def follow_versions(site: Site) -> None:
    follower, outage = VersionFollower(site), OutageLog(_log, "Reading the versions of station files")
    while True:
        await asyncio.sleep(_POLL_S)
        try:
            await follower.look()
        except UnavailableError as error:
            outage.failed(str(error))
        else:
            outage.recovered()
