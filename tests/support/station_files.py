"""A small station file for tests to vary."""

from pathlib import Path

import pytest

from app.station import StationError, parse_station

GENERAL = """\
format = 1
id = "north"
name = "North"
display_units = "us"
atmospheric_pressure = "14 psia"
gas = { methane = 95, ethane = 4, nitrogen = 1 }
"""

LINK = """
[links.plc]
url = "opc.tcp://127.0.0.1:4840"
namespace = "urn:plc"
scan = "500 ms"
"""

UNIT = """
[units.K1]
type = "reciprocating"
stroke = "10 in"
rated_speed = "400 rpm"
rated_power = "900 hp"
max_discharge_pressure = "1000 psig"
steps = [{}, { open = ["P"] }, { deactivate = ["1.head_end"] }]

[[units.K1.stages]]

[[units.K1.stages.cylinders]]
throw = 1
bore = "12 in"
rod = "2 in"
head_end = { clearance = "20 %", pockets = { P = "300 in^3" } }
crank_end = { clearance = "22 %" }
"""

TAGS = """
[units.K1.tags]
link = "plc"
suction_pressure = { node = 's=Ps', unit = "psig" }
discharge_pressure = { node = 's=Pd', unit = "barg" }
suction_temperature = { node = 's=Ts', unit = "degF" }
speed = { node = 's=K1.Speed', unit = "rpm" }
current_step = { node = 's=K1.Step' }
step_loads = { node = 's=K1.Load{step}', unit = "hp" }
watchdog = { node = 's=K1.Watchdog' }
"""

STATION = GENERAL + LINK + UNIT + TAGS


def edited(*changes, text=STATION):
    """The file with each `(old, new)` replaced."""
    for old, new in changes:
        assert old in text, old
        text = text.replace(old, new)
    return text


def parsed(*changes, text=STATION, folder=Path()):
    return parse_station(edited(*changes, text=text), folder / "north.toml")


def mistakes(*changes, text=STATION, folder=Path()):
    """The messages by key for a file that must be refused."""
    with pytest.raises(StationError) as refusal:
        parsed(*changes, text=text, folder=folder)
    return {problem.key: problem.message for problem in refusal.value.problems}
