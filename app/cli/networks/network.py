"""`crosshead network`: the steady pressures and flows of a station's pipe network."""

import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING

import typer

from app.cli.options import AsJson, StationFile
from app.cli.output import print_json, print_table
from app.errors import InputError, NoSolutionError

if TYPE_CHECKING:
    from app.engines.network import Facility, Solution
    from app.engines.network.solution import FacilityResult
    from app.station.measures.display import Display
    from app.station.network.gauges import NodeGauges

_POWER_KEYS = ("shaft_power_w", "driver_power_w", "fuel_kg_s")


def register(cli: typer.Typer) -> None:
    cli.command()(network)


def network(file: StationFile, as_json: AsJson = False) -> None:
    """Solve the pipe network: pressures, flows, and the mode that governs each compressor and regulator.

    --json gives the lists unsupplied and warnings, and these by id:

    nodes: pressure_pa (null if unsupplied), demand_kg_s (as delivered), supply_kg_s, leak_kg_s, below_min_pressure,
    above_max_pressure and atmospheric_pressure_pa (at the node's height).

    pipes: mass_flow_kg_s, velocity_m_s and pressure_drop_pa.

    regulators: mass_flow_kg_s, active_mode, limit (the one that governs, or null), inlet_pressure_pa and
    outlet_pressure_pa.

    compressors: the same, and shaft_power_w, driver_power_w and fuel_kg_s. A compressor cannot hold gas back, so one
    whose flow setpoint is no more than the demands that it alone feeds is in bypass.

    valves: mass_flow_kg_s, active_mode and velocity_m_s.

    Exit status 1 means no solution: a demand cannot be carried, more gas enters a part than can leave it, nothing sets
    a part's pressure or bounds a facility's flow, or the gas would condense.

    Exit status 2 means bad input, including controls that contradict each other: a facility holds a node of fixed
    pressure, two hold one node at different pressures without standby, or open valves join a running compressor's ends
    or two different fixed pressures.
    """
    from app.station import load_station
    from app.station.network.gauges import NodeGauges

    station = load_station(file)
    if station.network is None:
        raise InputError(f"{file}: network: This section is missing. Add [network.nodes] and [network.pipes].")
    try:
        solution = station.network.solve()
    except InputError as error:
        raise InputError(f"{file}: network: {error}") from None
    except NoSolutionError as error:
        raise NoSolutionError(f"{file}: {error}") from None
    if as_json:
        print_json(_as_json(solution))
    else:
        display = station.display()
        # Air is metered by mass and natural gas by standard volume.
        flow = "standard_flow" if station.gas.lower_heating_value_j_kg > 0 else "mass_flow"
        print(f"{station.name} at {display.text('temperature', station.network.temperature_k)}")
        gauges = NodeGauges(
            station.network, display, ((name, each.pressure_pa) for name, each in solution.nodes.items())
        )
        _print_nodes(solution, display, gauges, flow)
        _print_pipes(solution, display, gauges, flow)
        _print_facilities("Compressor", station.network.compressors, solution.compressors, display, gauges, flow)
        _print_facilities("Regulator", station.network.regulators, solution.regulators, display, gauges, flow)
        _print_valves(solution, display, flow)
    sys.stdout.flush()
    for warning in solution.warnings:
        print(warning, file=sys.stderr)


def _as_json(solution: "Solution") -> dict[str, object]:
    above, air_pa = set(solution.above_max_pressure), solution.network.atmospheres_pa.tolist()
    return {
        "nodes": {
            name: result._asdict() | {"above_max_pressure": name in above, "atmospheric_pressure_pa": outside_pa}
            for (name, result), outside_pa in zip(solution.nodes.items(), air_pa, strict=True)
        },
        "pipes": solution.pipes,
        "compressors": solution.compressors,
        "regulators": {
            name: {key: value for key, value in result._asdict().items() if key not in _POWER_KEYS}
            for name, result in solution.regulators.items()
        },
        "valves": solution.valves,
        "unsupplied": solution.unsupplied,
        "warnings": solution.warnings,
    }


