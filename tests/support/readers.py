"""Every reader of tables, each with a clean file and a way to get all that it reads as plain values."""

from collections.abc import Callable
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import NamedTuple

from app.operations.commands.decisions import Decisions
from app.operations.recip.analyzer.run_upload import read_upload
from app.operations.recip.analyzer.survey_upload import read_survey
from app.operations.selector.history import read_samples
from app.operations.selector.model import AirModel
from app.operations.selector.schedule_table import read_schedules
from app.simulator.plants.mine import Mine
from app.station import load_station, parse_station
from app.station.centrifugal.coast_down import read_trace
from app.station.centrifugal.historian_export import read_history
from app.station.network.table_import import import_tables
from app.station.network.writer import ImportedNetwork
from app.station.tables.reading import TableOptions
from tests.support.analyst import Desk
from tests.support.centrifugal import write_station

BLOCKS = """\
x,9000
4000,90.5
5000,85.25
6000,70.5
x,10000
4500,110.5
5500,104.25
6600,86.5
"""
EFFICIENCIES = "x,9000\n4000,0.78\n5000,0.82\n6000,0.75\nx,10000\n4500,0.78\n5500,0.81\n6600,0.74\n"
MAP = """\
Speed (rpm),Flow (m³/h),Head (kJ/kg),Efficiency (%)
9000,4000,90.5,78.5
9000,5000,85.25,83
9000,6000,70.5,75
10000,4500,110.5,78
10000,5500,104.25,81.5
10000,6600,86.5,74
"""
WIDE_MAP = """\
Flow (m³/h),9000 rpm,10000 rpm
4500,88.5,110.5
5000,85.25,108.5
5500,79.5,104.25
6000,70.5,97.5
"""
HISTORIAN = """\
Timestamp,Ps (bara),Pd (bara),Ts (°C),Td (°C),Flow (m³/h),Speed (rpm)
2026-03-12 23:30:00,40.5,66.25,15.5,60.5,4860.5,9000
2026-03-13 00:30:00,40.25,66.5,-2.5,42.5,4900.25,9010
2026-03-13 13:30:00,Comm Fail,66.5,15.25,61,4880.5,9020
"""
AIR_HISTORIAN = """\
Time,N1 running,N1 power (kW),N1 guide vane (%),North pressure (kPag)
2026-03-13 00:00:00,ON,3100.5,83,500.5
2026-03-13 00:01:00,ON,Comm Fail,62.5,510.25
2026-03-13 00:02:00,Off,0,0,505.5
"""
ANALYZER = """\
Run,End,Power (hp),Flow (MMSCFD)
1,1 HE,200.5,8.25
1,1 CE,256.25,9.5
"""
SURVEY = """\
Date,Step,Ps (psig),Pd (psig),Ts (°F),Speed (rpm),Power (hp),Flow (MMSCFD)
2019-03-13 09:30:00,2,300.5,500.25,60.5,300,480.5,17.25
2019-03-14 13:30:00,1,310.25,480.5,55.5,280,450.25,18.5
"""
SERIES = """\
Time (h),Entry (bara),Town (kg/s)
0,60.5,12.25
1.5,61.25,14.5
6,58.5,-2.5
"""
DATED_SERIES = """\
Timestamp,Entry (bara),Town (kg/s)
2026-03-13 06:00:00,60.5,12.25
2026-03-13 13:30:00,61.25,14.5
2026-03-14 00:30:00,58.5,-2.5
"""
TRACE = """\
Time (s),Speed (%)
0,100
0.5,99.5
1.25,83
2,71.25
"""
DATED_TRACE = """\
Timestamp,Speed (rpm)
2026-03-13 23:59:58,9450
2026-03-13 23:59:59,9400.5
2026-03-14 00:00:01,7560.25
"""
NODES = """\
Id,Pressure (barg),Demand (kg/s),Elevation (m)
Südhaus,6.5,,0
Tee,,,10.5
Shaft,,4.25,-20
"""
PIPES = """\
Id,From,To,Length (m),Diameter (mm),Roughness (µm),K factor
Main,Südhaus,Tee,1900.5,400,45,2.5
Drop,Tee,Shaft,700,300.5,45,0
Ring,Südhaus,Shaft,2000,250,100,1
"""
SCHEDULES = """\
Shaft,From,Pressure (kPag),Flow (kg/s)
shaft1,06:00,500.5,9.25
shaft1,14:30,420,5.5
shaft2,00:00,480,
"""
MAP_UNIT = """
gas = { specific_gravity = 0.6 }
[units.A]
type = "centrifugal"
[units.A.map]
suction_pressure = "40 bara"
suction_temperature = "15 degC"
"""


