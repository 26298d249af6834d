"""A centrifugal unit: its speeds, its map's files, and what a shutdown study needs."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, ClassVar

from app.station.display import Display
from app.station.fields import (
    Duration,
    ExistingFile,
    Length,
    Number,
    Power,
    Pressure,
    Speed,
    Temperature,
    Volume,
    quantity,
    unit_of,
)
from app.station.quantities import Conversion
from app.station.reader import Reader, Schema
from app.station.tag_keys import Role, read_tags
from app.station.unit import Unit, UnitKeys

ROLES = {
    "suction_pressure": Role(("pressure",), required=True),
    "discharge_pressure": Role(("pressure",), required=True),
    "suction_temperature": Role(("temperature",), required=True),
    "discharge_temperature": Role(("temperature",), required=True),
    "flow": Role(("mass_flow", "volume_flow"), required=True),
    "speed": Role(("speed",), required=True),
    "power": Role(("power",)),
    "ambient_temperature": Role(("temperature",)),
}


class _MapKeys(Schema):
    head: ExistingFile
    efficiency: ExistingFile
    flow_unit: Annotated[Conversion, unit_of("mass_flow", "volume_flow")]
    head_unit: Annotated[Conversion, unit_of("head")]
    suction_pressure: Pressure
    suction_temperature: Temperature


class _RecycleValveKeys(Schema):
    cv: Number
    port: Length | None = None
    delay: Duration = 0.0


class _CentrifugalKeys(UnitKeys):
    min_speed: Speed | None = None
    max_speed: Speed | None = None
    rated_power: Power | None = None
    inertia: Annotated[float, quantity("inertia")] | None = None
    driver_lag: Duration = 0.0
    suction_volume: Volume | None = None
    discharge_volume: Volume | None = None
    recycle_valve: _RecycleValveKeys | None = None
    map: _MapKeys | None = None


@dataclass(frozen=True, kw_only=True)
class MapSource:
    """Where a map's tables are, what their numbers measure, and the suction state that they were drawn for."""

    head: Path
    efficiency: Path
    flow_unit: Conversion
    head_unit: Conversion
    suction_pressure_pa: float
    suction_temperature_k: float


@dataclass(frozen=True, kw_only=True)
class RecycleValve:
    cv: float
    port_m: float | None
    delay_s: float


@dataclass(frozen=True, kw_only=True)
class CentrifugalUnit(Unit):
    type: ClassVar[str] = "centrifugal"

    min_speed_rpm: float | None = None
    max_speed_rpm: float | None = None
    rated_power_w: float | None = None
    inertia_kg_m2: float | None = None
    driver_lag_s: float = 0.0
    suction_volume_m3: float | None = None
    discharge_volume_m3: float | None = None
    recycle_valve: RecycleValve | None = None
    map: MapSource | None = None

    def summary(self, display: Display) -> list[tuple[str, str]]:
        files = dict.fromkeys((self.map.head.name, self.map.efficiency.name)) if self.map else ["none"]
        return [
            ("Speed", f"{display.number('speed', self.min_speed_rpm)} to {display.text('speed', self.max_speed_rpm)}"),
            ("Rated power", display.text("power", self.rated_power_w)),
            ("Map", ", ".join(files)),
        ]


def read_unit(reader: Reader, unit_id: str, data: Mapping[str, Any]) -> CentrifugalUnit | None:
    keys = reader.read(_CentrifugalKeys, data)
    tags = read_tags(reader.at("tags"), data.get("tags"), ROLES)
    if keys is None:
        return None
    reader.check_order(keys, "min_speed", "max_speed")
    valve = keys.recycle_valve
    return CentrifugalUnit(
        id=unit_id,
        name=keys.name or unit_id,
        gas=reader.site.gas,
        tags=tags,
        min_speed_rpm=keys.min_speed,
        max_speed_rpm=keys.max_speed,
        rated_power_w=keys.rated_power,
        inertia_kg_m2=keys.inertia,
        driver_lag_s=keys.driver_lag,
        suction_volume_m3=keys.suction_volume,
        discharge_volume_m3=keys.discharge_volume,
        recycle_valve=RecycleValve(cv=valve.cv, port_m=valve.port, delay_s=valve.delay) if valve else None,
        map=_map_source(keys.map) if keys.map else None,
    )


def _map_source(keys: _MapKeys) -> MapSource:
    return MapSource(
        head=keys.head,
        efficiency=keys.efficiency,
        flow_unit=keys.flow_unit,
        head_unit=keys.head_unit,
        suction_pressure_pa=keys.suction_pressure,
        suction_temperature_k=keys.suction_temperature,
    )
