"""The pipelines on both sides of a station: each a line pack behind a resistance, far shorter than real ones."""

import math
from dataclasses import dataclass

# Z R T of the gas in the lines.
_PRESSURE_PER_DENSITY_J_KG = 125e3


@dataclass
class Pipeline:
    header_pa: float
    far_end_pa: float
    resistance: float
    """The difference of the squared pressures, over the squared mass flow."""
    volume_m3: float

    def advance(self, dt_s: float, inflow_kg_s: float) -> None:
        """`inflow_kg_s` enters at the header. The line's own flow is taken at the step's end, so it comes to rest."""
        pa_per_kg_s = dt_s * _PRESSURE_PER_DENSITY_J_KG / self.volume_m3
        excess_pa = self.header_pa + pa_per_kg_s * inflow_kg_s - self.far_end_pa
        square = self.resistance / (self.header_pa + self.far_end_pa)
        outflow_kg_s = (math.sqrt(pa_per_kg_s**2 + 4 * square * abs(excess_pa)) - pa_per_kg_s) / (2 * square)
        self.header_pa += pa_per_kg_s * (inflow_kg_s - math.copysign(outflow_kg_s, excess_pa))


def bypass_flow_kg_s(supply: Pipeline, delivery: Pipeline, dt_s: float) -> float:
    """Through a full-bore bypass with a check valve: what evens out the two headers within about a second."""
    pa_per_kg = _PRESSURE_PER_DENSITY_J_KG * (1 / supply.volume_m3 + 1 / delivery.volume_m3)
    return max(supply.header_pa - delivery.header_pa, 0.0) / pa_per_kg / max(dt_s, 0.5)
