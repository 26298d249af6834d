"""A reciprocating unit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from app.engines.recip import Compressor, LoadTable, load_table, not_checked
from app.station.display import Display
from app.station.quantities import STANDARD_ATMOSPHERE_PA
from app.station.reader import Reader
from app.station.recip_keys import RangeKeys, RecipKeys, build_compressor
from app.station.recip_steps import check_step_names
from app.station.tag_keys import Role, read_tags
from app.station.unit import Unit

ROLES = {
    "suction_pressure": Role(("pressure",), required=True),
    "discharge_pressure": Role(("pressure",), required=True),
    "suction_temperature": Role(("temperature",), required=True),
    "speed": Role(("speed",), required=True),
    "current_step": Role(required=True),
    "power": Role(("power",)),
    "flow": Role(("mass_flow",)),
    "discharge_temperature": Role(("temperature",)),
    "ambient_temperature": Role(("temperature",)),
    "step_loads": Role(("power",), required=True, output=True, per_step=True),
    "watchdog": Role(required=True, output=True),
    "step_flows": Role(("mass_flow",), output=True, per_step=True),
    "hold": Role(output=True),
    "sequence": Role(output=True),
    "run_demand": Role(output=True),
    "speed_demand": Role(("speed",), output=True),
    "step_demand": Role(output=True),
    "load_demand": Role(("percent",), output=True),
}


@dataclass(frozen=True, kw_only=True)
class OperatingRange:
    """Lowest and highest conditions that the unit is meant to meet. Pressures are absolute."""

    suction_pressure_pa: tuple[float, float]
    discharge_pressure_pa: tuple[float, float]
    suction_temperature_k: tuple[float, float] | None = None


@dataclass(frozen=True, kw_only=True)
class ReciprocatingUnit(Unit):
    type: ClassVar[str] = "reciprocating"

    compressor: Compressor
    atmospheric_pressure_pa: float = STANDARD_ATMOSPHERE_PA
    operating_range: OperatingRange | None = None

    def load_table(
        self,
        *,
        suction_pressure_pa: float,
        discharge_pressure_pa: float,
        suction_temperature_k: float,
        speed_rpm: float,
        ambient_temperature_k: float | None = None,
    ) -> LoadTable:
        """Power, flow and safety of every load step at these conditions. Pressures are absolute."""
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

    def not_checked(self) -> tuple[str, ...]:
        return not_checked(self.compressor)

    def summary(self, display: Display) -> list[tuple[str, str]]:
        machine = self.compressor
        throws = {cylinder.throw for cylinder in machine.cylinders}
        lines = [("Frame", f"stroke {display.text('diameter', machine.stroke_m)}, throws: {len(throws)}")]
        for number, stage in enumerate(machine.stages, 1):
            bores = ", ".join(display.number("diameter", cylinder.bore_m) for cylinder in stage.cylinders)
            lines.append((f"Stage {number}", f"bores {bores} {display.unit('diameter')}"))
        lines.append(("Load steps", str(len(machine.steps))))
        for label, kind, value in (
            ("Rated power", "power", machine.rated_power_w),
            ("Rated speed", "speed", machine.rated_speed_rpm),
            ("Minimum speed", "speed", machine.min_speed_rpm),
        ):
            if value is not None:
                lines.append((label, display.text(kind, value)))
        if span := self.operating_range:
            for label, (low, high) in (
                ("Suction range", span.suction_pressure_pa),
                ("Discharge range", span.discharge_pressure_pa),
            ):
                lines.append((label, f"{display.number('pressure', low)} to {display.text('pressure', high)}"))
        return lines


def read_unit(reader: Reader, unit_id: str, data: Mapping[str, Any]) -> ReciprocatingUnit | None:
    keys = reader.read(RecipKeys, data)
    check_step_names(reader, data)
    compressor = build_compressor(reader, keys) if keys else None
    operating_range = _range(reader.at("operating_range"), keys.operating_range) if keys else None
    steps = data.get("steps")
    tags = read_tags(reader.at("tags"), data.get("tags"), ROLES, len(steps) if isinstance(steps, list) else 1)
    if keys is None or compressor is None:
        return None
    return ReciprocatingUnit(
        id=unit_id,
        name=keys.name or unit_id,
        gas=reader.site.gas,
        tags=tags,
        compressor=compressor,
        atmospheric_pressure_pa=reader.site.basis.atmospheric_pressure_pa,
        operating_range=operating_range,
    )


def _range(reader: Reader, keys: RangeKeys | None) -> OperatingRange | None:
    if keys is None:
        return None
    for key, ends in keys:
        if ends is not None and ends[0] >= ends[1]:
            reader.at(key).report("The first value is not below the second. Give the lowest, then the highest.")
    if keys.discharge_pressure[1] <= keys.suction_pressure[0]:
        reader.at("discharge_pressure").report("This lies wholly below the suction range. Check both ranges.")
    return OperatingRange(
        suction_pressure_pa=keys.suction_pressure,
        discharge_pressure_pa=keys.discharge_pressure,
        suction_temperature_k=keys.suction_temperature,
    )
