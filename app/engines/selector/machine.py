"""A fixed-speed compressor with inlet guide vanes, as two curves: flow over vane opening, and power over flow."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

Curve = tuple[tuple[float, float], ...]

_LOWEST_RATIO = 1.05


def along(curve: Curve, x: float) -> float:
    """Straight lines between the points; the first and the last go on beyond the ends."""
    if len(curve) == 1:
        return curve[0][1]
    (x0, y0), (x1, y1) = next((pair for pair in pairwise(curve) if x <= pair[1][0]), curve[-2:])
    return y0 if x1 == x0 else y0 + (y1 - y0) * (x - x0) / (x1 - x0)


@dataclass(frozen=True)
class Machine:
    """The curves hold at `pressure_ratio`; where that is None they are taken to hold at any."""

    id: str
    flow_curve: Curve
    """Vane opening from 0 to 1, and kg/s. Below the flow at 0 the machine blows off."""
    power_curve: Curve = ()
    """kg/s and W. Empty where the power is not known."""
    pressure_ratio: float | None = None
    flow_per_ratio_kg_s: float = 0.0
    """How the flow at one vane opening changes with the pressure ratio: zero or less."""

    @property
    def min_flow_kg_s(self) -> float:
        return self.flow_curve[0][1]

    @property
    def max_flow_kg_s(self) -> float:
        return self.flow_curve[-1][1]

    def flow_kg_s(self, opening: float) -> float:
        return along(self.flow_curve, min(max(opening, 0.0), 1.0))

    def opening(self, flow_kg_s: float) -> float:
        if flow_kg_s >= self.max_flow_kg_s:
            return 1.0
        return max(along(tuple((flow, opening) for opening, flow in self.flow_curve), flow_kg_s), 0.0)

    def power_w(self, flow_kg_s: float) -> float | None:
        return along(self.power_curve, flow_kg_s) if self.power_curve else None

    def at(self, pressure_ratio: float) -> "Machine":
        """The curves at another ratio R, from those at R0. R counts as at least 1.05.

        Each point's flow moves by `flow_per_ratio_kg_s` · (R - R0), but falls by no more than half the least flow: our
        own straight line. Its power is scaled by ln R / ln R0, as is the textbook work of isothermal compression, which
        a well intercooled machine comes near.

        >>> Machine("C1", ((0, 7), (1, 9)), ((7, 2e6), (9, 2.4e6)), pressure_ratio=4.0).at(8.0).power_w(7)  # 2 MW · 3/2
        3000000.0
        """
        if self.pressure_ratio is None:
            return self
        ratio = max(pressure_ratio, _LOWEST_RATIO)
        shift_kg_s = max(self.flow_per_ratio_kg_s * (ratio - self.pressure_ratio), -0.5 * self.min_flow_kg_s)
        work = math.log(ratio) / math.log(self.pressure_ratio)
        return replace(
            self,
            flow_curve=tuple((opening, flow + shift_kg_s) for opening, flow in self.flow_curve),
            power_curve=tuple((flow, power * work) for flow, power in self.power_curve),
            pressure_ratio=ratio,
        )
