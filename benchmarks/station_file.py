"""Time to load a station of 200 reciprocating units, beside the time to parse its TOML alone."""

import time
import tomllib
from collections.abc import Callable

from app.station import parse_station

UNITS = 200
GENERAL = """
gas = { specific_gravity = 0.6 }
links.plc = { url = "opc.tcp://127.0.0.1:4840", namespace = "urn:plc" }
"""
CYLINDER = """
[[units.UNIT.stages.cylinders]]
throw = THROW
bore = "16.25 in"
rod = "3.5 in"
reciprocating_mass = "1400 lb"
head_end = { clearance = "32 %", pockets = { HTHROW = "1900 in^3" } }
crank_end = { clearance = "32 %", pockets = { CTHROW = "950 in^3" } }
"""
TAGS = """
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


def station_text(units: int) -> str:
    pockets = ("H1", "H2", "H3", "C1")
    opened = ([name for bit, name in enumerate(pockets) if step >> bit & 1] for step in range(16))
    steps = ", ".join(f"{{ open = {names} }}" for names in opened)
    unit = f'[units.UNIT]\ntype = "reciprocating"\nstroke = "14 in"\nsteps = [{steps}]\n[[units.UNIT.stages]]'
    unit += "".join(CYLINDER.replace("THROW", throw) for throw in "123") + TAGS
    return GENERAL + "".join(unit.replace("UNIT", f"U{number}") for number in range(units))


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def main() -> None:
    first_s = seconds(lambda: parse_station(station_text(1), "one.toml"))
    text = station_text(UNITS)
    toml_s = min(seconds(lambda: tomllib.loads(text)) for _ in range(3))
    load_s = min(seconds(lambda: parse_station(text, "fleet.toml")) for _ in range(3))
    print(f"First file of a process, with the unit registry: {first_s:.2f} s of CPU")
    print(f"{UNITS} units: {load_s:.2f} s of CPU, {load_s / toml_s:.1f} times tomllib alone ({toml_s:.2f} s)")


if __name__ == "__main__":
    main()
