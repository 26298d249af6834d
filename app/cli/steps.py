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
from app.errors import NoSolutionError

if TYPE_CHECKING:
    from app.engines.recip import LoadTable, StepResult
    from app.station.measures.display import Display

Ambient = Annotated[
    str | None, typer.Option("--ambient", metavar="T", help="Ambient temperature, for the driver's derating.")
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
    model: Model = "standard",
    as_json: AsJson = False,
) -> None:
    """Print power, flow and safety of every load step of a reciprocating unit."""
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
    table = unit.load_table(
        suction_pressure_pa=suction_pa,
        discharge_pressure_pa=discharge_pa,
        suction_temperature_k=suction_k,
        speed_rpm=speed_rpm,
        ambient_temperature_k=ambient_k,
    )
    if as_json:
        print_json(table._asdict())
    else:
        display = station.display()
        print(
            f"{station.name}, {unit.name}: {display.text('pressure', suction_pa)} and "
            f"{display.text('temperature', suction_k)} to {display.text('pressure', discharge_pa)} at "
            f"{display.text('speed', speed_rpm)}\n"
        )
        _print_steps(table, display, len(unit.compressor.stages))
    if all(step.power_w is None for step in table.steps):
        reasons = dict.fromkeys(reason for step in table.steps for reason in step.reasons)
        raise NoSolutionError(f"No step of {unit.id} has a solution at these conditions: {'; '.join(reasons)}")


def _print_steps(table: "LoadTable", display: "Display", stages: int) -> None:
    columns = [
        ("Step", ""),
        ("Power", display.unit("power")),
        ("Load", "%"),
        ("Flow", display.unit("standard_flow")),
        ("Power/flow", display.unit("specific_power")),
        *((f"Stage {number} out", display.unit("pressure")) for number in range(1, stages)),
        ("Discharge", display.unit("temperature")),
        ("Rod load", "%"),
        ("State", ""),
    ]
    # Steps share long reasons, so each is spelt out once, below the table.
    reasons = list(dict.fromkeys(reason for step in table.steps for reason in step.reasons))
    rows = ([*_numbers(step, table.allowed_power_w, display, stages), _state(step, reasons)] for step in table.steps)
    print_table(columns, rows, text={"State"})
    print()
    for number, reason in enumerate(reasons, 1):
        print(f"[{number}] {reason}")
    if table.allowed_power_w is not None:
        print(f"Allowed power: {display.text('power', table.allowed_power_w)}")
    if table.not_checked:
        print(f"Not checked, for lack of data: {'; '.join(table.not_checked)}")


def _numbers(step: "StepResult", allowed_w: float | None, display: "Display", stages: int) -> list[str]:
    power_w, flow_kg_s = step.power_w, step.mass_flow_kg_s
    interstage_pa = [step.stages[index].discharge_pressure_pa if step.stages else None for index in range(stages - 1)]
    return [
        str(step.step),
        display.number("power", power_w),
        display.number("percent", power_w / allowed_w if power_w is not None and allowed_w else None),
        display.number("standard_flow", flow_kg_s),
        display.number("specific_power", power_w / flow_kg_s if power_w is not None and flow_kg_s else None),
        *(display.number("pressure", pressure_pa) for pressure_pa in interstage_pa),
        display.number("temperature", max((stage.discharge_temperature_k for stage in step.stages), default=None)),
        display.number("percent", step.rod_load_fraction),
    ]


def _state(step: "StepResult", reasons: list[str]) -> str:
    state = "UNSAFE" if not step.safe else "overloaded" if step.overloaded else "safe"
    notes = sorted(reasons.index(reason) + 1 for reason in step.reasons)
    return f"{state} {notes}" if notes else state
