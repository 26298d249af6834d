"""`crosshead point`: a centrifugal unit's operating point, measured or predicted from its map."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.options import AsJson, Quantities, Speed, StationFile, SuctionPressure, SuctionTemperature, UnitId
from app.cli.output import print_facts, print_json
from app.errors import InputError

if TYPE_CHECKING:
    from app.engines.centrifugal import OperatingPoint
    from app.station.measures.display import Display

Flow = Annotated[
    str,
    typer.Option(
        "--flow",
        metavar="Q",
        help='Mass, actual or standard flow, such as "5000 m3/h"; or the differential across the unit\'s orifice.',
    ),
]
MeasuredPressure = Annotated[str | None, typer.Option("--pd", metavar="P", help="Measured discharge pressure.")]
MeasuredTemperature = Annotated[str | None, typer.Option("--td", metavar="T", help="Measured discharge temperature.")]


def register(cli: typer.Typer) -> None:
    cli.command()(point)


def point(
    file: StationFile,
    unit_id: UnitId,
    ps: SuctionPressure,
    ts: SuctionTemperature,
    flow: Flow,
    speed: Speed,
    pd: MeasuredPressure = None,
    td: MeasuredTemperature = None,
    as_json: AsJson = False,
) -> None:
    """Print head, efficiency, power and surge margin of a centrifugal unit.

    Without --pd and --td, the discharge comes from the unit's map.
    """
    from app.station import load_station
    from app.station.centrifugal.unit import FLOW_KINDS, CentrifugalUnit

    station = load_station(file)
    unit = station.unit(unit_id, CentrifugalUnit)
    if (pd is None) != (td is None):
        raise InputError("Give both --pd and --td for a measured point, or neither to predict them from the map.")
    with Quantities(station) as read:
        suction_pa = read.si("--ps", ps, "pressure")
        suction_k = read.si("--ts", ts, "temperature")
        given_flow = read.either("--flow", flow, *(FLOW_KINDS if unit.orifice else FLOW_KINDS[:2]))
        speed_rpm = read.speed_rpm("--speed", speed)
        discharge_pa = None if pd is None else read.si("--pd", pd, "pressure")
        discharge_k = None if td is None else read.si("--td", td, "temperature")
    if given_flow.si <= 0:
        raise InputError("--flow: Gas must flow through the unit. Give a flow above zero.")
    suction = unit.gas.state(suction_pa, suction_k)
    discharge = unit.gas.state(discharge_pa, discharge_k) if discharge_pa and discharge_k else None
    found = unit.operating_point(
        suction_pressure_pa=suction_pa,
        suction_temperature_k=suction_k,
        discharge_pressure_pa=discharge_pa,
        discharge_temperature_k=discharge_k,
        speed_rpm=speed_rpm,
        mass_flow_kg_s=unit.mass_flow_kg_s(given_flow.si, given_flow.kind, suction, discharge),
    )
    if as_json:
        print_json(asdict(found))
        return
    display = station.display()
    heading = (
        f"{station.name}, {unit.name}, {'measured' if discharge else 'predicted from the map'}: "
        f"{display.text('pressure', suction_pa)} and {display.text('temperature', suction_k)} at "
        f"{display.text('speed', speed_rpm)}"
    )
    print_facts(heading, _facts(found, display))
    for note in found.notes if unit.map else ("The unit has no map, so its surge margin is not known.",):
        print(note)


def _facts(found: "OperatingPoint", display: "Display") -> list[tuple[str, str]]:
    lines = [
        ("Polytropic head", "head", found.polytropic_head_j_kg),
        ("Polytropic efficiency", "percent", found.polytropic_efficiency),
        ("Gas power", "power", found.gas_power_w),
        ("Shaft power", "power", found.shaft_power_w),
        ("Discharge pressure", "pressure", found.discharge_pressure_pa),
        ("Discharge temperature", "temperature", found.discharge_temperature_k),
        ("Pressure ratio", "ratio", found.pressure_ratio),
        ("Actual inlet flow", "volume_flow", found.volume_flow_m3_s),
        ("Mass flow", "mass_flow", found.mass_flow_kg_s),
        ("Standard flow", "standard_flow", found.mass_flow_kg_s),
        ("Surge margin", "percent", found.surge_margin),
    ]
    if found.head_deviation is not None:
        lines += [
            ("Head by the map", "head", found.expected_head_j_kg),
            ("Efficiency by the map", "percent", found.expected_efficiency),
            ("Head deviation", "percent", found.head_deviation),
            ("Efficiency deviation", "percent", found.efficiency_deviation),
        ]
    return [(label, display.text(kind, value)) for label, kind, value in lines]
