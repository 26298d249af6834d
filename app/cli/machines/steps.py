"""`crosshead steps`: the load table of a reciprocating unit at given conditions."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.options import (
    AsJson,
    DischargePressure,
    Quantities,
    Speed,
    StationFile,
    SuctionPressure,
    SuctionTemperature,
    UnitId,
)
from app.cli.output import print_json, print_table
from app.errors import InputError, NoSolutionError

if TYPE_CHECKING:
    from app.engines.recip import LoadTable, ServiceConditions, StepResult
    from app.station.measures.display import Display
    from app.station.recip.unit import ReciprocatingUnit

Ambient = Annotated[
    str | None,
    typer.Option("--ambient", metavar="T", help="Ambient temperature, for the driver's derating and the coolers."),
]
StageTemperatures = Annotated[
    list[str] | None,
    typer.Option(
        "--stage-ts",
        metavar="T",
        help='The measured suction temperature of stage 2; again for each later stage, with "-" to pass one over.',
    ),
]
Services = Annotated[
    list[str] | None,
    typer.Option(
        "--service",
        metavar="NAME=PS;PD;TS",
        help='The lines of a further service, such as "vapour=35 psig;120 psig;90 degF". Default: the file\'s.',
    ),
]
Sidestreams = Annotated[
    list[str] | None,
    typer.Option(
        "--sidestream",
        metavar="STAGE=Q",
        help='The flow of the sidestream before a stage, such as "2=1.5 MMSCFD". Default: the file\'s.',
    ),
]
Model = Annotated[str, typer.Option("--model", metavar="ID", help="An alternate model from the station file.")]


def register(cli: typer.Typer) -> None:
    cli.command()(steps)


def steps(
    file: StationFile,
    unit_id: UnitId,
    ps: SuctionPressure,
    pd: DischargePressure,
    ts: SuctionTemperature,
    speed: Speed,
    ambient: Ambient = None,
    stage_ts: StageTemperatures = None,
    service: Services = None,
    sidestream: Sidestreams = None,
    model: Model = "standard",
    as_json: AsJson = False,
) -> None:
    """Print power, flow and safety of every load step of a reciprocating unit.

    The pressures are those of the lines, outside the stages' drops. The table is untuned.

    --json gives steps[], allowed_power_w (at this speed and ambient; null without rated_power), not_checked[] (the
    checks that lack data) and no_answer (null, or why the model cannot say whether any step is usable).

    A step has step, safe, overloaded, solved, reasons[], warnings[] and their keys warned[], power_w, mass_flow_kg_s,
    rod_load_fraction, stages[] and throws[]. Its numbers are null if it has no solution.

    A stage has suction_pressure_pa and discharge_pressure_pa at the flanges, suction_temperature_k,
    discharge_temperature_k, power_w, mass_flow_kg_s, liquid_kg_s (removed after its cooler, of which water_kg_s is
    water), sidestream_kg_s, specific_gravity (null for the gas as given) and service (null for the unit's own).

    A throw has throw, gas_compression_n and gas_tension_n; and, null without a reciprocating mass, net_compression_n,
    net_tension_n, reversal_deg and reversal_fraction.

    Exit status: 0 for a table, even with unsafe steps; 1 if the gas is liquid or out of range at suction, or no step
    has a solution; 2 for bad input.
    """
    from app.station import load_station
    from app.station.recip.unit import ReciprocatingUnit

    station = load_station(file)
    unit = station.unit(unit_id, ReciprocatingUnit)
    unit = replace(unit, compressor=unit.model(model))
    with Quantities(station) as read:
        suction_pa = read.si("--ps", ps, "pressure")
        discharge_pa = read.si("--pd", pd, "pressure")
        suction_k = read.si("--ts", ts, "temperature")
        speed_rpm = read.speed_rpm("--speed", speed)
        ambient_k = None if ambient is None else read.si("--ambient", ambient, "temperature")
        stages_k = [None if text == "-" else read.si("--stage-ts", text, "temperature") for text in stage_ts or ()]
        services = dict(_service(read, text) for text in service or ())
        sidestreams_kg_s = dict(_sidestream(read, text, unit) for text in sidestream or ())
    table = unit.load_table(
        suction_pressure_pa=suction_pa,
        discharge_pressure_pa=discharge_pa,
        suction_temperature_k=suction_k,
        speed_rpm=speed_rpm,
        ambient_temperature_k=ambient_k,
        stage_suction_temperatures_k=stages_k,
        services=services,
        sidestreams_kg_s=sidestreams_kg_s,
    )
    if as_json:
        print_json(table._asdict() | {"steps": [step.as_dict() for step in table.steps], "no_answer": table.no_answer})
    else:
        display = station.display()
        print(
            f"{station.name}, {unit.name}: {display.text('pressure', suction_pa)} and "
            f"{display.text('temperature', suction_k)} to {display.text('pressure', discharge_pa)} at "
            f"{display.text('speed', speed_rpm)}\n"
        )
        _print_steps(table, display, unit)
    if not any(step.solved for step in table.steps):
        reasons = dict.fromkeys(reason for step in table.steps for reason in step.reasons)
        raise NoSolutionError(f"No step of {unit.id} has a solution at these conditions: {'; '.join(reasons)}")


def _service(read: Quantities, text: str) -> "tuple[str, ServiceConditions]":
    from app.engines.recip import ServiceConditions

    name, _, lines = text.partition("=")
    if lines.count(";") != 2:
        raise InputError('--service: Give a name, two pressures and a temperature: "vapour=35 psig;120 psig;90 degF".')
    parts = zip(lines.split(";"), ("pressure", "pressure", "temperature"), strict=True)
    return name.strip(), ServiceConditions(*(read.si("--service", part, kind) for part, kind in parts))


def _sidestream(read: Quantities, text: str, unit: "ReciprocatingUnit") -> tuple[int, float]:
    from app.station.recip.streams import mass_flow_kg_s

    number, _, flow = (part.strip() for part in text.partition("="))
    stages = {str(n): stage for n, stage in enumerate(unit.compressor.stages, 1) if stage.sidestream}
    if (stage := stages.get(number)) is None or stage.sidestream is None:
        known = f"Choose the stage from {', '.join(stages)}" if stages else f"{unit.id} has no sidestream"
        raise InputError(f'--sidestream: Give a stage and a flow, such as "2=1.5 MMSCFD". {known}.')
    gas = stage.sidestream.gas or unit.gas_of(stage.service)
    return int(number), mass_flow_kg_s(read.either("--sidestream", flow, "mass_flow"), gas, unit.gas)


def _print_steps(table: "LoadTable", display: "Display", unit: "ReciprocatingUnit") -> None:
    from app.station.composition import typical_words

    stages = unit.compressor.stages
    between = [index for index, stage in enumerate(stages[1:]) if stage.service == stages[index].service]
    wet = [index for index in between if any(step.stages[index].liquid_kg_s for step in table.steps if step.solved)]
    last_stages = {stage.service: index for index, stage in enumerate(stages)}
    columns = [
        ("Step", ""),
        ("Power", display.unit("power")),
        ("Load", "%"),
        *((f"Flow, {name}" if name else "Flow", display.unit("standard_flow")) for name in last_stages),
        ("Power/flow", display.unit("specific_power")),
        *((f"Stage {index + 1} out", display.unit("pressure")) for index in between),
        *((f"Liquid {index + 1}", display.unit("liquid_flow")) for index in wet),
        ("Discharge", display.unit("temperature")),
        ("Rod load", "%"),
        ("State", ""),
    ]
    # Steps share long reasons, so each is spelt out once, below the table.
    notes = list(dict.fromkeys(reason for step in table.steps for reason in step.reasons))
    notes += dict.fromkeys(f"Warning: {warning}" for step in table.steps for warning in step.warnings)

    def row(step: "StepResult") -> list[str]:
        if step.power_w is None:
            return [str(step.step), *[display.number("power", None)] * (len(columns) - 2), _state(step, notes)]
        flows = [unit.as_station_gas_kg_s(step, index) for index in last_stages.values()]
        return [
            str(step.step),
            display.number("power", step.power_w),
            display.number("percent", step.power_w / table.allowed_power_w if table.allowed_power_w else None),
            *(display.number("standard_flow", flow) for flow in flows),
            display.number("specific_power", (step.own_power_w or 0.0) / flows[0] if flows[0] else None),
            *(display.number("pressure", step.stages[index].discharge_pressure_pa) for index in between),
            *(display.number("liquid_flow", step.stages[index].liquid_kg_s) for index in wet),
            display.number("temperature", max(stage.discharge_temperature_k for stage in step.stages)),
            display.number("percent", step.rod_load_fraction),
            _state(step, notes),
        ]

    print_table(columns, map(row, table.steps), text={"State"})
    print()
    for number, note in enumerate(notes, 1):
        print(f"[{number}] {note}")
    if typical := typical_words(unit.gas):
        print(f"Gas: {typical}")
    if table.allowed_power_w is not None:
        print(f"Allowed power: {display.text('power', table.allowed_power_w)}")
    if table.not_checked:
        print(f"Not checked, for lack of data: {'; '.join(table.not_checked)}")


def _state(step: "StepResult", notes: list[str]) -> str:
    if not step.safe:
        state = "UNSAFE" if step.solved else "NO SOLUTION"
    else:
        state = "overloaded" if step.overloaded else "safe, with warning" if step.warnings else "safe"
    own = (*step.reasons, *(f"Warning: {warning}" for warning in step.warnings))
    numbers = sorted(notes.index(note) + 1 for note in own)
    return f"{state} {numbers}" if numbers else state