def _table(columns: list[tuple[str, str]], rows: list[list[str]]) -> None:
    """Leaves out a table without rows, and a column without entries."""
    if rows:
        used = [n for n in range(len(columns)) if any(row[n] for row in rows)]
        print()
        words = {title for title, unit in columns if not unit}
        print_table([columns[n] for n in used], ([row[n] for n in used] for row in rows), text=words)


def _print_nodes(solution: "Solution", display: "Display", gauges: "NodeGauges", flow: str) -> None:
    pressures = [(title, gauges.unit) for title in ("Pressure", "Minimum", "Maximum")]
    above = set(solution.above_max_pressure)
    flows = [(title, display.unit(flow)) for title in ("Supply", "Demand", "Leak")]
    rows = []
    for name, result in solution.nodes.items():
        node = solution.network.nodes[name]
        amounts = (result.supply_kg_s, node.demand_kg_s, result.leak_kg_s)
        bounds_pa = (node.min_pressure_pa, solution.network.max_pressures_pa.get(name))
        state = "BELOW MINIMUM" if result.below_min_pressure else "ABOVE MAXIMUM" if name in above else ""
        rows.append(
            [
                name,
                gauges.number(name, result.pressure_pa),
                *(gauges.number(name, bound_pa) if bound_pa else "" for bound_pa in bounds_pa),
                *(display.number(flow, amount) if amount else "" for amount in amounts),
                "UNSUPPLIED" if result.pressure_pa is None else state,
            ]
        )
    _table([("Node", ""), *pressures, *flows, ("State", "")], rows)


def _print_pipes(solution: "Solution", display: "Display", gauges: "NodeGauges", flow: str) -> None:
    kinds = {"Flow": flow, "Velocity": "velocity", "Drop": gauges.difference_kind}
    rows = []
    for name, (flow_kg_s, velocity_m_s, drop_pa) in solution.pipes.items():
        start, end = solution.network.pipes[name][:2]
        drop = gauges.difference(start, solution.nodes[start].pressure_pa, drop_pa)
        rows.append([name, start, end, display.number(flow, flow_kg_s), display.number("velocity", velocity_m_s), drop])
    numbers = [(title, display.unit(kind)) for title, kind in kinds.items()]
    _table([("Pipe", ""), ("From", ""), ("To", ""), *numbers], rows)


def _print_facilities(
    title: str,
    asked: Mapping[str, "Facility"],
    results: Mapping[str, "FacilityResult"],
    display: "Display",
    gauges: "NodeGauges",
    flow: str,
) -> None:
    rows = [
        [
            name,
            display.number(flow, result.mass_flow_kg_s),
            gauges.number(asked[name].from_node, result.inlet_pressure_pa),
            gauges.number(asked[name].to_node, result.outlet_pressure_pa),
            "" if result.driver_power_w is None else display.number("power", result.driver_power_w),
            asked[name].mode,
            result.active_mode,
            result.limit or "",
        ]
        for name, result in results.items()
    ]
    kinds = {"Flow": flow, "Inlet": gauges.kind, "Outlet": gauges.kind, "Driver": "power"}
    numbers = [(heading, display.unit(kind)) for heading, kind in kinds.items()]
    _table([(title, ""), *numbers, ("Asked", ""), ("Active", ""), ("Limit", "")], rows)


def _print_valves(solution: "Solution", display: "Display", flow: str) -> None:
    rows = [
        [
            name,
            display.number(flow, each.mass_flow_kg_s),
            display.number("velocity", each.velocity_m_s),
            each.active_mode,
        ]
        for name, each in solution.valves.items()
    ]
    _table([("Valve", ""), ("Flow", display.unit(flow)), ("Velocity", display.unit("velocity")), ("State", "")], rows)
