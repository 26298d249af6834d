"""How `crosshead rundown` prints a result."""

from bisect import bisect_left

from app.cli.output import print_table
from app.station.centrifugal.study.result import TRACES, CaseResult, UnitTransient
from app.station.measures.display import Display

_SHOWN_AT_S = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.75, 1, 1.5, 2, 3, 5, 10, 20, 30, 60, 120, 180, 240)
_COLUMNS = {
    "speed_rpm": "Speed",
    "mass_flow_kg_s": "Mass flow",
    "head_j_kg": "Polytropic head",
    "discharge_pressure_pa": "Discharge pressure",
    "suction_temperature_k": "Suction",
    "discharge_temperature_k": "Discharge",
    "valve_position": "Recycle valve",
    "surge_margin": "Surge margin",
}


def facts(result: CaseResult, fitted: dict[str, float], display: Display, *, trip: bool) -> list[tuple[str, str]]:
    after = "after the trip" if trip else "into the run"
    verdict = f"SURGES {result.surged_at_s:.2f} s {after}" if result.surged else "no surge"
    if result.overheating:
        verdict += " and OVERHEATS" if result.surged else ", but OVERHEATS"
    lines = [("Result", f"{verdict}, in the {result.time_s[-1]:g} s simulated")]
    if result.min_surge_margin is None:
        lines = [("Result", "not judged: the unit turns too slowly")]
    lines += (("Warning", warning) for warning in result.warnings_in(display))
    if result.min_surge_margin is not None:
        lines.append(("Least surge margin", _least_margin(result, display)))
    if result.initial_decay_per_s is not None:
        decay = display.text("percent", result.initial_decay_per_s)
        lines.append(("Initial decay", f"{decay} of the speed per second"))
    suction = display.text("temperature", result.max_suction_temperature_k)
    discharge = display.text("temperature", result.max_discharge_temperature_k)
    lines.append(("Hottest gas", f"{suction} at suction, {discharge} at discharge"))
    if not trip:
        widest = display.text("percent", result.max_valve_position)
        lines.append(("Recycle", f"{result.recycled_kg:,.0f} kg, with the valve up to {widest} open"))
    for valve, wave in result.wave_travel_s.items():
        times = (
            f"{1000 * wave.to_discharge_s:.0f} ms to the discharge, {1000 * wave.to_suction_s:.0f} ms to the suction"
        )
        lines.append(("Pressure wave", f"from the {valve.replace('_', ' ')}: {times}"))
    for other in result.alongside:
        flows = other.mass_flow_kg_s
        swing = f"{display.number('mass_flow', min(flows))} to {display.text('mass_flow', max(flows))}"
        began = f"from {display.text('speed', other.speed_rpm[0])} and {display.text('mass_flow', flows[0])}"
        lines.append((f"Unit {other.unit}", f"{began}; flow {swing}; least margin {_least_margin(other, display)}"))
    if result.limits:
        lines += zip(("Longest valve delay", "Smallest valve Cv"), result.limits.in_words(), strict=True)
    if fitted:
        miss = display.text("speed", fitted["rms_error_rpm"])
        lines.append(("Fitted inertia", f"{fitted['inertia_kg_m2']:.4g} kg*m^2, which misses the trace by {miss} rms"))
    return lines


def _least_margin(result: UnitTransient, display: Display) -> str:
    if result.min_surge_margin is None:
        return "not judged"
    least = f"{display.text('percent', result.min_surge_margin)} at {result.min_surge_margin_at_s:.2f} s"
    return least + (" (the flow reverses)" if result.flow_reversals else "")


def print_traces(result: CaseResult, display: Display) -> None:
    times_s = result.time_s
    wanted_s = (*_SHOWN_AT_S, result.min_surge_margin_at_s or 0, times_s[-1])
    indices = sorted({bisect_left(times_s, time_s) for time_s in wanted_s if time_s <= times_s[-1]})
    print_table(
        [("Time", "s"), *((title, display.unit(TRACES[name][1])) for name, title in _COLUMNS.items())],
        (
            [f"{times_s[at]:.2f}", *(display.number(TRACES[name][1], getattr(result, name)[at]) for name in _COLUMNS)]
            for at in indices
        ),
    )
