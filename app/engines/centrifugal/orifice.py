"""Mass flow from the differential pressure across an orifice plate."""

import math
from dataclasses import dataclass

from app.engines.gas import Gas, GasState
from app.errors import InputError, NoSolutionError

TAPS = ("flange", "corner", "radius")
_INCH_M = 0.0254


@dataclass(frozen=True, kw_only=True)
class Orifice:
    """A square-edged plate by ISO 5167-2. `radius` taps stand one diameter upstream and half of one downstream.

    A `discharge_coefficient` from a calibration replaces the Reader-Harris/Gallagher equation.
    """

    bore_m: float
    pipe_diameter_m: float
    taps: str = "flange"
    discharge_coefficient: float | None = None
    at_discharge: bool = False

    def __post_init__(self) -> None:
        if self.taps not in TAPS:
            raise InputError(f"An orifice's taps are {', '.join(TAPS)}, not {self.taps!r}.")
        beta = self.bore_m / self.pipe_diameter_m
        low, high = (0.1, 0.75) if self.discharge_coefficient is None else (0.01, 0.95)
        if not low - 1e-9 <= beta <= high + 1e-9:
            raise InputError(
                f"The bore is {beta:.2f} of the pipe's diameter, and the orifice equations hold from {low} to {high}. "
                "Check both sizes, or give a calibrated discharge_coefficient."
            )

    def mass_flow_kg_s(self, gas: Gas, upstream: GasState, differential_pa: float) -> float:
        """q = C·ε·(π/4)·d²·√(2·Δp·ρ / (1 - β⁴)), with ε = 1 - (0.351 + 0.256·β⁴ + 0.93·β⁸)·(1 - (p₂/p₁)^(1/k)).

        Source: ISO 5167-2, checked against the `fluids` library. It holds for β = d/D from 0.1 to 0.75 and p₂/p₁ from
        0.75. Below a pipe Reynolds number of 5,000, C is held. A differential at or below zero is no flow.

        At so small a differential ε is 1, and q = 0.6·0.007854 m²·√(2·10 Pa·1.1615 kg/m³ / 0.9375):

        >>> plate, air = Orifice(bore_m=0.1, pipe_diameter_m=0.2, discharge_coefficient=0.6), Gas.air()
        >>> round(plate.mass_flow_kg_s(air, air.state(1e5, 300.0), 10.0), 4)
        0.0235
        """
        if differential_pa <= 0:
            return 0.0
        ratio = 1 - differential_pa / upstream.pressure_pa
        if not ratio >= 0.75:
            raise NoSolutionError("The orifice's differential is over a quarter of the line pressure. Check its unit.")
        beta4 = (self.bore_m / self.pipe_diameter_m) ** 4
        expansibility = 1 - (0.351 + 0.256 * beta4 + 0.93 * beta4**2) * (
            1 - math.pow(ratio, 1 / upstream.isentropic_exponent)
        )
        area_m2 = math.pi / 4 * self.bore_m**2
        ideal_kg_s = expansibility * area_m2 * math.sqrt(2 * differential_pa * upstream.density_kg_m3 / (1 - beta4))
        if self.discharge_coefficient is not None:
            return self.discharge_coefficient * ideal_kg_s
        viscosity_pa_s = gas.viscosity_pa_s(upstream.pressure_pa, upstream.temperature_k)
        coefficient = 0.6
        for _ in range(4):
            reynolds = 4 * coefficient * ideal_kg_s / (math.pi * self.pipe_diameter_m * viscosity_pa_s)
            coefficient = self._coefficient(max(reynolds, 5000.0))  # the equation's lower end: a trickle
        return coefficient * ideal_kg_s

    def _coefficient(self, reynolds: float) -> float:
        """Reader-Harris/Gallagher (1998)."""
        beta, inches = self.bore_m / self.pipe_diameter_m, self.pipe_diameter_m / _INCH_M
        up, down = {"flange": (1 / inches, 1 / inches), "corner": (0.0, 0.0), "radius": (1.0, 0.47)}[self.taps]
        a = math.pow(19000 * beta / reynolds, 0.8)
        m = 2 * down / (1 - beta)
        upstream_tap = (0.043 + 0.080 * math.exp(-10 * up) - 0.123 * math.exp(-7 * up)) * (1 - 0.11 * a)
        return (
            0.5961
            + 0.0261 * beta**2
            - 0.216 * beta**8
            + 0.000521 * math.pow(1e6 * beta / reynolds, 0.7)
            + (0.0188 + 0.0063 * a) * math.pow(beta, 3.5) * math.pow(1e6 / reynolds, 0.3)
            + upstream_tap * beta**4 / (1 - beta**4)
            - 0.031 * (m - 0.8 * math.pow(m, 1.1)) * math.pow(beta, 1.3)
            + 0.011 * (0.75 - beta) * max(2.8 - inches, 0.0)
        )
