"""`crosshead rundown`: a simulated emergency shutdown of a centrifugal unit, or another of its transients."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.machines.point import Flow
from app.cli.options import AsJson, Quantities, Speed, StationFile, SuctionPressure, SuctionTemperature, UnitId
from app.cli.output import print_facts, print_json
from app.errors import InputError

if TYPE_CHECKING:
    from app.station.centrifugal.study import Case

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
    "scenario": "--scenario",
    "ramp_s": "--ramp",
    "new_speed_rpm": "--new-speed",
    "throttle_opening": "--throttle",
    "hot_valve_stuck": "--hot-valve-stuck",
    "cooler_outlet_k": "--cooler-outlet",
    "block_valves": "--block-valves",
    "tuning": "--tuning",
    "alongside": "--alongside",
    "find_limits": "--limits",
}
# By flag, the station file's keys, each with the case's name for it and its kind of quantity.
_SETTINGS: dict[str, dict[str, tuple[str, str | None]]] = {
    "--block-valves": {
        **{
            key: (f"{key}_s", "time")
            for key in ("discharge_delay", "discharge_stroke", "suction_stroke", "recycle_stroke")
        },
        "isolate_below": ("isolate_below", "percent"),
    },
    "--tuning": {
        "control_margin": ("control_margin", "percent"),
        "gain": ("gain", None),
        "integral_gain": ("integral_gain_per_s", None),
        "step": ("step", None),
        "look_ahead": ("look_ahead_s", "time"),
        "closing": ("closing_s", "time"),
    },
}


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
    hot_valve_stuck: Annotated[
        bool, typer.Option("--hot-valve-stuck", help="The hot recycle valve stays shut.")
    ] = False,
    cooler_outlet: Annotated[
        str | None, typer.Option(metavar="T", help="The outlet temperature of the recycle's cooler.")
    ] = None,
    block_valves: Annotated[
        str | None,
        typer.Option(metavar="KEYS", help='Other times, such as "discharge_delay=0 s, discharge_stroke=10 s".'),
    ] = None,
    alongside: Annotated[
        list[str] | None,
        typer.Option(metavar="U[=N]", help="A unit in parallel, and perhaps its speed. Repeat for more."),
    ] = None,
    scenario: Annotated[
        str, typer.Option(metavar="NAME", help="Or normal_stop, start, speed_change or throttle_change.")
    ] = "emergency_shutdown",
    ramp: Annotated[str | None, typer.Option(metavar="T", help="How long that scenario's change takes; 20 s.")] = None,
    new_speed: Annotated[str | None, typer.Option(metavar="N", help="For speed_change.")] = None,
    throttle: Annotated[
        str | None, typer.Option(metavar="SHARE", help='For throttle_change: the new opening, such as "30 %".')
    ] = None,
    tuning: Annotated[
        list[str] | None,
        typer.Option(metavar="KEYS", help='Such as "gain=0.2, look_ahead=0 s". Repeat to compare; "" is the file\'s.'),
    ] = None,
    check_defaults: Annotated[bool, typer.Option(help="Find the defaults that the verdict depends on.")] = True,
) -> None:
    """Simulate an emergency shutdown of a centrifugal unit, and say whether it surges."""
    from app.cli.machines.rundown_report import facts, print_traces
    from app.station import load_station
    from app.station.centrifugal.coast_down import fit_coast_down
    from app.station.centrifugal.study import SCENARIOS, results_csv, run_case
    from app.station.centrifugal.unit import FLOW_KINDS, CentrifugalUnit

    station = load_station(file)
    unit = station.unit(unit_id, CentrifugalUnit)
    with Quantities(station) as read:
        suction_pa, suction_k = read.si("--ps", ps, "pressure"), read.si("--ts", ts, "temperature")
        given_flow = read.either("--flow", flow, *(FLOW_KINDS if unit.orifice else FLOW_KINDS[:2]))
        values: dict[str, object] = {"speed_rpm": read.speed_rpm("--speed", speed), "valve_cv": valve_cv}
        for name, text, kind in (
            ("valve_delay_s", valve_delay, "time"),
            ("check_valve_delay_s", check_valve_delay, "time"),
            ("fixed_decay_per_s", decay and decay.removesuffix("/s"), "percent"),
            ("duration_s", duration, "time"),
            ("ramp_s", ramp, "time"),
            ("throttle_opening", throttle, "percent"),
            ("cooler_outlet_k", cooler_outlet, "temperature"),
        ):
            values[name] = None if text is None else read.si(_FLAGS[name], text, kind)
        values["new_speed_rpm"] = read.speed_rpm("--new-speed", new_speed) if new_speed else None
        values["block_valves"] = _settings(read, "--block-valves", block_valves or "")
        values["alongside"] = [
            {"unit": other.strip(), "speed_rpm": read.speed_rpm("--alongside", rpm) if rpm else None}
            for other, _, rpm in (each.partition("=") for each in alongside or ())
        ]
        tunings = [(text, _settings(read, "--tuning", text)) for text in tuning or [""]]
    if given_flow.si <= 0:
        raise InputError("--flow: Gas must flow through the unit. Give a flow above zero.")
    values |= {
        "suction_pressure_pa": suction_pa,
        "suction_temperature_k": suction_k,
        "mass_flow_kg_s": unit.mass_flow_kg_s(given_flow.si, given_flow.kind, unit.gas.state(suction_pa, suction_k)),
        "scenario": re.sub("[ -]", "_", scenario.strip().lower()),
        "valve_stuck": valve_stuck,
        "hot_valve_stuck": hot_valve_stuck,
        "find_limits": limits,
        "check_defaults": check_defaults,
    }
    cases = [_case(**values, tuning=settings) for _, settings in tunings]
    case = cases[0]
    if out and out.exists() and any(given and given.exists() and out.samefile(given) for given in (file, coast_down)):
        raise InputError(f"--out: {out} is one of the inputs. Name another file.")
    fitted = {}
    if coast_down:
        fit = fit_coast_down(unit, case, _read(coast_down), str(coast_down), station.basis)
        fitted = {"inertia_kg_m2": fit.inertia_kg_m2, "rms_error_rpm": fit.rms_error_rpm}
        cases = [each.model_copy(update={"inertia_kg_m2": fit.inertia_kg_m2}) for each in cases]
    results, display, title = (
        [run_case(unit, each, station) for each in cases],
        station.display(),
        SCENARIOS[case.scenario],
    )
    tuned = [f", tuning {text or 'of the station file'}" if tuning else "" for text, _ in tunings]
    if out:
        _write(out, results_csv([(title + how, each) for how, each in zip(tuned, results, strict=True)], display))
    if as_json:
        first, *compared = (each.model_dump() for each in results)
        print_json(fitted | first | {"compared": compared})
        return
    heading = (
        f"{station.name}, {unit.name}: simulated {title.lower()} {'to' if case.scenario == 'start' else 'from'} "
        f"{display.text('speed', case.speed_rpm)}, {display.text('pressure', suction_pa)} and "
        f"{display.text('temperature', suction_k)}"
    )
    for how, result in zip(tuned, results, strict=True):
        print_facts(heading + how, facts(result, fitted, display, trip=case.scenario == "emergency_shutdown"))
    if len(results) == 1:
        print_traces(results[0], display)


def _settings(read: Quantities, flag: str, text: str) -> dict[str, float] | None:
    """From "key=value, key=value", with the keys and units of the station file."""
    from app.station.schema.fields import plain_number
    from app.station.schema.problems import suggest

    known, found = _SETTINGS[flag], {}
    for pair in filter(str.strip, re.split(r"[,;](?=\s*(?:[A-Za-z]|$))", text)):
        key, _, value = (part.strip(" \"'") for part in pair.partition("="))
        if key not in known or not value or known[key][0] in found:
            raise InputError(
                f'{flag}: "{pair.strip()}" cannot be used. Give each key once, as key=value. {suggest(key, known)}'
            )
        name, kind = known[key]
        try:
            found[name] = read.si(f"{flag} {key}", value, kind) if kind else plain_number(value)
        except InputError as error:
            raise InputError(f"{flag} {key}: {error}") from None
    return found or None


def _case(**values: object) -> "Case":
    from pydantic import ValidationError

    from app.station.centrifugal.study import Case

    try:
        return Case.model_validate(values)
    except ValidationError as error:
        mistakes = []
        for each in error.errors():
            message = each["msg"].replace("Input should", "It must").removeprefix("Value error, ")
            if each["loc"]:
                where = " ".join(
                    [_FLAGS[str(each["loc"][0])], *(part for part in each["loc"][1:] if isinstance(part, str))]
                )
                mistakes.append(f"{where}: {message}{', in SI units' if isinstance(each['input'], float) else ''}.")
            else:
                mistakes.append(re.sub(r"\w+", lambda word: _FLAGS.get(word[0], word[0]), message) + ".")
        raise InputError("\n".join(mistakes)) from None


def _read(path: Path) -> bytes:
    from app.station.centrifugal.coast_down import MOST_TRACE_BYTES
    from app.station.text.bounded_read import read_at_most

    return read_at_most(path, MOST_TRACE_BYTES)


def _write(path: Path, data: bytes) -> None:
    try:
        path.write_bytes(data)
    except OSError as error:
        raise InputError(f"--out: {path} cannot be written: {error.strerror}.") from None
