"""The table of constants that a PLC programmer loads: plain numbers in SI, with absolute pressures."""

from typing import NamedTuple

Span = tuple[float, float]


class FallbackRange(NamedTuple):
    """The line conditions that the constants are fitted for. Outside them the fallback passes no step."""

    suction_pressure_pa: Span
    discharge_pressure_pa: Span
    suction_temperature_k: Span
    speed_rpm: Span


class Guard(NamedTuple):
    """A limit on the running gear as a sum of the terms that load it. A step fails where the sum is above 1."""

    per_discharge_pa: float = 0.0
    per_suction_pa: float = 0.0
    per_rpm_squared: float = 0.0  # inertia
    per_valve_term: float = 0.0  # pressure lost in the valves: times rpm² Ps / (Ts Zs)
    offset: float = 0.0


class StepConstants(NamedTuple):
    """One load step. Hickman and Milum's name for each constant is beside it."""

    clearance: float  # EffClr1: of all ends as one, for power
    adiabatic_factor: float  # A1Mod1
    valve_factor: float  # A3Mod1
    parasitic_factor: float  # D3Mod1
    flow_clearance: float
    flow_factor: float
    limiting_clearance: float  # AC1e1: that of the end which fails first
    max_adiabatic_temperature_k: float  # MaxTdR1: lower than the real limit, by valve losses and preheat
    compression: Guard  # in place of RL11, RL12, RL13 and RLC1
    tension: Guard  # likewise, with RLT1
    reversal: Guard  # in place of AC1x1 and MinVEx1


class FallbackConstants(NamedTuple):
    """Everything the fallback knows of a unit. Pressure limits are at the flanges."""

    range: FallbackRange
    heat_capacity_ratio: float  # GasK1
    critical_temperature_k: float
    critical_pressure_pa: float
    suction_drop_fraction: float
    suction_drop_pa: float
    discharge_drop_fraction: float
    discharge_drop_pa: float
    auxiliary_power_w: float  # MaxAuxHP
    min_volumetric_efficiency: float  # MinVEe1
    min_pressure_ratio: float
    max_pressure_ratio: float
    max_discharge_pressure_pa: float
    max_pressure_difference_pa: float
    steps: tuple[StepConstants, ...]
