"""From what a person uploads to a station's text and its tables, each under the path that the text gives it."""

import posixpath
from collections.abc import Iterator
from contextlib import suppress

from app.errors import InputError
from app.operations.commissioning.printable import printable
from app.station.schema.syntax import parse_toml
from app.station.tables.named import Tables, table_key
from app.station.text.decoding import decode

MOST_UPLOAD_BYTES = 4 * 2**20
MOST_TABLES_BYTES = 20 * 2**20
MOST_TABLES = 200


def read_upload(content: str | bytes, name: str, tables: Tables) -> tuple[str, dict[str, bytes]]:
    """Raises `InputError` only for what cannot be kept at all. Mistakes in the text are for the review."""
    if len(content) > MOST_UPLOAD_BYTES:
        raise InputError(f"{name} is over {MOST_UPLOAD_BYTES // 2**20} MB. Put it on the server's disk instead.")
    if len(tables) > MOST_TABLES or sum(map(len, tables.values())) > MOST_TABLES_BYTES:
        raise InputError(
            f"An upload takes {MOST_TABLES} tables and {MOST_TABLES_BYTES // 2**20} MB of them. "
            "Send fewer at a time, or put them on the server's disk."
        )
    text = decode(content, name) if isinstance(content, bytes) else content
    return text, _placed(text, tables) if tables else {}


def _placed(text: str, tables: Tables) -> dict[str, bytes]:
    """A browser sends `head.csv` for what the text calls `maps/head.csv`."""
    paths: set[str] = set()
    with suppress(InputError):
        paths = set(map(table_key, _strings(parse_toml(text))))
    given = {table_key(printable(name)[-500:]): data for name, data in tables.items()}
    placed = {key: data for key, data in given.items() if key in paths}
    open_paths = sorted(paths - placed.keys())
    for key in sorted(given.keys() - paths):
        alike = [path for path in open_paths if posixpath.basename(path).lower() == posixpath.basename(key).lower()]
        if len(alike) > 1:
            raise InputError(
                f"{key} could be {' or '.join(alike[:5])}. Upload a ZIP archive that has the station file and its "
                "tables in their folders."
            )
        placed[alike[0] if alike and alike[0] not in placed else key] = given[key]
    return placed


def _strings(value: object) -> Iterator[str]:
    waiting = [value]
    while waiting:
        each = waiting.pop()
        if isinstance(each, str):
            yield each
        elif isinstance(each, dict | list):
            waiting += each.values() if isinstance(each, dict) else each
