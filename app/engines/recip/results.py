"""What the engine answers: plain floats in SI, never NaN. Tuples keep a table cheap to build at every scan."""

from typing import NamedTuple


class StageResult(NamedTuple):
    """Pressures are at the cylinder flanges. Power includes the mechanical efficiency, but no auxiliaries."""

    suction_pressure_pa: float
    discharge_pressure_pa: float
    suction_temperature_k: float
    discharge_temperature_k: float  # of the hottest cylinder, which is what the limit applies to
    power_w: float
    mass_flow_kg_s: float
    mixed_temperature_k: float  # of the gas from all its cylinders together


class ThrowResult(NamedTuple):
    """Peak loads, none negative. Net load is gas plus inertia; it and the reversal are None without a mass."""

    throw: int
    gas_compression_n: float
    gas_tension_n: float
    net_compression_n: float | None
    net_tension_n: float | None
    reversal_deg: float | None
    reversal_fraction: float | None


class StepResult(NamedTuple):
    """One load step. Without a solution it is unsafe, has a reason, and has no power, flow, stages or throws."""

    step: int
    safe: bool
    overloaded: bool  # an overloaded step has a reason, but stays safe
    reasons: tuple[str, ...]
    power_w: float | None
    mass_flow_kg_s: float | None
    rod_load_fraction: float | None  # the worst rod load over its rating
    stages: tuple[StageResult, ...]
    throws: tuple[ThrowResult, ...]
    failed: tuple[str, ...] = ()  # keys of the checks that failed, one for each reason
    margins: tuple[float, ...] = ()  # one for each of the table's checks; negative where it fails


class Check(NamedTuple):
    """One limit at one place. A step's margin on it is the share of the limit that is left."""

    key: str
    label: str
    stage: int | None
    throw: int | None
    limit: float  # in SI; for "power" it is 1, the whole of the table's allowed power
    is_minimum: bool

    def value(self, margin: float) -> float:
        """The checked quantity, for a step with that margin."""
        return self.limit + (margin if self.is_minimum else -margin) * (self.limit or 1.0)


class LoadTable(NamedTuple):
    """Every step of one unit at one set of conditions."""

    steps: tuple[StepResult, ...]
    allowed_power_w: float | None
    not_checked: tuple[str, ...]  # labels of the checks that lack their data
    checks: tuple[Check, ...] = ()
