"""`crosshead dispatch`: the units, steps and speeds that move a flow on the least fuel."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.machines.steps import Ambient
from app.cli.options import AsJson, DischargePressure, Quantities, StationFile, SuctionPressure, SuctionTemperature
from app.cli.output import print_facts, print_json, print_table
from app.errors import InputError, NoSolutionError

if TYPE_CHECKING:
    from app.engines.dispatch import Candidate, Plan
    from app.station import Station
    from app.station.measures.display import Display
    from app.station.sections.dispatch import Dispatch

Flow = Annotated[str, typer.Option("--flow", metavar="Q", help='Mass, actual or standard flow, such as "80 MMSCFD".')]
Unavailable = Annotated[
    list[str] | None, typer.Option("--unavailable", metavar="U", help="A unit that may not run. May be repeated.")
]
Running = Annotated[
    list[str] | None, typer.Option("--running", metavar="U", help="A unit that needs no start. May be repeated.")
]

_GOALS = {"cost": "cost", "fuel": "fuel", "power": "shaft power"}
_DAY_S = 86400


def register(cli: typer.Typer) -> None:
    cli.command()(dispatch)


def dispatch(
    file: StationFile,
    ps: SuctionPressure,
    pd: DischargePressure,
    ts: SuctionTemperature,
    flow: Flow,
    ambient: Ambient = None,
    unavailable: Unavailable = None,
    running: Running = None,
    as_json: AsJson = False,
) -> None:
    """Choose the units, steps and speeds that deliver a flow on the least fuel."""
    from app.engines.dispatch import Conditions, Fleet
    from app.operations.runtime.solver_output import solver_silenced
    from app.station import load_station

    station = load_station(file)
    section, left_out = _section(station)
    with Quantities(station) as read:
        conditions = Conditions(
            read.si("--ps", ps, "pressure"),
            read.si("--pd", pd, "pressure"),
            read.si("--ts", ts, "temperature"),
            None if ambient is None else read.si("--ambient", ambient, "temperature"),
        )
        asked = read.either("--flow", flow, "mass_flow", "volume_flow")
    if asked.si < 0:
        raise InputError("--flow: The flow cannot be negative. Give zero or more.")
    asked_kg_s = asked.si
    if asked.kind == "volume_flow":
        asked_kg_s *= station.gas.state(conditions.suction_pressure_pa, conditions.suction_temperature_k).density_kg_m3
    candidates = _candidates(section, unavailable or [], running or [])
    with solver_silenced():
        fleet = Fleet(candidates, station.gas, conditions, section.prices)
        plan = fleet.plan(asked_kg_s)
    display = station.display()
    notes = left_out + [
        f"{unit.id}: not checked, for lack of data: {'; '.join(gaps)}."
        for unit in section.units.values()
        if (gaps := unit.not_checked())
    ]
    notes += [
        f"{unit}: warning on step {plan.settings[unit].step}: {'; '.join(warnings)}."
        for unit, warnings in fleet.warnings(plan).items()
    ]
    if as_json:
        print_json({key: value for key, value in plan._asdict().items() if key != "objective"} | {"notes": notes})
    else:
        print(
            f"{station.name}: {display.text('standard_flow', asked_kg_s)} from "
            f"{display.text('pressure', conditions.suction_pressure_pa)} and "
            f"{display.text('temperature', conditions.suction_temperature_k)} to "
            f"{display.text('pressure', conditions.discharge_pressure_pa)}\n"
        )
        _print_plan(plan, display, section.currency, notes)
    if plan.shortfall_kg_s:
        raise NoSolutionError(
            f"{display.text('standard_flow', asked_kg_s)} is above the station's capacity. The most that can be had is "
            f"{display.text('standard_flow', plan.mass_flow_kg_s)}.\n"
            + "\n".join(f"  {unit.id}: {unit.limit}" for unit in plan.units)
        )


def _section(station: "Station") -> tuple["Dispatch", list[str]]:
    """The file's own, or else one of every unit that can be dispatched, with a note on each that cannot."""
    from app.station.sections.dispatch import Dispatch, dispatch_of, fleet_units, lacks, other_streams

    if section := dispatch_of(station):
        return section, []
    units = fleet_units(station)
    causes = {unit.id: other_streams(unit) or (lacks(unit) and f"it needs {lacks(unit)}") for unit in units.values()}
    left_out = [f"{unit_id} is left out: {cause}." for unit_id, cause in causes.items() if cause]
    if len(left_out) == len(units):
        mend = " ".join(left_out) or "It needs reciprocating or centrifugal units; for air, see `crosshead select`."
        raise InputError(f"{station.path} has no unit to dispatch. {mend}")
    return Dispatch(units={unit.id: unit for unit in units.values() if not causes[unit.id]}), left_out


def _candidates(section: "Dispatch", unavailable: list[str], running: list[str]) -> list["Candidate"]:
    for flag, named in (("--unavailable", unavailable), ("--running", running)):
        for unit in named:
            if unit not in section.units:
                raise InputError(f'{flag}: There is no unit "{unit}". Choose from {", ".join(section.units)}.')
    return [
        replace(
            section.candidate(unit), running=unit in running, unavailable="It is unavailable." * (unit in unavailable)
        )
        for unit in section.units
    ]


def _print_plan(plan: "Plan", display: "Display", currency: str, notes: list[str]) -> None:
    numbers = [
        ("Speed", "speed", "speed_rpm"),
        ("Flow", "standard_flow", "mass_flow_kg_s"),
        ("Recycle", "standard_flow", "recycle_kg_s"),
        ("Power", "power", "power_w"),
        ("Load", "percent", "load"),
        ("Surge margin", "percent", "surge_margin"),
        ("Fuel", "standard_flow", "fuel_kg_s"),
        ("Capacity", "standard_flow", "capacity_kg_s"),
    ]
    numbers = [column for column in numbers if any(getattr(unit, column[2]) for unit in plan.units)]
    print_table(
        [("Unit", ""), ("State", ""), ("Step", ""), *((title, display.unit(kind)) for title, kind, _ in numbers)],
        (
            [unit.id, "runs" if unit.running else "stands", str(unit.step or "–")]
            + [display.number(kind, getattr(unit, name)) for _, kind, name in numbers]
            for unit in plan.units
        ),
        text={"Unit", "State"},
    )
    print()
    facts = [
        ("Delivered", display.text("standard_flow", plan.mass_flow_kg_s)),
        ("Capacity left", display.text("standard_flow", max(plan.capacity_kg_s - plan.mass_flow_kg_s, 0.0))),
        ("Shaft power", display.text("power", plan.power_w)),
    ]
    if plan.fuel_kg_s is not None and plan.co2_kg_s is not None:
        facts += [("Fuel", display.text("standard_flow", plan.fuel_kg_s))]
        facts += [("CO2", f"{plan.co2_kg_s * _DAY_S / 1000:,.1f} t a day")]
    if plan.cost_per_s is not None:
        facts += [("Cost", f"{plan.cost_per_s * _DAY_S:,.0f} {currency} a day")]
    if plan.basis == "power":
        notes = ["Not every unit has a driver with a part-load curve, so fuel is not known.", *notes]
    heading = "The most that can be had" if plan.shortfall_kg_s else f"The least {_GOALS[plan.basis]}"
    print_facts(heading, [*facts, *(("Note", note) for note in notes)])
