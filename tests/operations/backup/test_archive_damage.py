"""An archive that was handled by people is still read. One that is damaged is refused with a reason."""

import io
import re
import zipfile
from contextlib import closing, suppress
from datetime import datetime, timedelta, timezone

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.errors import InputError
from app.operations.backup import archive
from app.store import tables
from app.store.database import Database
from tests.support.analyst import Desk

AUDIT, MANIFEST = "tables/audit.jsonl", "manifest.json"
PIECES = [b"", b"null", b"[]", b"{}", b'"x"', b"-1", b"1e999", b"9" * 30, b"\n", b"\xff", b'"0001-01-01T00:00+14:00"']


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("archives")


@pytest.fixture(scope="module")
def members(folder):
    with closing((desk := Desk(folder)).database):
        desk.take_run()
        (folder / "pki/own").mkdir(parents=True)
        (folder / "pki/own/crosshead.key").write_bytes(b"key")
        archive.back_up(desk.database, folder, folder / "clean.zip")
    with zipfile.ZipFile(folder / "clean.zip") as clean:
        return {name: clean.read(name) for name in clean.namelist()}


def zipped(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as target:
        for name, data in members.items():
            target.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return out.getvalue()


def unpacked(folder, data):
    (folder / "given.zip").write_bytes(data)
    for file in folder.glob("unpacked*"):
        file.unlink()
    with closing(Database(f"sqlite:///{folder / 'unpacked'}")) as database:
        _, certificates = archive.unpack(folder / "given.zip", database)
        with database.reading() as session:
            connection = session.connection()
            return certificates, [list(tables.read_rows(connection, each)) for each in tables.own_tables(connection)]


def in_another_zone(moment):
    return datetime.fromisoformat(moment[0].decode()).astimezone(timezone(timedelta(hours=5.5))).isoformat().encode()


def test_an_archive_that_was_unpacked_opened_and_zipped_again_reads_the_same(folder, members):
    audit = re.sub(rb"2[-\dT:.]+\+00:00", in_another_zone, members[AUDIT]).replace(b"\n", b"\r\n\r\n")
    handled = members | {MANIFEST: members[MANIFEST].decode().encode("utf-16"), AUDIT: b"\xef\xbb\xbf" + audit}
    in_a_folder = {f"backup/{name}": data for name, data in handled.items()} | {"__MACOSX/._manifest.json": b"\0"}
    assert b"+05:30" in handled[AUDIT]
    assert unpacked(folder, zipped(in_a_folder)) == unpacked(folder, zipped(members))


def test_files_that_are_held_in_memory_have_a_limit(folder, members):
    with pytest.raises(InputError, match="over 20 MB"):
        unpacked(folder, zipped(members | {MANIFEST: b" " * (archive.MOST_FILE_BYTES + 1)}))


@settings(max_examples=15)
@given(st.sampled_from([AUDIT, MANIFEST, "zip"]), st.integers(0, 10**6), st.sampled_from(PIECES))
def test_a_damaged_archive_is_read_whole_or_refused(folder, members, part, place, piece):
    data = members.get(part) or zipped(members)
    found = list(re.finditer(rb"(?s)." if part == "zip" else rb'"[^"]*"|\w+', data))
    start, end = found[place % len(found)].span()
    data = data[:start] + piece + data[end:]
    with suppress(InputError):
        _, rows = unpacked(folder, data if part == "zip" else zipped(members | {part: data}))
        assert sum(map(len, rows)) == sum(data.count(b"\n") for name, data in members.items() if "tables/" in name)
