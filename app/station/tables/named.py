"""The tables that a station file names: maps and series. They come from memory, or from the file's folder."""

import hashlib
import json
import posixpath
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from app.errors import InputError
from app.station.tables.limits import MAX_FILE_BYTES
from app.station.text.bounded_read import read_at_most

Tables = Mapping[str, bytes]
"""By the path that the station file gives each, such as `maps/head.csv`."""


@dataclass(frozen=True)
class TableFile:
    name: str
    """What messages call it: without its folders."""
    data: bytes = field(repr=False)


def table_key(written: str) -> str:
    """One spelling for `maps/head.csv`, `./maps/head.csv` and `maps\\head.csv`."""
    return posixpath.normpath(written.replace("\\", "/"))


def digests_of(tables: Tables) -> dict[str, str]:
    return {key: hashlib.sha256(data).hexdigest() for key, data in sorted(tables.items())}


def whole_digest_of(text_digest: str, table_digests: Mapping[str, str]) -> str:
    """That of the text alone, if it names no table."""
    if not table_digests:
        return text_digest
    return hashlib.sha256(json.dumps([text_digest, table_digests], sort_keys=True).encode()).hexdigest()


class TableSource:
    """Gives one station file its tables, each read once, and keeps those that it asked for in `used`."""

    def __init__(self, held: Tables | None = None, *, or_disk: bool = True) -> None:
        self._held = {table_key(name): data for name, data in (held or {}).items()}
        self._or_disk = or_disk
        self.used: dict[str, bytes] = {}

    def open(self, written: str, resolve: Callable[[str], Path]) -> TableFile:
        key = table_key(written)
        if key not in self.used:
            if key in self._held:
                self.used[key] = self._held[key]
            elif self._or_disk:
                self.used[key] = _from_disk(resolve(written))
            else:
                raise InputError(f"The table {key} is missing. Upload it with the station file.")
        return TableFile(posixpath.basename(key), self.used[key])


def _from_disk(path: Path) -> bytes:
    try:
        is_file = path.is_file()
    except OSError as error:
        raise InputError(f"{path} cannot be reached: {error.strerror}. Check the path and its permissions.") from None
    if not is_file:
        raise InputError(f"There is no file {path}. Give a path relative to the station file.")
    return read_at_most(path, MAX_FILE_BYTES, path.name)
