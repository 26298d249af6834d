"""Sound files, damaged at random: each is read, or refused with a reason. Nothing else may come of it."""

import math
import re
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.errors import InputError, NoSolutionError
from app.operations.selector.schedule_table import read_schedules
from app.simulator.plants.mine import Mine
from app.station import load_station, parse_station
from app.station.gaslib import import_gaslib
from app.station.network_tables import import_tables
from app.station.network_writer import Draft
from app.station.tables import TableOptions
from tests.support.paths import shared

EXAMPLES = 60
PIECES = [
    *("", " ", "0", "-1", "1e-300", "1e-9", "1e14", "1e400", "nan", "inf", "1,5", "9" * 30, "²", "٣"),
    *("x", "Bad", "%", "é", "\x00", '"', ",", ";", "\n", "\t", "<", "(", "24:00", "mm", "barg"),
]
EDITS = st.lists(st.tuples(st.integers(0, 10**6), st.sampled_from(PIECES)), min_size=1, max_size=3)

BLOCKS = "x,9000\n4000,90\n5000,85\n6000,70\nx,10000\n4500,110\n5500,104\n6600,86\n"
EFFICIENCIES = "x,9000\n4000,0.78\n5000,0.82\n6000,0.75\nx,10000\n4500,0.78\n5500,0.81\n6600,0.74\n"
TABLE = """speed (rpm);flow (m3/h);pressure ratio;power (kW)
9000;4000;1.9;4100
9000;5000;1.85;4700
9000;6000;1.7;5200
10000;4500;2.2;5700
10000;6600;1.9;7000
"""
UNIT = """
gas = { specific_gravity = 0.6 }
[units.A]
type = "centrifugal"
[units.A.map]
suction_pressure = "40 bara"
suction_temperature = "15 degC"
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
    unit = parse_station(UNIT + keys, folder / "station.toml").units["A"]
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
    solve(import_tables(Draft({"gas": "air"}), *files, TableOptions(), TableOptions()))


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


READERS = pytest.mark.parametrize("read", [read_blocks, read_plain_table, read_lists, read_gaslib, read_day])


@READERS
def test_the_undamaged_files_are_read(folder, read):
    read(folder, [])


@READERS
@settings(max_examples=EXAMPLES)
@given(edits=EDITS)
def test_a_damaged_file_gives_sound_numbers_or_a_reason(folder, read, edits):
    with suppress(InputError, NoSolutionError):
        read(folder, edits)
