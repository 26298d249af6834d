"""A small centrifugal station whose map has a closed form, and the fan laws exactly."""

from app.engines.centrifugal import compress_by_head
from app.station import load_station

SPEEDS = (8000, 9000, 10000)
POSITIONS = [step / 10 for step in range(11)]

STATION = """\
format = 1
id = "east"
name = "East"
display_units = "metric"
gas = { methane = 100 }

[links.plc]
url = "opc.tcp://127.0.0.1:4840"
namespace = "urn:plc"
scan = "250 ms"

[units.A]
type = "centrifugal"
rated_power = "5 MW"

[units.A.map]
file = "map.csv"
suction_pressure = "40 bara"
suction_temperature = "15 degC"

[units.A.tags]
link = "plc"
suction_pressure = { node = "s=Ps", column = "Ps", unit = "bara" }
discharge_pressure = { node = "s=Pd", column = "Pd", unit = "bara" }
suction_temperature = { node = "s=Ts", column = "Ts", unit = "degC" }
discharge_temperature = { node = "s=Td", column = "Td", unit = "degC" }
flow = { node = "s=Flow", column = "Flow", unit = "m3/h" }
speed = { node = "s=Speed", column = "Speed", unit = "rpm" }
"""


def flow_m3_s(position, speed_rpm):
    """Position runs from surge (0) to choke (1)."""
    return (1 + position) * speed_rpm / 10000


def head_j_kg(position, speed_rpm):
    return (100e3 - 40e3 * position**2) * (speed_rpm / 10000) ** 2


def efficiency(position):
    return 0.82 - 0.25 * (position - 0.5) ** 2


def points(speeds=SPEEDS):
    """Speed, flow in m3/h, head in kJ/kg and efficiency."""
    return [(n, 3600 * flow_m3_s(x, n), head_j_kg(x, n) / 1e3, efficiency(x)) for n in speeds for x in POSITIONS]


def table(header, rows):
    return "\n".join([header, *(",".join(f"{value:.10g}" for value in row) for row in rows)]) + "\n"


def write_station(folder, *changes):
    (folder / "map.csv").write_text(table("speed,flow (m3/h),head (kJ/kg),efficiency", points()))
    text = STATION
    for old, new in changes:
        assert old in text, old
        text = text.replace(old, new)
    (folder / "east.toml").write_text(text)
    return folder / "east.toml"


def unit_in(folder, *changes):
    return load_station(write_station(folder, *changes)).units["A"]


def readings(unit, position=0.5, speed_rpm=9000, fouling=0.0):
    """SI values by role of a machine that gives its map's head, at `fouling` less than its efficiency."""
    suction = unit.gas.state(40e5, 288.15)
    end = compress_by_head(unit.gas, suction, head_j_kg(position, speed_rpm), efficiency(position) - fouling).discharge
    return {
        "suction_pressure": 40e5,
        "discharge_pressure": end.pressure_pa,
        "suction_temperature": 288.15,
        "discharge_temperature": end.temperature_k,
        "flow": flow_m3_s(position, speed_rpm),
        "speed": speed_rpm,
    }


def in_tag_units(unit, values):
    """By column."""
    return {unit.tags[role].column: unit.tags[role].from_si(value) for role, value in values.items()}
