"""Which version of its file each station runs: settled at start, then followed in SQL by every process."""

import asyncio
import logging
import socket
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from app.errors import InputError, UnavailableError
from app.operations.commands.actors import SYSTEM, Right
from app.operations.commands.execution import Command, Transaction
from app.operations.runtime.outages import OutageLog
from app.operations.runtime.site import Site
from app.station import Station, StationError, parse_station
from app.station.loading import digest_of, read_station_file
from app.station.text.decoding import decode
from app.store import station_files as stored
from app.store.database import Database
from app.store.station_files import VersionRow

_log = logging.getLogger(__name__)
_POLL_S = 1.0
_RETRY_S = 10.0


def stations_in_force(stations: Iterable[Station], database: Database) -> list[Station]:
    """What to run in place of these stations, which were just read from disk. Blocks."""
    running = []
    for station in stations:
        version = settle(database, station)
        if version.digest != station.digest:
            _log.warning("Station %s runs version %d of its file, not %s", station.id, version.number, station.path)
            try:
                station = station_of(version, station.path)
            except StationError as error:
                raise InputError(
                    f"Version {version.number} of station {station.id} is in force, but cannot run here. Restore "
                    f"what it needs, or change {station.path} (a comment is enough) to run that instead.\n{error}"
                ) from None
        running.append(station)
    return running


def settle(database: Database, on_disk: Station) -> VersionRow:
    """The version in force, once the file on disk has had its say.

    It replaces an upload or a roll-back only if its text is new. Otherwise a restart, or one machine with an old
    copy, would undo what an engineer applied.
    """
    with database.reading() as session:
        version = stored.newest(session, on_disk.id)
    if version and version.digest == on_disk.digest:
        return version
    text = decode(read_station_file(on_disk.path), str(on_disk.path))
    if digest_of(text) != on_disk.digest:
        raise InputError(f"{on_disk.path} has changed since it was read. Start Crosshead again.")
    with database.writing() as session:
        transaction = Transaction(session, on_disk.id)
        version = stored.newest(session, on_disk.id)
        if version and (
            version.digest == on_disk.digest
            or (version.origin != "disk" and stored.was_on_disk(session, on_disk.id, on_disk.digest))
        ):
            return version
        row = VersionRow(
            station=on_disk.id,
            number=version.number + 1 if version else 1,
            text=text,
            digest=on_disk.digest,
            origin="disk",
            confined=False,
            at=transaction.now,
            by=SYSTEM.name,
        )
        session.add(row)
        if version:
            summary = f"Run the changed file on disk as version {row.number}, in place of version {version.number}"
            data = {"version": row.number, "digest": row.digest}
            transaction.audit(
                Command(SYSTEM, Right.ADMINISTER, "station_file.adopt", summary, station=on_disk.id, data=data)
            )
            _log.log(logging.INFO if version.origin == "disk" else logging.WARNING, "%s: %s", on_disk.path, summary)
    return row


def station_of(version: VersionRow, path: Path) -> Station:
    """Raises `StationError` if, say, a table that it names is missing on this machine."""
    # A file without an id takes it from its name, which may differ from one machine to the next.
    return replace(parse_station(version.text, path, confined=version.confined), id=version.station)


def switch(site: Site, old: Station, new: Station) -> None:
    """Run `new`, unless `old` was replaced while it was being read. The next look then decides."""
    if site.stations[old.id] is old:
        site.stations = {**site.stations, old.id: new}


class VersionFollower:
    """A version that cannot run here leaves the station as it is, says so on the version, and is tried again."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._failed: dict[str, tuple[str, float]] = {}

    async def look(self) -> None:
        running = self._site.stations
        digests = await asyncio.to_thread(self._digests)
        for station in running.values():
            digest = digests.get(station.id, station.digest)
            failed, at_s = self._failed.get(station.id, ("", 0.0))
            if digest == station.digest or (digest == failed and time.monotonic() - at_s < _RETRY_S):
                continue
            if new := await asyncio.to_thread(self._load, station):
                switch(self._site, station, new)

    def _digests(self) -> dict[str, str]:
        with self._site.database.reading() as session:
            return stored.newest_digests(session)

    def _load(self, running: Station) -> Station | None:
        with self._site.database.reading() as session:
            version = stored.newest(session, running.id)
        assert version is not None
        failed_before = self._failed.get(running.id, ("", 0.0))[0] == version.digest
        try:
            station = station_of(version, running.path)
        except StationError as error:
            self._failed[running.id] = (version.digest, time.monotonic())
            if not failed_before:
                _log.error("Station %s cannot change to version %d: %s", running.id, version.number, error)
            self._note(version, f"{socket.gethostname()} still runs an earlier version. {error}")
            return None
        if failed_before:
            self._note(version, "")
        self._failed.pop(running.id, None)
        _log.info("Station %s changes to version %d of its file", running.id, version.number)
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
