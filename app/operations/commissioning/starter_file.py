"""The station file that `crosshead init` writes."""

import re
from pathlib import Path

from app.station.loading import id_from_name
from app.station.text.toml_writing import toml_string

_HEAD = """\
# A Crosshead station file. Every figure in it is an example: replace each with your own.
# `crosshead check FILE` names each error and how to fix it. docs/guides/commissioning.md has the steps.
# A quantity is a number and its unit, in quotes; US and metric units mix freely. A pressure says gauge or absolute.
format = 1
id = "{id}"  # names the station in addresses and records, so keep it once the station runs
name = "{id}"  # shown to people
display_units = "us"  # or "metric"
# timezone = "America/Chicago"
atmospheric_pressure = "14.7 psia"  # at the site: the zero of every gauge pressure
base_pressure = "14.73 psia"  # of standard volumes
base_temperature = "60 degF"

# Mole percent. Without an analysis, replace these lines with specific_gravity = 0.62.
[gas]
methane = 93.0
ethane = 4.0
propane = 1.0
nitrogen = 1.5
carbon_dioxide = 0.5

[links.plc]
url = {url}
{link_keys}scan = "1 s"
# A counter that the PLC's program advances at least once a second. Without one, a CPU in STOP goes unnoticed.
heartbeat = {{ node = 's="Crosshead"."Heartbeat"' }}
write = false  # nothing is sent to the PLC until this is true

"""

_OPC_UA_KEYS = """\
# The namespace of the node ids below; this one is an S7-1500's. `crosshead browse FILE` lists your PLC's.
namespace = "http://www.siemens.com/simatic-s7-opcua"
security = "Basic256Sha256"  # signs and encrypts, once each side trusts the other's certificate; or "none"
# username = "crosshead"
# password_env = "PLC_PASSWORD"  # the environment variable that holds the password
"""

_MODBUS_KEYS = """\
# Modbus has no security: keep this link on the control network. "40001" is holding register 0 on the wire.
unit_id = 1
byte_order = "ABCD"  # of 32-bit values; `crosshead check FILE --connect` shows each in the other orders too
# framing = "rtu"  # for a serial gateway that passes bytes on unchanged
"""

_LOGIX_KEYS = """\
# This link has no security: keep it on the control network. The url may end with the controller's slot, as in /2.
# route = "1, 3, 2, 192.168.1.20, 1, 0"  # to a controller in another chassis, as a MSG instruction's path
"""

_REGISTERS = {
    "Ps": '"40001", scale = 0.1',
    "Pd": '"40002", scale = 0.1',
    "Ts": '"40003", scale = 0.1',
    "Td": '"40004", scale = 0.1',
    "Speed": '"40005"',
    "Step": '"40006"',
    "Flow": '"40007", type = "float32"',
    "Heartbeat": '"40010"',
    "Watchdog": '"40020"',
    "Load{step}": '"40021"',
}
_NODE = re.compile(r"""'s="(\w+)"\."([\w{}]+)"'""")
_STEP_NOTE = "{step} stands for 1, 2, 3 and so on; without it the node is an array."