class TableReader(NamedTuple):
    clean: str
    read: Callable[[Path, bytes], object]
    """Takes a scratch folder, the same at each call, and the file."""


@cache
def _mine():
    return AirModel(load_station(Mine.station_file), Decisions())


@cache
def _east(folder):
    return load_station(write_station(folder, ("rated_power", 'max_speed = "10000 rpm"\nrated_power')))


@cache
def _surveyed(folder):
    with closing((desk := Desk(folder)).database):
        desk.take_run()
        return desk.station, desk.unit, desk.runs().latest(1)[0]


def _map(folder, data, keys):
    (folder / "given.csv").write_bytes(data)
    (folder / "eff.csv").write_text(EFFICIENCIES)
    return parse_station(MAP_UNIT + keys, folder / "map.toml").units["A"].map.lines


def _blocks(folder, data):
    return _map(folder, data, 'head = "given.csv"\nefficiency = "eff.csv"\nflow_unit = "m3/h"\nhead_unit = "kJ/kg"')


def _historian(folder, data):
    samples = read_history(_east(folder).units["A"], _east(folder).basis, data, "given.csv")
    return [(sample.at, sample.values, list(sample.faults)) for sample in samples]


def _air_historian(_, data):
    return {key: values.tolist() for key, values in read_samples(_mine(), data, "given.csv").items()}


def _analyzer(folder, data):
    station, unit, run = _surveyed(folder)
    return [each.model_dump() for each in read_upload(data, "given.csv", station, unit, None, lambda _: run).by_run[1]]


def _survey(folder, data):
    station, unit, run = _surveyed(folder)
    return [each.model_dump() for each in read_survey(data, "given.csv", station, unit, run).runs]


def _trace(folder, data):
    return read_trace(_east(folder).units["A"], data, "given.csv", _east(folder).basis)


def _lists(folder, nodes, pipes):
    (folder / "nodes.csv").write_bytes(nodes)
    (folder / "pipes.csv").write_bytes(pipes)
    files = folder / "nodes.csv", folder / "pipes.csv"
    draft = import_tables(ImportedNetwork({"gas": "air"}), *files, TableOptions(), TableOptions())
    network = parse_station(draft.toml(), "network.toml").network
    return network.nodes, network.pipes


def _schedules(_, data):
    return {shaft: schedule.periods for shaft, schedule in read_schedules(_mine().station, data, "given.csv").items()}


def _series(folder, data):
    (folder / "given.csv").write_bytes(data)
    nodes = 'entry.pressure = { table = "given.csv" }\ntown.demand = { table = "given.csv" }'
    schedule = parse_station(f'gas = "air"\n[network.nodes]\n{nodes}', folder / "line.toml").network.schedule
    return schedule.pressures_pa, schedule.demands_kg_s


READERS = {
    "series": TableReader(SERIES, _series),
    "dated series": TableReader(DATED_SERIES, _series),
    "engauge map": TableReader(BLOCKS, _blocks),
    "wide map": TableReader(WIDE_MAP, _blocks),
    "plain map": TableReader(MAP, lambda folder, data: _map(folder, data, 'file = "given.csv"')),
    "historian": TableReader(HISTORIAN, _historian),
    "air historian": TableReader(AIR_HISTORIAN, _air_historian),
    "analyzer": TableReader(ANALYZER, _analyzer),
    "survey": TableReader(SURVEY, _survey),
    "trace": TableReader(TRACE, _trace),
    "dated trace": TableReader(DATED_TRACE, _trace),
    "nodes": TableReader(NODES, lambda folder, data: _lists(folder, data, PIPES.encode())),
    "pipes": TableReader(PIPES, lambda folder, data: _lists(folder, NODES.encode(), data)),
    "schedules": TableReader(SCHEDULES, _schedules),
}
