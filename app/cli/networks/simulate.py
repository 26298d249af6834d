"""`crosshead simulate`: a station's pipe network in time."""

import json
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.options import AsJson, Quantities, StationFile
from app.cli.output import print_table
from app.errors import InputError, NoSolutionError

if TYPE_CHECKING:
    from app.engines.network import PipeNetwork
    from app.engines.network.transient import NetworkState, Simulation
    from app.engines.network.transient.results import Event
    from app.station import Station
    from app.station.network.gauges import NodeGauges

LARGEST_STATE_BYTES = 64 * 2**20
_ROWS, _NODE_COLUMNS, _COMPRESSOR_COLUMNS, _EVENTS = 24, 6, 3, 40
_MASS_UNITS_KG = ((("kg", 1.0), ("t", 1e3)), (("lb", 0.45359237), ("klb", 453.59237)))
_VIOLATIONS = {"min_pressure": "falls below its minimum", "max_pressure": "rises above its maximum", "dry": "runs dry"}
_HAPPENINGS = {
    "start": "starts",
    "stop": "stops",
    "trip": "trips",
    "open": "opens",
    "close": "closes",
    "dry": "runs dry, and its demand is curtailed",
    "restored": "is no longer curtailed",
}


def register(cli: typer.Typer) -> None:
    cli.command()(simulate)


def simulate(
    file: StationFile,
    duration: Annotated[str, typer.Option("--for", metavar="T", help='How long to run, such as "24 h".')],
    every: Annotated[
        str | None, typer.Option("--every", metavar="T", help='The time between reported values, such as "10 min".')
    ] = None,
    resume: Annotated[
        Path | None, typer.Option("--resume", metavar="FILE", help="Go on from a saved state, at its time.")
    ] = None,
    save: Annotated[Path | None, typer.Option("--save", metavar="FILE", help="Save the state at the end.")] = None,
    as_json: AsJson = False,
) -> None:
    """Run the pipe network in time from its steady state: pressures, line pack, modes and the first violation.

    A violation is a node below its min_pressure, above its max_pressure, or dry. It is timed between the reported
    values. A value reported at the time of an event is the one just before it. Without --every, up to 1,500 times are
    reported, and the table shows about 25. A resumed run may have other demands, modes and valve positions, but needs
    the same nodes and pipes. A part that no gas reaches in the steady state begins at atmospheric pressure.

    --json gives time_s[], line_pack_kg[], warnings[], and totals since the start: supplied_kg[] (by nodes of fixed
    pressure), delivered_kg[] (demands, less the negative ones) and leaked_kg[]. It also gives:

    nodes, by id: pressure_pa[], demand_kg_s[] (as delivered), supply_kg_s[] and curtailed_kg.

    pipes: inflow_kg_s[] at the from end, and outflow_kg_s[] at the to end.

    regulators: active_mode[], limit[] and mass_flow_kg_s[].

    compressors: the same, and running[] and driver_power_w[]. A stopped one's active_mode is off while it blocks, and
    bypass while gas passes.

    first_violation (or null) and violations[], the first of each kind at each node: node, time_s and kind
    (min_pressure, max_pressure or dry).

    events[]: time_s, id, kind (start, stop, trip, setpoint, open, close, governs, dry or restored), mode, limit and
    setpoint_si.

    Exit status: 0 even with violations; 1 if there is no steady state to start from, a time step fails, or a compressor
    starts and stops without end; 2 for bad input.
    """
    from app.station import load_station
    from app.station.network import simulation_json

    station = load_station(file)
    if station.network is None:
        raise InputError(f"{file}: network: This section is missing. Add [network.nodes] and [network.pipes].")
    with Quantities(station) as quantities:
        duration_s = quantities.si("--for", duration, "time")
        every_s = None if every is None else quantities.si("--every", every, "time")
    if save and save.exists():
        try:
            _read_state(save)
        except InputError:
            raise InputError(f"--save: {save} exists, and is not a saved state. Choose another name.") from None
    run = _run(file, station.network, duration_s, every_s, _read_state(resume) if resume else None)
    if as_json:
        # On one line: indenting would put each of perhaps millions of numbers on its own.
        print(json.dumps(simulation_json.as_json(run), allow_nan=False))
    else:
        _print_run(station, station.network, run, 1 if every else math.ceil((len(run.time_s) - 1) / _ROWS))
    sys.stdout.flush()
    for warning in run.warnings:
        print(warning, file=sys.stderr)
    if save:
        _write_state(save, run.state)


def _run(
    file: Path, network: "PipeNetwork", duration_s: float, every_s: float | None, start: "NetworkState | None"
) -> "Simulation":
    from rich.console import Console
    from rich.progress import Progress

    from app.engines.network import transient
    from app.engines.network.transient.run import RunSizeError

    console = Console(stderr=True)
    try:
        with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
            task = bar.add_task("Simulating", total=1)
            return transient.simulate(
                network, duration_s, every_s, start=start, progress=lambda share: bar.update(task, completed=share)
            )
    except RunSizeError as error:
        key = {"duration_s": "--for", "every_s": "--every"}.get(error.argument, f"{file}: network")
        raise InputError(f"{key}: {error}") from None
    except InputError as error:
        raise InputError(f"{file}: network: {error}") from None
    except NoSolutionError as error:
        raise NoSolutionError(f"{file}: {error}") from None


