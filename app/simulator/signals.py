"""Quantities that lag and drift, and the sensors that read them."""

import math
import random
from dataclasses import dataclass


def lag(value: float, target: float, dt_s: float, time_constant_s: float) -> float:
    """A first-order lag, solved exactly so that a time step of any length is stable."""
    return target + (value - target) * math.exp(-dt_s / time_constant_s)


def ramp(value: float, target: float, most: float) -> float:
    """`value` moved towards `target` by at most `most`."""
    return min(max(target, value - most), value + most)


@dataclass
class Sensor:
    """A transmitter with Gaussian noise: `noise` in the quantity's SI unit, `relative_noise` as a fraction."""

    rng: random.Random
    noise: float = 0.0
    relative_noise: float = 0.0
    failed: bool = False

    def read(self, true_value: float) -> float | None:
        """One reading, or None (bad quality) while failed."""
        error = self.rng.gauss(0.0, self.noise + self.relative_noise * abs(true_value))
        return None if self.failed else true_value + error


class Drift:
    """A smooth wander about zero: a sum of sine waves, each given as (amplitude, period in seconds).

    The first wave starts at zero and rises, so that every run has the same opening; the others start anywhere.
    """

    def __init__(self, rng: random.Random, *waves: tuple[float, float]) -> None:
        self._waves = [
            (amplitude, math.tau / period_s, rng.uniform(0, math.tau) if index else 0.0)
            for index, (amplitude, period_s) in enumerate(waves)
        ]

    def at(self, time_s: float) -> float:
        """The offset at a time."""
        return sum(amplitude * math.sin(rate * time_s + phase) for amplitude, rate, phase in self._waves)
