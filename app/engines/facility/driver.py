"""What turns a compressor: the power that it has at today's ambient, and what it burns or draws for a load."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Literal

from app.errors import InputError

DriverType = Literal["gas_turbine", "gas_engine", "motor"]


@dataclass(frozen=True, kw_only=True)
class Driver:
    """A gas turbine, a gas engine or a motor. Powers are in W, and the curves are the data sheet's.

    20 K above its rated ambient this one has 8 MW · (1 - 0.14). At 75 % load it burns the mean of 16 and 25 MW:

    >>> turbine = Driver(type="gas_turbine", rated_power_w=8e6, derate_per_k=0.007, part_load=((0.5, 0.25), (1, 0.32)))
    >>> round(turbine.available_power_w(308.15)), round(turbine.input_power_w(6e6))
    (6880000, 20500000)
    """

    type: DriverType
    rated_power_w: float
    rated_ambient_k: float = 288.15
    derate_per_k: float = 0.0
    """The share of rated power lost for each kelvin above the rated ambient, and gained for each below."""
    max_power_w: float | None = None
    """The most that cold air can give. None holds it at the rated power."""
    part_load: tuple[tuple[float, float], ...] = ()
    """Pairs of load, as a fraction of rated power, and efficiency (on the lower heating value), by rising load."""

    def __post_init__(self) -> None:
        if not self.rated_power_w > 0:
            raise InputError("A driver's rated power must be above zero.")
        if not all(load > 0 and 0 < efficiency <= 1 for load, efficiency in self.part_load):
            raise InputError("Each part-load point needs a load above zero and an efficiency between 0 and 1.")
        for (low, low_efficiency), (high, high_efficiency) in pairwise(self.part_load):
            if high <= low:
                raise InputError(f"The part-load curve has {high:.0%} load after {low:.0%}. Give each load once.")
            if high / high_efficiency <= low / low_efficiency:
                raise InputError(
                    f"By this curve the driver uses no more energy at {high:.0%} load than at {low:.0%}. "
                    "Check both efficiencies."
                )

    @property
    def burns_fuel(self) -> bool:
        return self.type != "motor"

    def available_power_w(self, ambient_k: float | None = None) -> float:
        """P = rated power · (1 - derate · (ambient - rated ambient)), from zero up to `max_power_w`.

        The straight line is our own simplification of a maker's curve. Without an ambient, the rated power.
        """
        warmer_k = 0.0 if ambient_k is None else ambient_k - self.rated_ambient_k
        power_w = self.rated_power_w * (1 - self.derate_per_k * warmer_k)
        return max(0.0, min(power_w, self.max_power_w or self.rated_power_w))

    def input_power_w(self, power_w: float) -> float | None:
        """Fuel heat, or electric power, while it runs at this output. None without a part-load curve.

        At each point of the curve, input = output / efficiency. Input is linear in output between the points and beyond
        the ends (the textbook Willans line), so a driver that runs unloaded still burns fuel.
        """
        if not self.part_load:
            return None
        return self.rated_power_w * _along(*self._line, max(power_w, 0.0) / self.rated_power_w)

    def fuel_kg_s(self, power_w: float, lower_heating_value_j_kg: float) -> float | None:
        """Input power / lower heating value. Zero for a motor; None without a curve or a heating value."""
        if not self.burns_fuel:
            return 0.0
        heat_w = self.input_power_w(power_w)
        return None if heat_w is None or lower_heating_value_j_kg <= 0 else heat_w / lower_heating_value_j_kg

    def power_at_fuel_w(self, fuel_kg_s: float, lower_heating_value_j_kg: float) -> float | None:
        """The inverse of `fuel_kg_s`: zero below the fuel that it burns unloaded."""
        if not (self.burns_fuel and self.part_load):
            return None
        loads, inputs = self._line
        heat = fuel_kg_s * lower_heating_value_j_kg / self.rated_power_w
        return self.rated_power_w * max(0.0, _along(inputs, loads, heat))

    @cached_property
    def _line(self) -> tuple[list[float], list[float]]:
        """Load and input as fractions of rated power, from no load up."""
        loads = [load for load, _ in self.part_load]
        inputs = [load / efficiency for load, efficiency in self.part_load]
        unloaded = max(0.0, _along(loads, inputs, 0.0)) if len(loads) > 1 else 0.0
        return [0.0, *loads], [unloaded, *inputs]


def _along(xs: list[float], ys: list[float], x: float) -> float:
    right = min(max(bisect_left(xs, x), 1), len(xs) - 1)
    return ys[right - 1] + (ys[right] - ys[right - 1]) * (x - xs[right - 1]) / (xs[right] - xs[right - 1])
