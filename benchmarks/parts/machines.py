"""Station files of made-up units for the benchmarks."""

import re
import tomllib
from typing import NamedTuple

from tests.support.paths import ROOT
from tests.support.servers.plc import NAMESPACE

CURRENT_STEP = 3

_HEAD = """
id = "{id}"
gas = {{ {gas} }}
links.plc = {{ url = "opc.tcp://127.0.0.1:{port}", namespace = "{namespace}", scan = "{scan_s} s", write = true }}
"""
_UNIT = """
[units.UNIT]
type = "reciprocating"
stroke = "14 in"
connecting_rod = "35 in"
rated_speed = "330 rpm"
rated_power = "3200 hp"
max_rod_compression = "90000 lbf"
max_rod_tension = "85000 lbf"
max_discharge_pressure = "900 psig"
max_discharge_temperature = "300 degF"
min_suction_volumetric_efficiency = "15 %"
min_discharge_volumetric_efficiency = "8 %"
steps = [STEPS]
[[units.UNIT.stages]]
suction_drop = "1 %"
discharge_drop = "3 psi"
"""
_CYLINDER = """
[[units.UNIT.stages.cylinders]]
throw = THROW
bore = "16.25 in"
rod = "3.5 in"
reciprocating_mass = "1400 lb"
suction_valve_area = "36 in^2"
discharge_valve_area = "38 in^2"
head_end = { clearance = "32 %", pockets = { HTHROW = "1THROW00 in^3" } }
crank_end = { clearance = "32 %", pockets = { CTHROW = "950 in^3" } }
"""
_TAGS = """
[units.UNIT.tags]
link = "plc"
suction_pressure = { node = 's=UNIT.Ps', unit = "psig" }
discharge_pressure = { node = 's=UNIT.Pd', unit = "psig" }
suction_temperature = { node = 's=UNIT.Ts', unit = "degF" }
speed = { node = 's=UNIT.Speed', unit = "rpm" }
current_step = { node = 's=UNIT.Step' }
step_loads = { node = 's=UNIT.Load{step}', unit = "hp" }
watchdog = { node = 's=UNIT.Watchdog' }
"""


class BenchMachine(NamedTuple):
    """Its part of a station file, with UNIT for its id, and where it runs."""

    text: str
    gas: str
    steps: int
    suction_psig: float
    discharge_psig: float
    speed_rpm: int

    def with_stroke_longer_by(self, inches):
        text = re.sub(r'stroke = "([\d.]+)', lambda found: f'stroke = "{float(found[1]) + inches:.4f}', self.text)
        return self._replace(text=text)


def _one_stage():
    opened = ([name for bit, name in enumerate(("H1", "H2", "H3", "C1")) if step >> bit & 1] for step in range(16))
    unit = _UNIT.replace("STEPS", ", ".join(f"{{ open = {names} }}" for names in opened))
    return unit + "".join(_CYLINDER.replace("THROW", throw) for throw in "123")


def _of_the_demo(station, unit):
    text = (ROOT / "app" / "simulator" / "stations" / f"{station}.toml").read_text()
    gas = ", ".join(f"{name} = {percent}" for name, percent in tomllib.loads(text)["gas"].items())
    text = text[text.index(f"[units.{unit}]") : text.index(f"[units.{unit}.trip_codes]")]
    return text.replace(f"units.{unit}", "units.UNIT"), gas


ONE_STAGE = BenchMachine(_one_stage(), "specific_gravity = 0.6", 16, 265, 600, 330)
"""Like Copley's: three throws and 16 steps."""
TWO_STAGE = BenchMachine(*_of_the_demo("summit", "K1"), 20, 190, 900, 1000)
THREE_STAGE = BenchMachine(*_of_the_demo("willow", "G1"), 8, 45, 1000, 1200)
"""On wet gas that condenses in its coolers."""


def station_text(units, *, id="fleet", port=4840, scan_s=1):
    """`units` are the ids of one-stage units, or a machine for each id. The station has the first one's gas."""
    machines = units if isinstance(units, dict) else dict.fromkeys(units, ONE_STAGE)
    gas = next(iter(machines.values())).gas
    head = _HEAD.format(id=id, gas=gas, port=port, namespace=NAMESPACE, scan_s=scan_s)
    return head + "".join((machine.text + _TAGS).replace("UNIT", name) for name, machine in machines.items())
