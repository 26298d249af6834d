"""Sound files, damaged at random: each is read, or refused with a reason. Nothing else may come of it."""

import json
import math
import re
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.errors import InputError, NoSolutionError
from app.links.opcua.nodes import resolve
from app.operations.selector.schedule_table import read_schedules
from app.simulator.plant import STATIONS
from app.simulator.plants.mine import Mine
from app.station import load_station, parse_station
from app.station.network.gaslib import import_gaslib
from app.station.network.table_import import import_tables
from app.station.network.writer import ImportedNetwork
from app.station.tables.reading import TableOptions
from app.station.tables.values import clock_reading, number_readings, time_readings
from tests.support import station_files
from tests.support.paths import shared
from tests.support.readers import BLOCKS, EFFICIENCIES, MAP_UNIT, READERS

EXAMPLES = 60
PIECES = [
    *("", " ", "0", "-1", "1e-300", "1e-9", "1e14", "1e400", "nan", "inf", "1,5", "9" * 30, "²", "٣"),
    *("x", "Bad", "%", "é", "\x00", '"', ",", ";", "\n", "\t", "<", "(", "24:00", "mm", "barg"),
]
EDITS = st.lists(st.tuples(st.integers(0, 10**6), st.sampled_from(PIECES)), min_size=1, max_size=3)

TABLE = """speed (rpm);flow (m3/h);pressure ratio;power (kW)
9000;4000;1.9;4100
9000;5000;1.85;4700
9000;6000;1.7;5200
10000;4500;2.2;5700
10000;6600;1.9;7000
"""
NODES = """id,pressure (barg),demand (kg/s),elevation (m),leak diameter (mm),x,y
house,6,,0,,0,0
tee,,,10,5,1,0
shaft,,4,-20,,2,1
"""
PIPES = """id,from,to,length (m),diameter (mm),roughness (mm),K factor
main,house,tee,900,400,0.05,2
drop,tee,shaft,700,300,0.05,0
ring,house,shaft,2000,250,0.1,1
"""
SCHEDULES = """shaft,from,pressure (kPag),flow (kg/s)
shaft1,06:00,500,9
,14:30,420,5
shaft2,0.25,480 kPag,
"""
MINE = load_station(Mine.station_file)


def damaged(text, edits, token=r"[\w.]+|[^\w.]"):
    for place, piece in edits:
        found = list(re.finditer(token, text))
        start, end = found[place % len(found)].span()
        text = text[:start] + piece + text[end:]
    return text


