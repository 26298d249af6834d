"""The table of constants that a PLC programmer loads: plain numbers in SI, with absolute pressures."""

from dataclasses import dataclass


@dataclass(frozen=True)
class EndConstants:
    """One side of a piston. A valve's pressure loss is its `loss` x gas density x mean piston speed squared."""

    area_m2: float
    suction_loss: float
    discharge_loss: float
    unloader_loss: float


@dataclass(frozen=True)
class ThrowConstants:
    """One cylinder. Without a mass, net rod load and pin reversal are not checked."""

    head: EndConstants
    crank: EndConstants
    mass_kg: float | None


@dataclass(frozen=True)
class StepConstants:
    """One load step."""

    # Head and crank end of each throw, as a share of swept volume with open pockets; None where an end is idle.
    clearances: tuple[tuple[float | None, float | None], ...]
    power_factor: float  # the margin on predicted power
    unloaders: frozenset[str]  # the pockets and unloaders that the step operates


@dataclass(frozen=True, kw_only=True)
class FallbackConstants:
    """Everything the fallback knows of a unit. Limits already hold their margins; None means not checked."""

    critical_temperature_k: float
    critical_pressure_pa: float
    gas_constant_j_kg_k: float
    heat_capacity_ratio: float
    atmospheric_pressure_pa: float

    suction_drop_fraction: float
    suction_drop_pa: float
    discharge_drop_fraction: float
    discharge_drop_pa: float

    stroke_m: float
    crank_to_rod_ratio: float
    mechanical_efficiency: float
    auxiliary_power_w: float
    preheat_fraction: float  # of the adiabatic temperature rise
    slip_per_ratio: float  # volumetric efficiency lost for each unit of pressure ratio
    throws: tuple[ThrowConstants, ...]
    steps: tuple[StepConstants, ...]

    max_discharge_pressure_pa: float | None
    max_pressure_difference_pa: float | None
    max_pressure_ratio: float | None
    max_discharge_temperature_k: float | None
    min_suction_volumetric_efficiency: float
    min_discharge_volumetric_efficiency: float
    max_rod_compression_n: float | None
    max_rod_tension_n: float | None
    max_rod_total_n: float | None
    max_net_rod_compression_n: float | None
    max_net_rod_tension_n: float | None
    min_reversal_deg: float
    min_reversal_fraction: float
