"""The iron: a compressor that behaves like the full model, but not exactly."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from app.engines.recip import load_table
from app.simulator.signals import lag, ramp
from app.station.recip.unit import ReciprocatingUnit

RUN_UP_S = 5.0
VALVE_TRAVEL_S = 0.7
COOLING_S = 8.0
RESOLVE_AFTER = 0.001  # the relative change of an input for which the model is solved again


class HeaderState(NamedTuple):
    """The true state of the headers."""

    suction_pressure_pa: float
    discharge_pressure_pa: float
    suction_temperature_k: float


@dataclass(frozen=True)
class ModelDeviation:
    """True over modelled value, less one: at rated speed and a ratio of 1.5, and its slopes from there."""

    offset: float = 0.0
    per_speed: float = 0.0  # for each unit of speed over rated speed
    per_ratio: float = 0.0  # levels off at high ratios

    def factor(self, relative_speed: float, ratio: float) -> float:
        """What to multiply the model's value by."""
        return 1 + self.offset + self.per_speed * (relative_speed - 1) + self.per_ratio * math.tanh(ratio - 1.5)


# How each demo machine's power and flow differ from the model, by unit id.
DEVIATIONS = {
    "U1": (ModelDeviation(0.025, 0.08, -0.015), ModelDeviation(-0.02, 0.03, -0.02)),
    "U2": (ModelDeviation(-0.03, -0.06, 0.02), ModelDeviation(-0.03, -0.04, -0.015)),
    "U3": (ModelDeviation(0.03, 0.05, 0.01), ModelDeviation(-0.035, 0.05, -0.02)),
    "K1": (ModelDeviation(0.018, 0.05, 0.015), ModelDeviation(-0.015, 0.03, -0.015)),
}


class SimulatedRecip:
    """Speed, valve positions, and the true power, flow and discharge temperature that follow from them."""

    def __init__(self, unit: ReciprocatingUnit, line: HeaderState, power: ModelDeviation, flow: ModelDeviation) -> None:
        assert unit.compressor.rated_speed_rpm
        self.rated_speed_rpm = unit.compressor.rated_speed_rpm
        self.gas = unit.gas
        self.speed_rpm = 0.0
        self.engaged_step: int | None = len(unit.compressor.steps)
        self.power_w = 0.0
        self.mass_flow_kg_s = 0.0
        self.discharge_temperature_k = line.suction_temperature_k
        self._unit, self._power, self._flow = unit, power, flow
        self._working_step = len(unit.compressor.steps)
        self._travel_s = 0.0
        self._one_step_models = [replace(unit.compressor, steps=(step,)) for step in unit.compressor.steps]
        self._solved_for: tuple[float, ...] = (0.0,) * 6
        self._solution = (0.0, 0.0, 0.0)

    def advance(self, dt_s: float, line: HeaderState, *, speed_rpm: float, step: int, bypassed: bool) -> None:
        """Follow the PLC's outputs for `dt_s`. With the bypass open the unit turns but compresses nothing."""
        self.speed_rpm = ramp(self.speed_rpm, speed_rpm, self.rated_speed_rpm * dt_s / RUN_UP_S)
        self._travel_s = self._travel_s + dt_s if step != self._working_step else 0.0
        if self._travel_s >= VALVE_TRAVEL_S:
            self._working_step, self._travel_s = step, 0.0
        self.engaged_step = step if step == self._working_step else None
        if bypassed or not self.speed_rpm:
            self.power_w, self.mass_flow_kg_s, discharge_k = 0.0, 0.0, line.suction_temperature_k
        else:
            self.power_w, self.mass_flow_kg_s, discharge_k = self._solve(line)
        self.discharge_temperature_k = lag(self.discharge_temperature_k, discharge_k, dt_s, COOLING_S)

    def _solve(self, line: HeaderState) -> tuple[float, float, float]:
        inputs = (*line, self.speed_rpm, self._working_step, self.gas.specific_gravity)
        if all(abs(new - old) <= RESOLVE_AFTER * new for new, old in zip(inputs, self._solved_for, strict=True)):
            return self._solution
        (result,) = load_table(
            self._one_step_models[self._working_step - 1],
            self.gas,
            suction_pressure_pa=line.suction_pressure_pa,
            discharge_pressure_pa=line.discharge_pressure_pa,
            suction_temperature_k=line.suction_temperature_k,
            speed_rpm=self.speed_rpm,
            atmospheric_pressure_pa=self._unit.atmospheric_pressure_pa,
        ).steps
        at = self.speed_rpm / self.rated_speed_rpm, line.discharge_pressure_pa / line.suction_pressure_pa
        power_factor = self._power.factor(*at)
        inlet_k = result.stages[-1].suction_temperature_k if result.stages else line.suction_temperature_k
        rise_k = result.stages[-1].discharge_temperature_k - inlet_k if result.stages else 0.0
        self._solved_for = inputs
        self._solution = (
            (result.power_w or 0.0) * power_factor,
            (result.mass_flow_kg_s or 0.0) * self._flow.factor(*at),
            inlet_k + rise_k * power_factor,
        )
        return self._solution