def written(folder, texts, edits, **token):
    """Each edit goes to one of the files."""
    for number, (name, text) in enumerate(texts.items()):
        own = [(place // len(texts), piece) for place, piece in edits if place % len(texts) == number]
        (folder / name).write_text(damaged(text, own, **token), encoding="utf-8")
    return [folder / name for name in texts]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damaged")


def read_map(folder, keys, texts, edits):
    written(folder, texts, edits)
    unit = parse_station(MAP_UNIT + keys, folder / "station.toml").units["A"]
    point = unit.operating_point(
        suction_pressure_pa=40e5, suction_temperature_k=288.15, speed_rpm=9400, mass_flow_kg_s=46
    )
    assert 0 < point.gas_power_w < math.inf
    assert 0 < point.polytropic_efficiency <= 1
    assert math.isfinite(point.surge_margin)


def read_blocks(folder, edits):
    keys = 'head = "head.csv"\nefficiency = "eff.csv"\nflow_unit = "m3/h"\nhead_unit = "kJ/kg"'
    read_map(folder, keys, {"head.csv": BLOCKS, "eff.csv": EFFICIENCIES}, edits)


def read_plain_table(folder, edits):
    read_map(folder, 'file = "map.csv"', {"map.csv": TABLE}, edits)


def solve(draft):
    solution = parse_station(draft.toml(), "network.toml").network.solve()
    assert all(node.pressure_pa is None or 0 < node.pressure_pa < math.inf for node in solution.nodes.values())
    assert all(math.isfinite(pipe.mass_flow_kg_s) for pipe in solution.pipes.values())


def read_lists(folder, edits):
    files = written(folder, {"nodes.csv": NODES, "pipes.csv": PIPES}, edits)
    solve(import_tables(ImportedNetwork({"gas": "air"}), *files, TableOptions(), TableOptions()))


def read_gaslib(folder, edits):
    names = ("GasLib-11.net", "GasLib-11.scn")
    texts = {name: shared(f"reference/network/gaslib/{name}").read_text(encoding="utf-8") for name in names}
    # Only attributes' values: damage elsewhere never gets past the XML parser.
    solve(import_gaslib(*written(folder, texts, edits, token=r'(?<==")[^"]*')))


def read_day(_, edits):
    for schedule in read_schedules(MINE, damaged(SCHEDULES, edits).encode(), "day.csv").values():
        for start_s, pressure_pa, flow_kg_s in schedule.periods:
            assert 0 <= start_s < 86400
            assert MINE.atmospheric_pressure_pa <= pressure_pa < math.inf
            assert 0 <= (flow_kg_s or 0) < math.inf


def read_finite(name):
    def read(folder, edits):
        result = READERS[name].read(folder, damaged(READERS[name].clean, edits).encode())
        # The selector's fits take NaN for a bad sample.
        assert not re.search(r"\binf\b" if name == "air historian" else r"\b(inf|nan)\b", repr(result))

    return pytest.param(read, id=name)


EVERY_READER = pytest.mark.parametrize(
    "read",
    [
        *(read_blocks, read_plain_table, read_lists, read_gaslib, read_day),
        *map(read_finite, ("wide map", "historian", "air historian", "analyzer", "trace", "dated trace")),
    ],
)


@EVERY_READER
def test_the_undamaged_files_are_read(folder, read):
    read(folder, [])


@EVERY_READER
@settings(max_examples=EXAMPLES)
@given(edits=EDITS)
def test_a_damaged_file_gives_sound_numbers_or_a_reason(folder, read, edits):
    with suppress(InputError, NoSolutionError):
        read(folder, edits)


@pytest.mark.parametrize("name", ["junction", "mine", "prairie"])
@settings(max_examples=15)
@given(edits=EDITS)
def test_a_damaged_station_file_with_each_section_is_read_or_has_a_reason(name, edits):
    path = STATIONS / f"{name}.toml"
    # Within quotes and numbers, as damage elsewhere seldom gets past the TOML parser.
    text = damaged(path.read_text(), edits, token=r'(?<=")[\d.]+|(?<= )[^ "\n]+(?=")|(?<== )[\d.]+')
    with suppress(InputError):
        assert parse_station(text.encode(), path).id


def joined(*pieces):
    return st.lists(st.sampled_from(pieces), max_size=9).map("".join) | st.text(max_size=12)


@settings(max_examples=200)
@given(joined(*"019.,-+e() '\u00a0−１٣²", "999", "e999", "nan", "inf"))
def test_any_cell_is_a_finite_number_or_none(text):
    assert all(map(math.isfinite, number_readings(text).values()))


@settings(max_examples=200)
@given(
    st.sampled_from(["9999-12-31 23:59:59+14:00", "01/02/03 12:00 AM", "31. März 2026 24:00", "0001-01-01", "46094.5"]),
    EDITS,
)
def test_any_cell_is_a_time_or_none(text, edits):
    text = damaged(text, edits, token=r"\w+|\W|$")
    assert all(1 <= moment.year <= 9999 for moment in time_readings(text).values())
    assert (clock := clock_reading(text[-11:])) is None or 0 <= clock.total_seconds() <= 86400


@settings(max_examples=100)
@given(
    st.sampled_from(["", "ns=3;", "ns=99999;", "ns=٣;", f"ns={'9' * 5000};", "nsu=urn:plc;", "nsu=;", "nsu=%;"]),
    st.sampled_from(["s=", "i=", "g=", "b=", ""]),
    joined(*"A1-=;\"'.{}é²\n ", "{step}", "ns=1;", "9" * 12, "QQ==", "09087e75-8e5e-499b-954f-f2a9603db28a"),
)
def test_any_node_address_is_an_id_or_has_a_reason(namespace, kind, name):
    node = namespace + kind + name
    with suppress(InputError):
        assert resolve(node, "urn:plc", ["http://opcfoundation.org/UA/", "urn:plc"]).NamespaceIndex < 2**16
    with suppress(InputError):
        station = station_files.parsed(("'s=Ps'", json.dumps(node, ensure_ascii=False)))
        assert station.units["K1"].tags["suction_pressure"].nodes
