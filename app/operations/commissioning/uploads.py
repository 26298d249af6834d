"""From what a person uploads to a station's text and its tables, each under the path that the text gives it."""

import posixpath
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from app.errors import InputError
from app.operations.commissioning.printable import printable
from app.operations.commissioning.station_archive import is_archive, unpack
from app.station.schema.syntax import parse_toml
from app.station.tables.named import Tables, table_key
from app.station.text.decoding import decode
from app.station.text.saved_as import saved_as

MOST_UPLOAD_BYTES = 4 * 2**20
MOST_TABLES_BYTES = 20 * 2**20
MOST_TABLES = 200


class Upload(NamedTuple):
    text: str
    tables: dict[str, bytes]
    file: str
    """The station file's name, which in an archive is not the upload's."""
    saved_as: str | None
    """Its line ends and byte-order mark, if it came as a file."""


def read_upload(content: str | bytes, name: str, tables: Tables) -> Upload:
    """`content` is a station file, or a ZIP archive of one and its tables.

    Raises `InputError` only for what cannot be kept at all. Mistakes in the text are for the review.
    """
    packed: Tables = {}
    if isinstance(content, bytes) and is_archive(content, name):
        name, content, packed = unpack(content, name, MOST_UPLOAD_BYTES + MOST_TABLES_BYTES)
        name = printable(name)[-100:]
    if len(content) > MOST_UPLOAD_BYTES:
        raise InputError(f"{name} is over {MOST_UPLOAD_BYTES // 2**20} MB. Put it on the server's disk instead.")
    text = decode(content, name) if isinstance(content, bytes) else content
    placed = {}
    if tables or packed:
        paths = _paths_in(text)
        # A folder that was packed whole may hold a link's password, which must not get into the database.
        placed = {key: data for key, data in _placed(packed, paths).items() if key in paths} | _placed(tables, paths)
    if len(placed) > MOST_TABLES or sum(map(len, placed.values())) > MOST_TABLES_BYTES:
        raise InputError(
            f"An upload takes {MOST_TABLES} tables and {MOST_TABLES_BYTES // 2**20} MB of them. "
            "Send fewer at a time, or put them on the server's disk."
        )
    return Upload(text, placed, name, saved_as(content) if isinstance(content, bytes) else None)


def _paths_in(text: str) -> set[str]:
    """All that could be a table's path."""
    with suppress(InputError):
        return set(map(table_key, _strings(parse_toml(text) | {"links": None})))
    return set()


def _placed(tables: Tables, paths: set[str]) -> dict[str, bytes]:
    """A browser sends `head.csv` for what the text calls `maps/head.csv`."""
    given = {table_key(printable(name)[-500:]): data for name, data in tables.items()}
    placed = {key: data for key, data in given.items() if key in paths}
    by_name = defaultdict(list)
    for path in sorted(paths - placed.keys()):
        by_name[_plain_name(path)].append(path)
    others = sorted(given.keys() - paths)
    namesakes = Counter(map(_plain_name, others))
    for key in others:
        alike = by_name[_plain_name(key)]
        if len(alike) > 1 or (alike and namesakes[_plain_name(key)] > 1):
            raise InputError(
                f"It is not clear whether {key} is meant as {' or '.join(alike[:5])}. Upload a ZIP archive that has "
                "the station file, and each table at the path that the file gives."
            )
        placed[alike[0] if alike else key] = given[key]
    return placed


def _plain_name(path: str) -> str:
    """Windows overlooks letter case, and a Mac spells an accented letter as two characters."""
    return unicodedata.normalize("NFC", posixpath.basename(path)).casefold()


def _strings(value: object) -> Iterator[str]:
    waiting = [value]
    while waiting:
        each = waiting.pop()
        if isinstance(each, str):
            yield each
        elif isinstance(each, dict | list):
            waiting += each.values() if isinstance(each, dict) else each
