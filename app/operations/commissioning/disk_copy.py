"""How a station's file on this machine's disk stands to its versions. Each function blocks."""

from contextlib import suppress
from pathlib import Path

from app.errors import InputError
from app.operations.commissioning.in_force import tables_on_disk
from app.operations.runtime.site import Site
from app.station.loading import digest_of, read_station_file
from app.station.tables.named import digests_of
from app.station.text.decoding import decode
from app.store import station_files as stored
from app.store.station_files import VersionRow


def differs(site: Site, version: VersionRow) -> bool:
    """Whether this machine has the file, and it or one of its tables is not this version's."""
    if (path := site.files.get(version.station)) is None:
        return False
    with suppress(InputError):
        tables = version.tables or {}
        return (_digest(path), digests_of(tables_on_disk(path, tables))) != (version.digest, tables)
    return True


def is_edited(site: Site, station_id: str, text: str) -> bool:
    """Whether the next start would run the file in place of this text, as it does one that no start has read."""
    if path := site.files.get(station_id):
        with suppress(InputError), site.database.reading() as session:
            digest = _digest(path)
            return digest != digest_of(text) and not stored.from_disk(session, station_id, digest)
    return False


def _digest(path: Path) -> str:
    return digest_of(decode(read_station_file(path), path.name))
