"""What the PLC and the pipelines need of a simulated compressor train, whatever model stands behind it."""

from typing import NamedTuple, Protocol

from app.engines.gas import GasState


class Surroundings(NamedTuple):
    suction: GasState
    discharge_header_pa: float
    ambient_k: float


class Point(NamedTuple):
    """The truth about a machine. Its discharge is taken before the check valve, and its flow includes recycle."""

    speed_rpm: float
    suction_pressure_pa: float
    discharge_pressure_pa: float
    discharge_temperature_k: float
    mass_flow_kg_s: float = 0.0
    delivered_kg_s: float = 0.0
    driver_power_w: float = 0.0
    recycle_position: float = 1.0


class Machine(Protocol):
    """A compressor with its driver, governor, check valve and anti-surge recycle."""

    point: Point
    fouling: float
    """The share of its efficiency that deposits have taken."""

    def settle(self, around: Surroundings, speed_rpm: float) -> None:
        """Begin in the steady state at this speed."""

    def advance(self, dt_s: float, around: Surroundings, speed_demand_rpm: float | None) -> None:
        """Let at most half a second pass. Without a demand the driver gives no power."""
