"""What tuning gains on the demo's simulated machines: python -m benchmarks.tuning_accuracy"""

import random
from functools import cache
from statistics import mean
from typing import NamedTuple

from app.engines.recip.tuning_fit import rms
from app.operations.recip.analyzer.tunings import QUANTITIES, fit
from app.operations.recip.model_choice import ModelChoice
from app.simulator.analyzer import recip_plants
from app.simulator.recip.machine import DEVIATIONS
from app.station import Station, load_station
from app.station.recip.unit import ReciprocatingUnit
from app.web.api.demo_analyzer import simulated_survey

SURVEYS = 20
NEW_POINTS = 100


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


def main() -> None:
    print(f"Mean of {SURVEYS} simulated surveys, in percent. Target: the left-out error is at least halved.")
    print(f"{'':12}{'left out':>16}{'true law':>16}  halved in  target")
    for unit_id in DEVIATIONS:
        surveys = [measure(unit_id, random.Random(seed)) for seed in range(SURVEYS)]
        for quantity in QUANTITIES:
            rows = [survey[quantity] for survey in surveys]
            a, b, c, d = (100 * mean(column) for column in zip(*rows, strict=True))
            halved = sum(row.left_out_after <= row.left_out_before / 2 for row in rows)
            verdict = "met" if b <= a / 2 else "MISSED"
            print(f"{unit_id} {quantity:9}{a:8.2f} -> {b:.2f}{c:8.2f} -> {d:.2f}{halved:5} of {SURVEYS}  {verdict}")


if __name__ == "__main__":
    main()