_RECIPROCATING = """\
# One block like this for each unit. A limit that is left out is shown as not checked.
[units.U1]
type = "reciprocating"
stroke = "12 in"
connecting_rod = "30 in"
rated_speed = "330 rpm"
min_speed = "250 rpm"
rated_power = "1500 hp"
max_rod_compression = "80000 lbf"
max_rod_tension = "75000 lbf"
max_discharge_pressure = "900 psig"
max_pressure_difference = "600 psi"
max_discharge_temperature = "300 degF"  # the maker's; seldom above 350 degF, or 300 degF for hydrogen-rich gas
min_reversal_angle = "30 deg"  # of the crosshead pin's load; checked on the throws that have a reciprocating_mass
min_reversal_load = "25 %"
min_suction_volumetric_efficiency = "15 %"
min_discharge_volumetric_efficiency = "8 %"
# water_saturated = true  # for gas that comes wet from the field
# The load steps in the PLC's order, counted from 1.
steps = [
  {},  # fully loaded
  { open = ["H1"] },  # with the pocket H1 open
  { open = ["H1", "H2"] },
  { open = ["H2"], deactivate = ["1.head_end"] },  # throw 1's head end does not compress
]

# One for each stage, in the order that the gas passes them, each followed by its cylinders.
[[units.U1.stages]]
suction_drop = "1 %"  # between the line and the flange
discharge_drop = "3 psi"
# cooler_outlet = "110 degF"  # the next stage's suction temperature
# cooler_approach = "20 degF"  # an air cooler's outlet over ambient, on days too warm for cooler_outlet

[[units.U1.stages.cylinders]]
throw = 1
bore = "15 in"
rod = "3.5 in"
reciprocating_mass = "1200 lb"
# suction_valve_area = "30 in^2"  # total lift area of one end; if left out, every step warns of a guess
# discharge_valve_area = "30 in^2"
head_end = { clearance = "30 %", pockets = { H1 = "1200 in^3" } }  # clearance is a share of the end's swept volume
crank_end = { clearance = "30 %" }

[[units.U1.stages.cylinders]]
throw = 2
bore = "15 in"
rod = "3.5 in"
reciprocating_mass = "1200 lb"
head_end = { clearance = "30 %", pockets = { H2 = "1200 in^3" } }
crank_end = { clearance = "30 %" }

# `crosshead browse FILE --find ""` prints each node ready to paste. `unit` is what the PLC's number is in.
[units.U1.tags]
link = "plc"
# Read from the PLC. `min` and `max` are the transmitter's range: a reading outside it counts as failed.
suction_pressure = { node = 's="U1"."Ps"', unit = "psig", min = 0, max = 1000 }
discharge_pressure = { node = 's="U1"."Pd"', unit = "psig", min = 0, max = 1500 }
suction_temperature = { node = 's="U1"."Ts"', unit = "degF" }
speed = { node = 's="U1"."Speed"', unit = "rpm" }
current_step = { node = 's="U1"."Step"' }
# Written to the PLC. {step} stands for 1, 2, 3 and so on; without it the node is an array.
step_loads = { node = 's="U1"."Load{step}"', unit = "hp" }  # -1 marks a step that must not be used
watchdog = { node = 's="U1"."Watchdog"' }  # counts after each whole table
"""

_CENTRIFUGAL = """\
# One block like this for each unit.
[units.U1]
type = "centrifugal"
min_speed = "8000 rpm"
max_speed = "10500 rpm"
rated_power = "10000 hp"
control_margin = "10 %"  # the surge margin of the anti-surge control line

# Without a map, the measurements still give head, efficiency and power, but no surge margin.
# [units.U1.map]
# file = "U1-map.csv"  # beside this file: columns of speed, flow, head and efficiency, each with its unit
# suction_pressure = "600 psia"  # what the map was drawn for
# suction_temperature = "60 degF"

# `crosshead browse FILE --find ""` prints each node ready to paste. `unit` is what the PLC's number is in.
[units.U1.tags]
link = "plc"
# `min` and `max` are the transmitter's range: a reading outside it counts as failed.
suction_pressure = { node = 's="U1"."Ps"', unit = "psig", min = 0, max = 1000 }
discharge_pressure = { node = 's="U1"."Pd"', unit = "psig", min = 0, max = 1500 }
suction_temperature = { node = 's="U1"."Ts"', unit = "degF" }
discharge_temperature = { node = 's="U1"."Td"', unit = "degF" }
flow = { node = 's="U1"."Flow"', unit = "MMSCFD" }  # mass, actual or standard
speed = { node = 's="U1"."Speed"', unit = "rpm" }
"""

_UNITS = {"reciprocating": _RECIPROCATING, "centrifugal": _CENTRIFUGAL}


def starter_text(path: Path, url: str, unit_type: str) -> str:
    scheme = url.partition(":")[0].lower()
    link_keys = {"modbus": _MODBUS_KEYS, "logix": _LOGIX_KEYS}.get(scheme, _OPC_UA_KEYS)
    text = _HEAD.format(id=id_from_name(path), url=toml_string(url), link_keys=link_keys) + _UNITS[unit_type]
    if scheme == "modbus":
        text = text.replace(_STEP_NOTE, "The steps take one register after another. scale = 0.1 means tenths.")
        return _NODE.sub(lambda node: _REGISTERS[node[2]], text)
    if scheme == "logix":
        text = text.replace(_STEP_NOTE, "The loads are an array, with step 1 in element 0.")
        return _NODE.sub(lambda node: f'"{node[1]}.{node[2].replace("{step}", "s")}"', text)
    return text
