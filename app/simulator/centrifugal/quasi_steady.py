"""A machine whose speed lags its demand and whose gas is always in balance. It never surges: recycle is ideal."""

import math
from typing import NamedTuple

from app.engines.facility import Driver
from app.engines.gas import Gas
from app.simulator.centrifugal import characteristic as curve
from app.simulator.centrifugal.machine import Point, Surroundings
from app.simulator.signals import lag, ramp

GOVERNOR_LAG_S = 2.5
ACCELERATION_RPM_S = 450.0
COAST_DOWN_S = 3.0
CONTROL_LINE = 1.10
MECHANICAL_EFFICIENCY = 0.98
# The turbine's own temperature control lets it run a little beyond what its data sheet promises.
_TOPPING = 1.06
_HEAD_LOST_PER_FOULING = 0.6
_FULL_RECYCLE = 1.25


class Deviation(NamedTuple):
    """How the machine differs from its map, as fractions."""

    head: float = 0.0
    flow: float = 0.0
    efficiency: float = 0.0


class QuasiSteadyMachine:
    def __init__(self, gas: Gas, driver: Driver, around: Surroundings, deviation: Deviation) -> None:
        self._gas = gas
        self._driver = driver
        self._deviation = deviation
        self.fouling = 0.0
        self._rest(around, 0.0)

    def settle(self, around: Surroundings, speed_rpm: float) -> None:
        for _ in range(5):
            self._compress(around, speed_rpm, driven=True)

    def advance(self, dt_s: float, around: Surroundings, speed_demand_rpm: float | None) -> None:
        speed_rpm = self.point.speed_rpm
        if speed_demand_rpm is None:
            speed_rpm = ramp(lag(speed_rpm, 0.0, dt_s, COAST_DOWN_S), 0.0, 60.0 * dt_s)
        else:
            if self.point.driver_power_w > 0:
                room = _TOPPING * self._driver.available_power_w(around.ambient_k) / self.point.driver_power_w
                speed_demand_rpm = min(speed_demand_rpm, speed_rpm * room**0.2)
            speed_rpm = ramp(
                speed_rpm, lag(speed_rpm, speed_demand_rpm, dt_s, GOVERNOR_LAG_S), ACCELERATION_RPM_S * dt_s
            )
        if speed_rpm < 300:
            self._rest(around, speed_rpm)
        else:
            self._compress(around, speed_rpm, driven=speed_demand_rpm is not None)

    def _rest(self, around: Surroundings, speed_rpm: float) -> None:
        suction = around.suction
        self.point = Point(speed_rpm, suction.pressure_pa, suction.pressure_pa, suction.temperature_k)
        self._efficiency = 0.8
        # Head over the isothermal head of the same ratio, and the temperature's exponent. Both change slowly, so each
        # step starts from the last and needs one state of the gas.
        self._head_factor, self._exponent = 1.0, 0.28

    def _compress(self, around: Surroundings, speed_rpm: float, *, driven: bool) -> None:
        suction, off = around.suction, self._deviation
        fan = speed_rpm / curve.DESIGN_SPEED_RPM
        design_j_kg = curve.DESIGN_HEAD_J_KG * fan**2 * (1 + off.head) * (1 - _HEAD_LOST_PER_FOULING * self.fouling)
        per_log_j_kg = self._head_factor * suction.pressure_pa / suction.density_kg_m3
        asked = per_log_j_kg * math.log(around.discharge_header_pa / suction.pressure_pa) / design_j_kg
        control = CONTROL_LINE * curve.surge_ratio(speed_rpm)
        # Against a header that it cannot reach, the check valve shuts and all the flow goes round.
        ratio = min(max(curve.flow_ratio_at(asked), control), 1.45)
        shut = (asked - curve.head_ratio(control)) / (curve.PEAK_HEAD_RATIO - curve.head_ratio(control) + 0.03)
        recycled = min(max(shut, 0.0), 1.0) if driven else 1.0
        head_j_kg = design_j_kg * curve.head_ratio(ratio)
        self._efficiency = curve.efficiency(ratio, speed_rpm) * (1 + off.efficiency) * (1 - self.fouling)
        discharge_pa, discharge_k = self._discharge(around, head_j_kg, head_j_kg / per_log_j_kg)
        flow_kg_s = curve.DESIGN_FLOW_M3_S * (1 + off.flow) * fan * ratio * suction.density_kg_m3
        self.point = Point(
            speed_rpm,
            suction.pressure_pa,
            discharge_pa,
            discharge_k,
            flow_kg_s,
            flow_kg_s * (1 - recycled),
            flow_kg_s * head_j_kg / self._efficiency / MECHANICAL_EFFICIENCY if driven else 0.0,
            recycled * ratio / _FULL_RECYCLE if driven else 1.0,
        )

    def _discharge(self, around: Surroundings, head_j_kg: float, log_ratio: float) -> tuple[float, float]:
        """Pressure and temperature on real gas, by Mallen and Saville's path of constant T ds/dT."""
        suction = around.suction
        guess = self._gas.state(
            suction.pressure_pa * math.exp(log_ratio), suction.temperature_k * math.exp(self._exponent * log_ratio)
        )
        rise_j_kg = guess.enthalpy_j_kg - suction.enthalpy_j_kg
        mean_k = (guess.temperature_k - suction.temperature_k) / (self._exponent * log_ratio)
        path_j_kg = rise_j_kg - mean_k * (guess.entropy_j_kg_k - suction.entropy_j_kg_k)
        discharge_k = guess.temperature_k + (head_j_kg / self._efficiency - rise_j_kg) / guess.cp_j_kg_k
        self._head_factor = path_j_kg * suction.density_kg_m3 / suction.pressure_pa / log_ratio
        self._exponent = math.log(discharge_k / suction.temperature_k) / log_ratio
        return guess.pressure_pa, discharge_k
