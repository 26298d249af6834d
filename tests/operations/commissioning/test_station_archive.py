"""A station packed whole, and what people upload."""

import io
import random
import re
import unicodedata
import zipfile

import pytest

from app.errors import InputError
from app.operations.commissioning.station_archive import pack
from app.operations.commissioning.uploads import MOST_TABLES, read_upload
from app.station import StationError, load_station, parse_station
from tests.support.paths import ROOT
from tests.support.small_station import SMALL_MAP

MAP = SMALL_MAP.encode()


def station_text(*paths):
    units = (
        f"[units.C{n}]\ntype = 'centrifugal'\nmap = {{ file = '{path}' }} # kept\n" for n, path in enumerate(paths)
    )
    return 'id = "north"\ngas = "air"\n' + "".join(units)


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return packed.getvalue()


def test_with_tables_in_memory_nothing_is_read_from_disk(tmp_path):
    (tmp_path / "map.csv").write_bytes(MAP)
    with pytest.raises(StationError, match=r"The table map\.csv is missing"):
        parse_station(station_text("map.csv"), tmp_path / "north.toml", tables={})
    station = parse_station(station_text(r".\maps\a.csv"), "absent/north.toml", tables={"maps/a.csv": MAP, "b": b""})
    assert (station.units["C0"].map.lines[0].heads_j_kg[0], list(station.table_digests)) == (60e3, ["maps/a.csv"])


def test_a_series_comes_from_memory_too():
    path = ROOT / "tests/released/5b4d463/stations/pipes.toml"
    text, count = re.subn(
        r'demand = "[^"]+"', 'demand = { table = "day.csv", column = "flow" }', path.read_text(), count=1
    )
    station = parse_station(text, path, tables={"day.csv": b"time (h),flow (kg/s)\n0,1\n6,2\n"})
    assert (count, list(station.table_digests)) == (1, ["day.csv"])


def test_an_unpacked_station_loads_though_its_tables_lay_outside_its_folder(tmp_path):
    heads = {"tables/map.csv": 60, "../map.csv": 61, "/srv/maps/map.csv": 62, "C:/maps/.map.csv": 63}
    tables = {path: MAP.replace(b",60,", b",%d," % head) for path, head in heads.items()}
    packed = pack("north", station_text(*heads), tables)
    zipfile.ZipFile(io.BytesIO(packed)).extractall(tmp_path)
    station = load_station(tmp_path / "north.toml")
    assert [unit.map.lines[0].heads_j_kg[0] / 1e3 for unit in station.units.values()] == list(heads.values())
    text, again, *_ = read_upload(packed, "north.zip", {})
    assert text.count("# kept") == 4
    assert parse_station(text, "north.toml", confined=True, tables=again).whole_digest == station.whole_digest


def test_a_folder_packed_by_hand_gives_its_tables_and_none_of_its_other_files():
    text = station_text("maps/Kennfeld ü.csv") + '[links.plc]\npassword_file = "plc.txt"\n'
    files = {
        "North/": b"",
        "North/north.toml": text.replace("\n", "\r\n").encode("utf-16"),
        unicodedata.normalize("NFD", "North\\Maps\\kennfeld ü.CSV"): MAP,
        "North/plc.txt": b"a secret",
        "__MACOSX/North/._north.toml": b"\0\5",
    }
    assert read_upload(zipped(files), "North.zip", {}) == (text, {"maps/Kennfeld ü.csv": MAP}, "north.toml", "bom crlf")


@pytest.mark.parametrize(
    ("content", "tables", "cause"),
    [
        (station_text("a/map.csv", "b/map.csv"), {"map.csv": MAP}, "a/map.csv or b/map.csv"),
        (station_text("map.csv"), {"a/map.csv": MAP, "b/map.csv": MAP}, "not clear"),
        ("", {f"{number}.csv": b"" for number in range(MOST_TABLES + 1)}, "200 tables"),
        ({"map.csv": MAP}, {}, "holds 0 station files"),
        ({"a.toml": "", "b.toml": ""}, {}, "holds 2 station files"),
        ({"a.toml": "", "map.csv": bytes(25 * 2**20)}, {}, "unpacks to over 24 MB"),
    ],
    ids=range(6),
)
def test_what_cannot_be_kept_is_refused_with_its_cause(content, tables, cause):
    with pytest.raises(InputError, match=cause):
        read_upload(zipped(content) if isinstance(content, dict) else content, "upload", tables)


def test_a_damaged_archive_is_refused_or_gives_only_what_was_packed():
    text, rng, refused = station_text("map.csv"), random.Random(1), 0
    whole = pack("north", text, {"map.csv": MAP})
    for _ in range(1500):
        data = bytearray(whole[: rng.choice([None, None, rng.randrange(5, len(whole))])])
        for _ in range(rng.randint(1, 3)):
            data[rng.randrange(4, len(data))] = rng.randrange(256)
        try:
            upload = read_upload(bytes(data), "north.zip", {})
        except InputError:
            refused += 1
        else:
            assert (upload.text, set(upload.tables.values()) - {MAP}) == (text, set())
    assert 750 < refused < 1500


@pytest.mark.parametrize("encoding", ["utf-8", "cp850"])
def test_a_name_is_read_as_a_mac_or_windows_packs_it(encoding):
    name = "Förderhöhe.csv".encode(encoding)
    stand_in = "x" * len(name)  # `zipfile` would flag the real one as UTF-8, which neither does
    packed = zipped({"north.toml": station_text("Förderhöhe.csv"), stand_in: MAP}).replace(stand_in.encode(), name)
    assert read_upload(packed, "north.zip", {}).tables == {"Förderhöhe.csv": MAP}