def _read_state(path: Path) -> "NetworkState":
    from app.engines.network.transient import NetworkState
    from app.station.text.bounded_read import read_at_most

    content = read_at_most(path, LARGEST_STATE_BYTES, f"--resume: {path}")
    if len(content) > LARGEST_STATE_BYTES:
        raise InputError(f"--resume: {path} is over {LARGEST_STATE_BYTES // 2**20} MB, so it is not a saved state.")
    try:
        return NetworkState.from_dict(json.loads(content))
    except InputError as error:
        raise InputError(f"--resume: {path}: {error}") from None
    except (ValueError, RecursionError):
        raise InputError(f"--resume: {path} is not a saved state. Give a file that --save wrote.") from None


def _write_state(path: Path, state: "NetworkState") -> None:
    """Whole or not at all, since it may replace the state that the run began with."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_text(json.dumps(state.to_dict()))
        partial.replace(path)
    except OSError as error:
        raise InputError(f"--save: {path} cannot be written: {error.strerror}.") from None


def _print_run(station: "Station", network: "PipeNetwork", run: "Simulation", stride: int) -> None:
    from app.engines.network.schedule import time_text
    from app.station.network.gauges import NodeGauges

    display = station.display()
    # Air is metered by mass and natural gas by standard volume.
    flow = "standard_flow" if station.gas.lower_heating_value_j_kg > 0 else "mass_flow"
    first = run.first_violation
    verdict = f"{first.node} {_VIOLATIONS[first.kind]} at {time_text(first.time_s)}" if first else "none"
    print(f"{station.name}, from {time_text(run.time_s[0])} to {time_text(run.time_s[-1])}")
    print(f"First violation: {verdict}\n")

    rows = [*range(0, len(run.time_s) - 1, max(stride, 1)), len(run.time_s) - 1]
    small, large = _MASS_UNITS_KG[display.system == "us"]
    mass_unit, mass_kg = small if run.line_pack_kg.max() < 1e4 else large
    columns = [
        (("Time", ""), [time_text(run.time_s[n]) for n in rows]),
        (("Line pack", mass_unit), [f"{run.line_pack_kg[n] / mass_kg:,.3f}" for n in rows]),
    ]
    for name in _telling_nodes(run):
        pressure_pa = run.nodes[name].pressure_pa
        gauge = NodeGauges(network, display, [(name, float(pressure_pa.max()))])
        cells = [display.number(gauge.kind, gauge.levelled_pa(name, pressure_pa[n])) for n in rows]
        columns.append(((name, gauge.unit), cells))
    for name, each in list(run.compressors.items())[:_COMPRESSOR_COLUMNS]:
        columns += [
            ((f"{name} flow", display.unit(flow)), [display.number(flow, each.mass_flow_kg_s[n]) for n in rows]),
            ((f"{name} power", display.unit("power")), [display.number("power", each.driver_power_w[n]) for n in rows]),
            ((f"{name} mode", ""), [each.active_mode[n] if each.running[n] else "stopped" for n in rows]),
        ]
    headings, cells_by_column = zip(*columns, strict=True)
    print_table(headings, zip(*cells_by_column, strict=True), text={title for title, unit in headings if not unit})
    if len(run.nodes) > _NODE_COLUMNS or len(run.compressors) > _COMPRESSOR_COLUMNS:
        print("--json has every node and compressor.")

    gauges = NodeGauges(network, display)
    happenings = [(each.time_s, f"{each.id} {_happening(each, gauges, flow)}") for each in run.events]
    happenings += [
        (each.time_s, f"{each.node} {_VIOLATIONS[each.kind]}") for each in run.violations if each.kind != "dry"
    ]
    if happenings:
        print()
        shown = sorted(happenings, key=lambda each: each[0])[:_EVENTS]
        print_table([("Time", ""), ("Event", "")], ([time_text(at_s), what] for at_s, what in shown), {"Time", "Event"})
    if len(happenings) > _EVENTS:
        print(f"--json has {len(happenings) - _EVENTS:,} more.")


def _telling_nodes(run: "Simulation") -> list[str]:
    """Those with a violation, then those whose pressure moves most; in the file's order."""
    moving = sorted(run.nodes, key=lambda name: run.nodes[name].pressure_pa.min() - run.nodes[name].pressure_pa.max())
    chosen = list(dict.fromkeys([*(each.node for each in run.violations), *moving]))[:_NODE_COLUMNS]
    return [name for name in run.nodes if name in chosen]


def _happening(event: "Event", gauges: "NodeGauges", flow_kind: str) -> str:
    if event.kind == "setpoint" and event.mode:
        value = gauges.setpoint_text(event.id, event.mode, event.setpoint_si, flow_kind)
        return f"is set to {event.mode} {value}".rstrip()
    if event.kind != "governs":
        return _HAPPENINGS[event.kind]
    if event.limit is None:
        idle = {"bypass": "lets gas pass freely", "off": "blocks, as it is off"}
        return idle.get(str(event.mode), f"holds its {event.mode} setpoint")
    hard = {"no_backflow": "blocks: the flow would reverse", "pressure_order": "lets gas pass freely"}
    return hard.get(event.limit, f"is held by its {event.limit.label.lower()}")
