"""A station whole, as a ZIP archive of its file and its tables."""

import io
import lzma
import posixpath
import re
import tomllib
import zipfile
import zlib
from contextlib import suppress

from app.errors import InputError
from app.station.tables.named import Tables, table_key
from app.station.text.saved_as import encode_as

MOST_ENTRIES = 2000
_NAME_IS_UTF8 = 0x800
_QUOTED = re.compile(r"""'[^'\n]*'|"(?:[^"\\\n]|\\.)*\"""")
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError, RuntimeError, OverflowError)


def is_archive(content: bytes, name: str) -> bool:
    """An office document is a ZIP archive too, but nobody meant it as one."""
    return content.startswith((b"PK\x03\x04", b"PK\x05\x06")) and not name.lower().endswith((".xlsx", ".docx"))


def pack(station_id: str, text: str, tables: Tables, saved_as: str | None = None) -> bytes:
    """A table from outside the station's folder moves to `tables/`, and the text follows it."""
    places = {key: key for key in tables if _stays_inside(key)}
    for number, key in enumerate(sorted(tables.keys() - places.keys()), 1):
        name = re.sub(r"[^\w .-]", "_", posixpath.basename(key)).lstrip(".") or "table"
        places[key] = f"tables/{name}"
        while list(places.values()).count(places[key]) > 1:
            places[key] = f"tables/{number}-{places[key].removeprefix('tables/')}"

    def moved(quoted: re.Match[str]) -> str:
        with suppress(tomllib.TOMLDecodeError):
            key = table_key(tomllib.loads(f"path = {quoted[0]}")["path"])
            if places.get(key, key) != key:
                return f'"{places[key]}"'
        return quoted[0]

    if any(key != place for key, place in places.items()):
        text = _QUOTED.sub(moved, text)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"{station_id}.toml", encode_as(text, saved_as))
        for key, place in sorted(places.items()):
            archive.writestr(place, tables[key])
    return packed.getvalue()


def _stays_inside(key: str) -> bool:
    return ":" not in key and all(part and not part.startswith(".") for part in key.split("/"))


def _name_of(entry: zipfile.ZipInfo) -> str:
    """A Mac and Info-ZIP write names in UTF-8 without the flag that says so, and `zipfile` then takes them for DOS."""
    if not entry.flag_bits & _NAME_IS_UTF8:
        with suppress(UnicodeError):
            return entry.filename.encode("cp437").decode()
    return entry.filename


def unpack(content: bytes, name: str, most_bytes: int) -> tuple[str, bytes, dict[str, bytes]]:
    """The station file's name and content, and the other files by their paths from it. Nothing is written to disk."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if len(archive.infolist()) > MOST_ENTRIES:
                raise InputError(f"{name} holds over {MOST_ENTRIES:,} files. Pack only the station and its tables.")
            files, left = {}, most_bytes
            for entry in archive.infolist():
                key = table_key(_name_of(entry))
                if entry.filename.endswith(("/", "\\")) or not _stays_inside(key):  # such as a Mac's ._north.toml
                    continue
                if entry.flag_bits & 1:
                    raise InputError(f"{name} has a password. Pack it again without one.")
                with archive.open(entry) as member:
                    files[key] = member.read(left + 1)
                if (left := left - len(files[key])) < 0:
                    raise InputError(f"{name} unpacks to over {most_bytes // 2**20} MB. Leave out what is not needed.")
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(f"{name} is a damaged ZIP archive. Pack it again.") from None
    texts = sorted(key for key in files if key.lower().endswith(".toml"))
    if len(texts) != 1:
        raise InputError(f"{name} holds {len(texts)} station files (*.toml). Pack one, with its tables.")
    folder, file = posixpath.split(texts[0])
    text = files.pop(texts[0])
    return file, text, {posixpath.relpath(f"/{key}", f"/{folder}"): data for key, data in files.items()}
