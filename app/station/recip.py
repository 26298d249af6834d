"""A reciprocating unit."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from app.station.unit import Unit

if TYPE_CHECKING:
    from app.engines.recip import Compressor, LoadTable


@dataclass(frozen=True, kw_only=True)
class OperatingRange:
    """Lowest and highest conditions that the unit is meant to meet. Pressures are absolute."""

    suction_pressure_pa: tuple[float, float]
    discharge_pressure_pa: tuple[float, float]
    suction_temperature_k: tuple[float, float] | None = None


@dataclass(frozen=True, kw_only=True)
class ReciprocatingUnit(Unit):
    type: ClassVar[str] = "reciprocating"

    compressor: "Compressor"
    atmospheric_pressure_pa: float = 101325.0
    operating_range: OperatingRange | None = None

    def load_table(
        self,
        *,
        suction_pressure_pa: float,
        discharge_pressure_pa: float,
        suction_temperature_k: float,
        speed_rpm: float,
        ambient_temperature_k: float | None = None,
    ) -> "LoadTable":
        """Power, flow and safety of every load step at these conditions. Pressures are absolute."""
        from app.engines.recip import load_table

        return load_table(
            self.compressor,
            self.gas,
            suction_pressure_pa=suction_pressure_pa,
            discharge_pressure_pa=discharge_pressure_pa,
            suction_temperature_k=suction_temperature_k,
            speed_rpm=speed_rpm,
            atmospheric_pressure_pa=self.atmospheric_pressure_pa,
            ambient_temperature_k=ambient_temperature_k,
        )
