"""A small made-up reciprocating station whose four steps part ways at round pressures."""

_STATION = """
format = 1
id = "{id}"
name = "Small"
display_units = "us"
gas = {{ specific_gravity = 0.6 }}

[links.plc]
url = "{url}"
namespace = "{namespace}"
security = "none"
scan = "{scan}"
write = {write}
"""

_UNIT = """
[units.{unit}]
type = "reciprocating"
stroke = "12 in"
rated_speed = "300 rpm"
min_speed = "200 rpm"
rated_power = "620 hp"
max_discharge_pressure = "1000 psig"
min_suction_volumetric_efficiency = "30 %"
steps = [{{}}, {{ open = ["H"] }}, {{ open = ["H", "C"] }}, {{ deactivate = ["1.head_end"] }}]

[[units.{unit}.stages]]

[[units.{unit}.stages.cylinders]]
throw = 1
bore = "14 in"
rod = "3 in"
head_end = {{ clearance = "20 %", pockets = {{ H = "900 in^3" }} }}
crank_end = {{ clearance = "20 %", pockets = {{ C = "900 in^3" }} }}

[units.{unit}.tags]
link = "plc"
suction_pressure = {{ node = "s={unit}.Ps", unit = "psig" }}
discharge_pressure = {{ node = "s={unit}.Pd", unit = "psig" }}
suction_temperature = {{ node = "s={unit}.Ts", unit = "degF" }}
speed = {{ node = "s={unit}.Speed", unit = "rpm" }}
current_step = {{ node = "s={unit}.Step" }}
step_loads = {{ node = "s={unit}.Load{{step}}", unit = "hp" }}
step_flows = {{ node = "s={unit}.Flows", unit = "MMSCFD" }}
hold = {{ node = "s={unit}.Hold" }}
sequence = {{ node = "s={unit}.Sequence" }}
watchdog = {{ node = "s={unit}.Watchdog" }}
"""

SMALL_MAP = "speed (rpm),flow (m3/h),head (kJ/kg),efficiency (%)\n" + "".join(
    f"9000,{flow},{head},80\n" for flow, head in ((4000, 60), (5000, 57), (6000, 52), (7000, 44))
)


def unit_text(unit):
    return _UNIT.format(unit=unit)


def write_station(
    folder, url="opc.tcp://127.0.0.1:1", namespace="urn:test", *, units=("U1",), scan="500 ms", write=True, id="small"
):
    path = folder / f"{id}.toml"
    head = _STATION.format(id=id, url=url, namespace=namespace, scan=scan, write=str(write).lower())
    path.write_text(head + "".join(map(unit_text, units)))
    return path
