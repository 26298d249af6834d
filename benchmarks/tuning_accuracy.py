"""What tuning gains on simulated machines, from exact to far off their model: python -m benchmarks.tuning_accuracy"""

import random
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from statistics import mean
from typing import NamedTuple

from app.engines.recip import Compressor, Cylinder, End, load_table
from app.engines.recip.measured.tuning_fit import FEWEST_POINTS, TuningPoint, fit_correction, rms
from app.operations.recip.analyzer.tunings import FAULT_BEYOND, QUANTITIES, fit
from app.operations.recip.model_choice import ModelChoice
from app.simulator.analyzer import SurveyPoint, recip_plants, survey
from app.simulator.recip.machine import DEVIATIONS, HeaderState, ModelDeviation
from app.station import Station, load_station
from app.station.recip.unit import ReciprocatingUnit
from app.web.api.demo_analyzer import simulated_survey
from benchmarks.parts.timing import verdict

SURVEYS = 20
NEW_POINTS = 100

SWEPT_UNITS, SWEPT_SURVEYS, SWEPT_POINTS = ("U1", "U2", "U3", "K1"), 5, 30
SCATTER = 0.006
OFFSETS = (0.0, 0.005, 0.01, 0.02, 0.04, 0.08, 0.12, 0.16)
CLEARANCE_ERRORS = (0.05, 0.1, 0.2, 0.4)
POCKET_ERRORS = (0.1, 0.3)

Truth = Callable[[SurveyPoint], tuple[float, float]]
"""True over modelled power and flow."""


class Errors(NamedTuple):
    """Root mean square: on runs left out of the fit, and against the machine's true law between the runs."""

    left_out_before: float
    left_out_after: float
    true_before: float
    true_after: float


@cache
def _stations() -> dict[str, Station]:
    """By the ids of their units."""
    stations = [load_station(plant.station_file) for plant in recip_plants().values()]
    return {unit_id: station for station in stations for unit_id in station.units}


def measure(unit_id: str, rng: random.Random) -> dict[str, Errors]:
    """One simulated survey and its tuning."""
    station = _stations()[unit_id]
    unit = station.unit(unit_id, ReciprocatingUnit)
    rated_rpm = unit.compressor.rated_speed_rpm
    assert rated_rpm
    fitted = fit(unit, "standard", "standard", simulated_survey(station, unit, ModelChoice(), "benchmark", rng))
    found: dict[str, Errors] = {}
    for quantity, law in zip(QUANTITIES, DEVIATIONS[unit_id], strict=True):
        before, after = [], []
        for _ in range(NEW_POINTS):
            (one, other), along = rng.sample(fitted.left_out.runs, 2), rng.random()
            speed_rpm = one.speed_rpm + along * (other.speed_rpm - one.speed_rpm)
            ratio = one.ratio + along * (other.ratio - one.ratio)
            step, true = rng.randint(1, len(unit.compressor.steps)), law.factor(speed_rpm / rated_rpm, ratio)
            before.append(1 / true - 1)
            after.append(getattr(fitted.tuning, quantity).factors([step], speed_rpm, ratio)[0] / true - 1)
        left_out = getattr(fitted.left_out, quantity)
        found[quantity] = Errors(left_out.before, left_out.after, rms(before), rms(after))
    return found


def smooth_error(unit: ReciprocatingUnit, offset: float, rng: random.Random) -> Truth:
    """The demo's law at another size: an offset of either sign, with slopes in the demo's proportion to it."""
    laws = [
        ModelDeviation(rng.choice((-1, 1)) * offset, rng.uniform(-3, 3) * offset, rng.uniform(-0.8, 0.8) * offset)
        for _ in QUANTITIES
    ]

    def truth(point: SurveyPoint) -> tuple[float, float]:
        power, flow = (
            law.factor(point.speed_rpm / (unit.compressor.rated_speed_rpm or 1), _ratio(point)) for law in laws
        )
        return power, flow

    return truth


def clearance_error(unit: ReciprocatingUnit, share: float, rng: random.Random) -> Truth:
    """Every fixed clearance differs from the file's by this share of itself, all in one direction."""
    factor = 1 + rng.choice((-1, 1)) * share
    return _rebuilt(unit, lambda end: replace(end, clearance_fraction=end.clearance_fraction * factor))


def pocket_error(unit: ReciprocatingUnit, share: float, rng: random.Random) -> Truth:
    """Each pocket differs by this share, in a direction of its own, so that each step has an error of its own."""

    def changed(end: End) -> End:
        pockets = (replace(each, volume_m3=each.volume_m3 * (1 + rng.choice((-1, 1)) * share)) for each in end.pockets)
        return replace(end, pockets=tuple(pockets))

    return _rebuilt(unit, changed)


