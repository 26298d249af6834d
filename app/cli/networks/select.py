"""`crosshead select`: the machines of one compressor house for a flow."""

from typing import Annotated

import typer

from app.cli.options import AsJson, Quantities, StationFile
from app.cli.output import print_json, print_table
from app.errors import InputError, NotFoundError

_INTAKE_K = 293.15

House = Annotated[str, typer.Option("--house", metavar="H", help="The house, as its units name it.")]
Flow = Annotated[
    str, typer.Option("--flow", metavar="Q", help='Mass or standard flow, such as "25 kg/s", or actual flow at intake.')
]
HousePressure = Annotated[
    str | None, typer.Option("--pd", metavar="P", help="The house's pressure, if not each machine's rated_pressure.")
]
IntakeTemperature = Annotated[
    str | None, typer.Option("--ts", metavar="T", help="Intake temperature, for an actual flow. Default: 20 degC.")
]
Unavailable = Annotated[
    list[str] | None, typer.Option("--unavailable", metavar="U", help="A machine to leave out. May be repeated.")
]


def register(cli: typer.Typer) -> None:
    cli.command("select")(select_machines)


def select_machines(
    file: StationFile,
    house: House,
    flow: Flow,
    pd: HousePressure = None,
    ts: IntakeTemperature = None,
    unavailable: Unavailable = None,
    as_json: AsJson = False,
) -> None:
    """Choose the base machines and the trim machine of a compressor house."""
    from app.engines.selector.selection import describe, select
    from app.station import load_station
    from app.station.centrifugal.guide_vane import house_units
    from app.station.schema.problems import suggest

    station = load_station(file)
    machines = {unit.id: unit.machine for unit in house_units(station, house)}
    with Quantities(station) as read:
        kind, flow_kg_s = read.either("--flow", flow, "mass_flow", "volume_flow")
        pressure_pa = None if pd is None else read.si("--pd", pd, "pressure")
        intake_k = _INTAKE_K if ts is None else read.si("--ts", ts, "temperature")
    if kind == "volume_flow":
        flow_kg_s *= station.gas.state(station.atmospheric_pressure_pa, intake_k).density_kg_m3
    for name in unavailable or ():
        if name not in machines:
            raise NotFoundError(f'--unavailable: House {house} has no machine "{name}". {suggest(name, machines)}')
    usable = [machine for machine in machines.values() if machine.id not in (unavailable or ())]
    if pressure_pa is not None:
        if pressure_pa <= station.atmospheric_pressure_pa:
            raise InputError("--pd: This is not above the atmosphere. Give the pressure that the house delivers.")
        usable = [machine.at(pressure_pa / station.atmospheric_pressure_pa) for machine in usable]

    selection = select(usable, flow_kg_s)
    if as_json:
        print_json(vars(selection) | {"power_w": selection.power_w})
        return
    display = station.display()
    shown = (("Flow", "mass_flow"), ("Vanes", "percent"), ("Power", "power"))
    rows = [
        [
            duty.id,
            duty.role,
            *map(display.number, dict(shown).values(), (duty.mass_flow_kg_s, duty.guide_vane, duty.power_w)),
        ]
        for duty in selection.running
    ]
    if rows:
        columns = [("Machine", ""), ("Role", ""), *((title, display.unit(kind)) for title, kind in shown)]
        print_table(columns, rows, text=("Machine", "Role"))
        print()
    print("\n".join(describe(selection, lambda kg_s: display.text("mass_flow", kg_s))))
