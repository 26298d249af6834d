"""The pipe law, for all the pipes of a circuit at once.

    p1² e^(-s/2) - p2² e^(s/2) = (f L/D + K) Z R T m|m| / A² · sinh(s/2)/(s/2),    s = 2 g (h2 - h1)/(Z R T)

Z and the viscosity are those at the mean pressure, 2/3 (p1³ - p2³)/(p1² - p2²). The Z in s is the mean over ln p.
Units are SI, pressures are absolute and f is Darcy's.

Source: the textbook momentum balance of steady isothermal flow, integrated along the pipe. It leaves out the gas's
acceleration, and so holds up to about Mach 0.3.
"""

import math

import numpy as np

from app.engines.network.arrays import Arrays
from app.engines.network.circuit import Circuit
from app.engines.network.elements import Floats
from app.engines.network.fluid import PropertyTable
from app.engines.network.friction import Friction, friction_times_reynolds

GRAVITY_M_S2 = 9.80665


def mean_pressure_pa(start_pa: Floats, end_pa: Floats) -> Floats:
    both_pa = start_pa + end_pa
    return (both_pa - start_pa * end_pa / both_pa) * (2 / 3)


class PipeLaw:
    def __init__(self, arrays: Arrays, circuit: Circuit, table: PropertyTable, friction: Friction) -> None:
        self._start, self._end, self._table, self._friction = circuit.start, circuit.end, table, friction
        rows = circuit.pipes
        diameter_m = arrays.diameter_m[rows]
        self.area_m2 = math.pi / 4 * diameter_m**2
        self._bore_per_area = diameter_m / self.area_m2
        self._roughness = arrays.roughness_m[rows] / diameter_m
        dynamic = table.rt_j_kg / self.area_m2**2
        self._wall = dynamic * arrays.length_m[rows] / diameter_m / self._bore_per_area
        self._fittings = dynamic * arrays.loss_coefficient[rows]
        elevation_m = arrays.elevation_m[circuit.node]
        self._height = (elevation_m - elevation_m[-1]) * (GRAVITY_M_S2 / table.rt_j_kg)
        self._rise = self._height[self._end] - self._height[self._start]
        self._is_flat = not self._rise.any()

    def imbalance(self, squared_pa2: Floats, flow_kg_s: Floats) -> tuple[Floats, Floats]:
        """What the pressures give beyond what the flow needs, over Z, and how fast that need grows with the flow."""
        pressure_pa = np.sqrt(squared_pa2)
        start_pa, end_pa = pressure_pa[self._start], pressure_pa[self._end]
        mean_pa = mean_pressure_pa(start_pa, end_pa)
        z, viscosity = self._table.z(mean_pa), self._table.viscosity_pa_s(mean_pa)
        size_kg_s = np.abs(flow_kg_s)
        reynolds = size_kg_s * self._bore_per_area / viscosity
        product, growth = friction_times_reynolds(reynolds, self._roughness, self._friction)
        wall, fittings = self._wall * viscosity, self._fittings * size_kg_s
        drive = squared_pa2[self._start] - squared_pa2[self._end]
        if not self._is_flat:
            # The Z that makes the weight of the gas exact: any other would drive gas round a loop that is at rest.
            potential, log_ratio = self._table.column_potential(pressure_pa), np.log(start_pa / end_pa)
            fall = potential[self._start] - potential[self._end]
            half = self._rise / np.divide(fall, log_ratio, out=z.copy(), where=np.abs(log_ratio) > 1e-6)
            weighed = drive + squared_pa2[self._start] * np.expm1(-half) - squared_pa2[self._end] * np.expm1(half)
            drive = weighed * np.divide(half, np.sinh(half), out=np.ones_like(half), where=half != 0)
        return drive / z - (wall * product + fittings) * flow_kg_s, wall * growth + 2 * fittings

    def scales(self, squared_pa2: Floats) -> tuple[Floats, Floats | float]:
        """Factors for the junctions and the pipes that take Z and height out of the Jacobian and leave it symmetric.

        With y = step in p² over the junction's factor, a pipe's imbalance moves by (y1 - y2) over the pipe's factor.
        """
        z = self._table.z(np.sqrt(squared_pa2))
        if self._is_flat:
            return z, 1.0
        weight = np.exp(self._height / z.mean())
        return z / weight**2, weight[self._start] * weight[self._end]