def _rebuilt(unit: ReciprocatingUnit, changed: Callable[[End], End]) -> Truth:
    def cylinder(old: Cylinder) -> Cylinder:
        return replace(
            old, head_end=old.head_end and changed(old.head_end), crank_end=old.crank_end and changed(old.crank_end)
        )

    stages = tuple(replace(stage, cylinders=tuple(map(cylinder, stage.cylinders))) for stage in unit.compressor.stages)
    machine = replace(unit.compressor, stages=stages)

    def figures(compressor: Compressor, point: SurveyPoint) -> tuple[float, float]:
        step = load_table(compressor, unit.gas, **point.line._asdict(), speed_rpm=point.speed_rpm).steps[point.step - 1]
        return step.power_w or 0.0, step.mass_flow_kg_s or 0.0

    def truth(point: SurveyPoint) -> tuple[float, float]:
        (power, flow), (model_power, model_flow) = figures(machine, point), figures(unit.compressor, point)
        return power / model_power, flow / model_flow

    return truth


def _ratio(point: SurveyPoint) -> float:
    return point.line.discharge_pressure_pa / point.line.suction_pressure_pa


def _between(unit: ReciprocatingUnit, runs: list[SurveyPoint], rng: random.Random) -> SurveyPoint:
    """Conditions between two runs, on any step that may be used there, tested or not."""
    (one, other), along = rng.sample(runs, 2), rng.random()
    ends = zip((*one.line, one.speed_rpm), (*other.line, other.speed_rpm), strict=True)
    *line, speed_rpm = (a + along * (b - a) for a, b in ends)
    steps = unit.load_table(**HeaderState(*line)._asdict(), speed_rpm=speed_rpm).steps
    return SurveyPoint(rng.choice([step.step for step in steps if not step.reasons]), HeaderState(*line), speed_rpm)


def swept(
    error: Callable[[ReciprocatingUnit, float, random.Random], Truth], size: float, surveys: int = SWEPT_SURVEYS
) -> dict[str, tuple[float, float]]:
    """For each quantity, the root mean square error against the truth before and after tuning, over all units."""
    errors: dict[str, tuple[list[float], list[float]]] = {quantity: ([], []) for quantity in QUANTITIES}
    for unit_id in SWEPT_UNITS:
        station = _stations()[unit_id]
        unit = station.unit(unit_id, ReciprocatingUnit)
        for seed in range(surveys):
            rng = random.Random(f"{unit_id} {seed}")
            truth, runs = error(unit, size, rng), survey(station, unit, unit.compressor, rng)
            read = [(run, [factor * rng.gauss(1, SCATTER) for factor in truth(run)]) for run in runs]
            kept = [(run, factors) for run, factors in read if max(abs(each - 1) for each in factors) <= FAULT_BEYOND]
            new = [(point, truth(point)) for point in (_between(unit, runs, rng) for _ in range(SWEPT_POINTS))]
            for index, (before, after) in enumerate(errors.values()):
                points = [TuningPoint(run.step, run.speed_rpm, _ratio(run), factors[index]) for run, factors in kept]
                correction = fit_correction(points) if len(points) >= FEWEST_POINTS else None
                for point, true in new:
                    (factor,) = (
                        correction.factors([point.step], point.speed_rpm, _ratio(point)) if correction else [1.0]
                    )
                    before.append(1 / true[index] - 1)
                    after.append(factor / true[index] - 1)
    return {quantity: (rms(before), rms(after)) for quantity, (before, after) in errors.items()}


def main() -> None:
    print(
        f"Error against the truth in percent, over {SWEPT_SURVEYS} simulated surveys each of {', '.join(SWEPT_UNITS)}."
    )
    print(f"{'':24}{'power':>16}{'flow':>16}")
    for error, sizes in ((smooth_error, OFFSETS), (clearance_error, CLEARANCE_ERRORS), (pocket_error, POCKET_ERRORS)):
        for size in sizes:
            cells = "".join(f"{100 * a:8.2f} -> {100 * b:.2f}" for a, b in swept(error, size).values())
            print(f"{error.__name__:16}{100 * size:6g} %{cells}")
    print()
    print(f"Mean of {SURVEYS} simulated surveys, in percent. Target: the left-out error is at least halved.")
    print(f"{'':12}{'left out':>16}{'true law':>16}  halved in  target")
    for unit_id in DEVIATIONS:
        surveys = [measure(unit_id, random.Random(seed)) for seed in range(SURVEYS)]
        for quantity in QUANTITIES:
            rows = [survey[quantity] for survey in surveys]
            a, b, c, d = (100 * mean(column) for column in zip(*rows, strict=True))
            halved = sum(row.left_out_after <= row.left_out_before / 2 for row in rows)
            outcome = verdict(b <= a / 2)
            print(f"{unit_id} {quantity:9}{a:8.2f} -> {b:.2f}{c:8.2f} -> {d:.2f}{halved:5} of {SURVEYS}  {outcome}")


if __name__ == "__main__":
    main()
