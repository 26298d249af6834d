"""`crosshead rundown`: a simulated emergency shutdown of a centrifugal unit."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.options import AsJson, Quantities, Speed, StationFile, SuctionPressure, SuctionTemperature, UnitId
from app.cli.output import print_facts, print_json, print_table
from app.cli.point import Flow
from app.errors import InputError

if TYPE_CHECKING:
    from app.station.centrifugal.study import Case, CaseResult
    from app.station.measures.display import Display

_FLAGS = {
    "suction_pressure_pa": "--ps",
    "suction_temperature_k": "--ts",
    "mass_flow_kg_s": "--flow",
    "speed_rpm": "--speed",
    "valve_delay_s": "--valve-delay",
    "valve_cv": "--valve-cv",
    "check_valve_delay_s": "--check-valve-delay",
    "fixed_decay_per_s": "--decay",
    "duration_s": "--duration",
}
_SHOWN_AT_S = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.75, 1, 1.5, 2, 3, 5, 10, 20, 30, 60, 120, 180, 240)
_COLUMNS = ("speed_rpm", "mass_flow_kg_s", "head_j_kg", "discharge_pressure_pa", "valve_position", "surge_margin")


def register(cli: typer.Typer) -> None:
    cli.command()(rundown)


def rundown(
    file: StationFile,
    unit_id: UnitId,
    ps: SuctionPressure,
    ts: SuctionTemperature,
    flow: Flow,
    speed: Speed,
    valve_delay: Annotated[
        str | None, typer.Option(metavar="T", help='The recycle valve\'s dead time, such as "300 ms".')
    ] = None,
    valve_stuck: Annotated[bool, typer.Option("--valve-stuck", help="The recycle valve stays shut.")] = False,
    valve_cv: Annotated[float | None, typer.Option(metavar="CV", help="Another size of recycle valve.")] = None,
    check_valve_delay: Annotated[
        str | None, typer.Option(metavar="T", help="How long the check valve still lets gas back.")
    ] = None,
    decay: Annotated[
        str | None, typer.Option(metavar="R", help='A fixed loss of speed each second, such as "30 %".')
    ] = None,
    duration: Annotated[
        str | None, typer.Option(metavar="T", help="Up to 300 s. Default: 10 s, or until the speed halves.")
    ] = None,
    limits: Annotated[
        bool, typer.Option("--limits", help="Also find the longest valve delay and the smallest Cv that avoid surge.")
    ] = False,
    coast_down: Annotated[
        Path | None,
        typer.Option(metavar="TRACE", readable=False, help="Fit the inertia to this table of time and speed first."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the traces to this CSV file.")] = None,
    as_json: AsJson = False,
) -> None:
    """Simulate an emergency shutdown of a centrifugal unit, and say whether it surges."""
    from app.station import load_station
    from app.station.centrifugal.coast_down import fit_coast_down
    from app.station.centrifugal.study import results_csv, run_case
    from app.station.centrifugal.unit import FLOW_KINDS, CentrifugalUnit

    station = load_station(file)
    unit = station.unit(unit_id, CentrifugalUnit)
    with Quantities(station) as read:
        suction_pa, suction_k = read.si("--ps", ps, "pressure"), read.si("--ts", ts, "temperature")
        given_flow = read.either("--flow", flow, *(FLOW_KINDS if unit.orifice else FLOW_KINDS[:2]))
        values = {"speed_rpm": read.speed_rpm("--speed", speed), "valve_cv": valve_cv}
        for name, text, kind in (
            ("valve_delay_s", valve_delay, "time"),
            ("check_valve_delay_s", check_valve_delay, "time"),
            ("fixed_decay_per_s", decay and decay.removesuffix("/s"), "percent"),
            ("duration_s", duration, "time"),
        ):
            values[name] = None if text is None else read.si(_FLAGS[name], text, kind)
    if given_flow.si <= 0:
        raise InputError("--flow: Gas must flow through the unit. Give a flow above zero.")
    case = _case(
        suction_pressure_pa=suction_pa,
        suction_temperature_k=suction_k,
        mass_flow_kg_s=unit.mass_flow_kg_s(given_flow.si, given_flow.kind, unit.gas.state(suction_pa, suction_k)),
        valve_stuck=valve_stuck,
        find_limits=limits,
        **values,
    )
    if out and out.exists() and any(given and given.exists() and out.samefile(given) for given in (file, coast_down)):
        raise InputError(f"--out: {out} is one of the inputs. Name another file.")
    fitted = {}
    if coast_down:
        fit = fit_coast_down(unit, case, _read(coast_down), str(coast_down), station.basis)
        fitted = {"inertia_kg_m2": fit.inertia_kg_m2, "rms_error_rpm": fit.rms_error_rpm}
        case = case.model_copy(update={"inertia_kg_m2": fit.inertia_kg_m2})
    result, display = run_case(unit, case), station.display()
    if out:
        _write(out, results_csv([("Emergency shutdown", result)], display))
    if as_json:
        print_json(fitted | result.model_dump())
        return
    heading = (
        f"{station.name}, {unit.name}: simulated emergency shutdown from {display.text('speed', case.speed_rpm)}, "
        f"{display.text('pressure', suction_pa)} and {display.text('temperature', suction_k)}"
    )
    print_facts(heading, _facts(result, fitted, display))
    _print_traces(result, display)


def _case(**values: object) -> "Case":
    from pydantic import ValidationError

    from app.station.centrifugal.study import Case

    try:
        return Case.model_validate(values)
    except ValidationError as error:
        mistakes = (f"{_FLAGS[str(each['loc'][0])]}: {each['msg']}, in SI units." for each in error.errors())
        raise InputError("\n".join(mistakes).replace("Input should", "It must")) from None


def _read(path: Path) -> bytes:
    from app.station.centrifugal.coast_down import MOST_TRACE_BYTES

    try:
        with path.open("rb") as file:
            return file.read(MOST_TRACE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def _write(path: Path, data: bytes) -> None:
    try:
        path.write_bytes(data)
    except OSError as error:
        raise InputError(f"--out: {path} cannot be written: {error.strerror}.") from None


def _facts(result: "CaseResult", fitted: dict[str, float], display: "Display") -> list[tuple[str, str]]:
    verdict = f"SURGES {result.surged_at_s:.2f} s after the trip" if result.surged else "no surge"
    facts = [("Result", f"{verdict}, in the {result.time_s[-1]:g} s simulated")]
    if result.min_surge_margin is None:
        facts = [("Result", "not judged: the unit turns too slowly")]
    else:
        least = f"{display.text('percent', result.min_surge_margin)} at {result.min_surge_margin_at_s:.2f} s"
        facts.append(("Least surge margin", least + (" (the flow reverses)" if result.flow_reversals else "")))
    if result.initial_decay_per_s is not None:
        facts.append(
            ("Initial decay", f"{display.text('percent', result.initial_decay_per_s)} of the speed per second")
        )
    if result.limits:
        facts += zip(("Longest valve delay", "Smallest valve Cv"), result.limits.in_words(), strict=True)
    if fitted:
        miss = display.text("speed", fitted["rms_error_rpm"])
        facts.append(("Fitted inertia", f"{fitted['inertia_kg_m2']:.4g} kg*m^2, which misses the trace by {miss} rms"))
    return facts


def _print_traces(result: "CaseResult", display: "Display") -> None:
    from bisect import bisect_left

    from app.station.centrifugal.study import TRACES

    times_s = result.time_s
    wanted_s = (*_SHOWN_AT_S, result.min_surge_margin_at_s or 0, times_s[-1])
    indices = sorted({bisect_left(times_s, time_s) for time_s in wanted_s if time_s <= times_s[-1]})
    print_table(
        [("Time", "s"), *((TRACES[name][0], display.unit(TRACES[name][1])) for name in _COLUMNS)],
        (
            [f"{times_s[at]:.2f}", *(display.number(TRACES[name][1], getattr(result, name)[at]) for name in _COLUMNS)]
            for at in indices
        ),
    )
