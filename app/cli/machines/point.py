"""`crosshead point`: a centrifugal unit's operating point, measured or predicted from its map."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.options import AsJson, Quantities, StationFile, SuctionPressure, SuctionTemperature, UnitId
from app.cli.output import print_facts, print_json, print_table
from app.errors import InputError

if TYPE_CHECKING:
    from app.engines.centrifugal import OperatingPoint
    from app.station.centrifugal.unit import CentrifugalUnit
    from app.station.measures.display import Display

Flow = Annotated[
    str,
    typer.Option(
        "--flow",
        metavar="Q",
        help='Mass, actual or standard flow, such as "5000 m3/h"; or the differential across the unit\'s orifice.',
    ),
]
Speed = Annotated[
    str | None,
    typer.Option("--speed", metavar="N", help='Speed, such as "9000 rpm". Leave it out to find it for --pd.'),
]
DischargePressure = Annotated[
    str | None, typer.Option("--pd", metavar="P", help="Discharge pressure: measured with --td, or else wanted.")
]
MeasuredTemperature = Annotated[str | None, typer.Option("--td", metavar="T", help="Measured discharge temperature.")]
Vanes = Annotated[
    str | None, typer.Option("--vanes", metavar="A", help='Guide vane position, such as "20 deg" or "80 %".')
]
ThrottleDrop = Annotated[
    str | None,
    typer.Option("--throttle-drop", metavar="DP", help='What a suction throttle takes from --ps, such as "2 bar".'),
]
SectionPressures = Annotated[
    list[str] | None,
    typer.Option("--section-pd", metavar="P", help="Measured discharge pressure of section 1. Repeat for the next."),
]
SectionTemperatures = Annotated[
    list[str] | None,
    typer.Option("--section-td", metavar="T", help="Measured discharge temperature of section 1. Repeat for the next."),
]
SectionInlets = Annotated[
    list[str] | None,
    typer.Option("--section-ts", metavar="T", help="Suction temperature of section 2. Repeat for the next."),
]

_SECTION_COLUMNS = (
    ("Suction", "pressure", "suction_pressure_pa"),
    ("Suction", "temperature", "suction_temperature_k"),
    ("Discharge", "pressure", "discharge_pressure_pa"),
    ("Discharge", "temperature", "discharge_temperature_k"),
    ("Flow", "volume_flow", "volume_flow_m3_s"),
    ("Head", "head", "polytropic_head_j_kg"),
    ("Efficiency", "percent", "polytropic_efficiency"),
    ("Gas power", "power", "gas_power_w"),
    ("Surge margin", "percent", "surge_margin"),
)


def register(cli: typer.Typer) -> None:
    cli.command()(point)


def point(
    file: StationFile,
    unit_id: UnitId,
    ps: SuctionPressure,
    ts: SuctionTemperature,
    flow: Flow,
    speed: Speed = None,
    pd: DischargePressure = None,
    td: MeasuredTemperature = None,
    vanes: Vanes = None,
    throttle_drop: ThrottleDrop = None,
    section_pd: SectionPressures = None,
    section_td: SectionTemperatures = None,
    section_ts: SectionInlets = None,
    as_json: AsJson = False,
) -> None:
    """Print head, efficiency, power and surge margin of a centrifugal unit.

    With --pd and --td the point is measured. Without them, the discharge comes from the unit's map. With --pd alone, it
    finds the speed, vane position or throttling that gives this pressure.
    """
    from app.engines.centrifugal.shaft import SectionReadings
    from app.station import load_station
    from app.station.centrifugal.unit import FLOW_KINDS, CentrifugalUnit

    station = load_station(file)
    unit = station.unit(unit_id, CentrifugalUnit)
    backwards = pd is not None and td is None
    _check_flags(unit, speed=speed, pd=pd, td=td, throttle_drop=throttle_drop)
    count = max(len(unit.sections), 1)
    with Quantities(station) as read:
        suction_pa = read.si("--ps", ps, "pressure")
        suction_k = read.si("--ts", ts, "temperature")
        given_flow = read.either("--flow", flow, *(FLOW_KINDS if unit.orifice else FLOW_KINDS[:2]))
        speed_rpm = None if speed is None else read.speed_rpm("--speed", speed)
        discharge_pa = None if pd is None else read.si("--pd", pd, "pressure")
        discharge_k = None if td is None else read.si("--td", td, "temperature")
        drop_pa = None if throttle_drop is None else read.si("--throttle-drop", throttle_drop, "pressure_difference")
        position = None if vanes is None else _vane_position(read, unit, vanes)
        between = []
        for flag, texts, kind in (
            ("--section-ts", section_ts, "temperature"),
            ("--section-pd", section_pd, "pressure"),
            ("--section-td", section_td, "temperature"),
        ):
            if texts and (len(texts) >= count or (td is None and flag != "--section-ts")):
                raise InputError(f"{flag} is for a train's measured point, once for each gap between two sections.")
            values: list[float | None] = [read.si(flag, text, kind) for text in texts or ()]
            between.append(values + [None] * (count - len(values)))
    if given_flow.si <= 0:
        raise InputError("--flow: Gas must flow through the unit. Give a flow above zero.")
    if td is None:
        unit = unit.with_coolers(between[0])
    suction = unit.gas.state(suction_pa, suction_k)
    discharge = unit.gas.state(discharge_pa, discharge_k) if discharge_pa and discharge_k else None
    mass_flow_kg_s = unit.mass_flow_kg_s(given_flow.si, given_flow.kind, suction, discharge)
    if discharge_pa and backwards:
        found = unit.point_for_pressure(
            suction_pressure_pa=suction_pa,
            suction_temperature_k=suction_k,
            mass_flow_kg_s=mass_flow_kg_s,
            discharge_pressure_pa=discharge_pa,
            speed_rpm=speed_rpm,
            vane_position=position,
        )
    else:
        found = unit.operating_point(
            suction_pressure_pa=suction_pa,
            suction_temperature_k=suction_k,
            discharge_pressure_pa=discharge_pa,
            discharge_temperature_k=discharge_k,
            speed_rpm=speed_rpm or unit.shaft.fixed_speed_rpm or 0.0,
            mass_flow_kg_s=mass_flow_kg_s,
            vane_position=position,
            throttle_drop_pa=drop_pa,
            interstage=[SectionReadings(None, *each) for each in zip([None, *between[0]], *between[1:], strict=False)],
        )
    if as_json:
        print_json(asdict(found))
        return
    display = station.display()
    how = "measured" if discharge else "for this discharge pressure" if backwards else "predicted from the map"
    heading = (
        f"{station.name}, {unit.name}, {how}: "
        f"{display.text('pressure', suction_pa)} and {display.text('temperature', suction_k)} at "
        f"{display.text('speed', found.speed_rpm)}"
    )
    print_facts(heading, _facts(found, display))
    if found.sections:
        rows = [
            (section.name, *(display.number(kind, getattr(each, name)) for _, kind, name in _SECTION_COLUMNS))
            for section, each in zip(unit.sections, found.sections, strict=True)
        ]
        titles = [("Section", ""), *((title, display.unit(kind)) for title, kind, _ in _SECTION_COLUMNS)]
        print_table(titles, rows, text=["Section"])
    for note in found.notes if unit.sections else ("The unit has no map, so its surge margin is not known.",):
        print(note)


def _check_flags(
    unit: "CentrifugalUnit", *, speed: str | None, pd: str | None, td: str | None, throttle_drop: str | None
) -> None:
    can_find = unit.sections and (speed is None or unit.control != "speed" or unit.shaft.vane_map)
    if (td and not pd) or (pd and not td and not can_find):
        raise InputError(
            "Give both --pd and --td for a measured point, or neither to predict them from the map. "
            "On a unit with a map, --pd without --speed finds the speed."
        )
    if speed is None and unit.control == "speed" and (pd is None or td is not None):
        raise InputError("Give --speed; or give --pd without --td to find the speed for that pressure.")
    if throttle_drop and pd and not td:
        raise InputError("--pd without --td finds the setting itself. Leave out --throttle-drop.")


def _vane_position(read: Quantities, unit: "CentrifugalUnit", text: str) -> float:
    """A bare number is in the map's own unit."""
    vanes = unit.shaft.vane_map
    if vanes is None:
        raise InputError(f"--vanes: The map of unit {unit.id} has no guide vane positions.")
    is_bare = not text.strip(" +-.,0123456789")
    return read.si("--vanes", f"{text} {'deg' if vanes.kind == 'angle' else '%'}" if is_bare else text, vanes.kind)


def _facts(found: "OperatingPoint", display: "Display") -> list[tuple[str, str]]:
    settings = [
        ("Guide vanes", "angle", found.vane_angle_deg),
        ("Guide vanes", "percent", found.vane_opening),
        ("Throttle drop", "pressure_difference", found.throttle_drop_pa),
        ("Suction at the flange", "pressure", None if found.throttle_drop_pa is None else found.suction_pressure_pa),
    ]
    lines = [
        ("Speed", "speed", found.speed_rpm),
        *(each for each in settings if each[2] is not None),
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
    if found.efficiency_deviation is not None:
        lines += [
            ("Head by the map", "head", found.expected_head_j_kg),
            ("Efficiency by the map", "percent", found.expected_efficiency),
            ("Head deviation", "percent", found.head_deviation),
            ("Efficiency deviation", "percent", found.efficiency_deviation),
        ]
    return [(label, display.text(kind, value)) for label, kind, value in lines]
