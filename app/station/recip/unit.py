"""A reciprocating unit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

from app.engines.facility.driver import Driver
from app.engines.gas import COMPONENTS, Gas
from app.engines.plc.gas_band import gas_band
from app.engines.recip import Compressor, LoadTable, ServiceConditions, StepResult, load_table
from app.engines.recip.batch import Case, Point, load_tables
from app.engines.recip.compact import LoadTables
from app.engines.recip.frame import prepare
from app.engines.recip.table import not_checked
from app.errors import NotFoundError
from app.station.drivers import describe_driver, read_driver
from app.station.links.tag_keys import TagRole, read_tags
from app.station.links.tags import RANGE_ENDS, TagMap
from app.station.measures.display import Display
from app.station.measures.quantities import STANDARD_ATMOSPHERE_PA
from app.station.plc_state import STATE_ROLES
from app.station.recip.alternates import STANDARD, Alternate, read_alternates
from app.station.recip.descriptions import describe_service, describe_stage
from app.station.recip.keys import HOT_DISCHARGE_K, LARGEST_TRIM, RangeKeys, RecipKeys, build_compressor
from app.station.recip.stage_tags import check_service_tags, machine_roles
from app.station.recip.steps import check_step_names
from app.station.recip.streams import standard_factor
from app.station.schema.reader import Reader
from app.station.unit import Unit

GAS_ROLES = {f"gas_{component}": component for component in COMPONENTS}
GRAVITY_ROLE = "gas_specific_gravity"
_LEAST_USUAL_CLEARANCE = 0.01
ROLES = {
    "suction_pressure": TagRole(("pressure",), required=True),
    "discharge_pressure": TagRole(("pressure",), required=True),
    "suction_temperature": TagRole(("temperature",), required=True),
    "speed": TagRole(("speed",), required=True),
    "current_step": TagRole(required=True),
    "power": TagRole(("power",)),
    "flow": TagRole(("mass_flow",)),
    "fuel_flow": TagRole(("mass_flow",)),
    "discharge_temperature": TagRole(("temperature",)),
    "ambient_temperature": TagRole(("temperature",)),
    "step_loads": TagRole(("power",), required=True, output=True, per_step=True),
    "watchdog": TagRole(required=True, output=True),
    "step_flows": TagRole(("mass_flow",), output=True, per_step=True),
    "hold": TagRole(output=True),
    **dict.fromkeys(("next_step_up", "next_step_down", "table_step"), TagRole(output=True)),
    **{role: TagRole(("speed" if of == "speed" else "pressure",), output=True) for role, (of, _) in RANGE_ENDS.items()},
    "sequence": TagRole(output=True),
    "run_demand": TagRole(output=True),
    "speed_demand": TagRole(("speed",), output=True),
    "step_demand": TagRole(output=True),
    "load_demand": TagRole(("percent",), output=True),
    "fallback_ready": TagRole(),
    "fallback_version": TagRole(),
    **STATE_ROLES,
    **dict.fromkeys((*GAS_ROLES, GRAVITY_ROLE), TagRole()),
}


@dataclass(frozen=True, kw_only=True)
class OperatingRange:
    """Lowest and highest conditions that the unit is meant to meet. Pressures are absolute."""

    suction_pressure_pa: tuple[float, float]
    discharge_pressure_pa: tuple[float, float]
    suction_temperature_k: tuple[float, float] | None = None
    specific_gravity: tuple[float, float] | None = None  # the band of gas that the PLC's fallback is fitted over


@dataclass(frozen=True, kw_only=True)
class ReciprocatingUnit(Unit):
    type: ClassVar[str] = "reciprocating"

    compressor: Compressor
    atmospheric_pressure_pa: float = STANDARD_ATMOSPHERE_PA
    operating_range: OperatingRange | None = None
    driver: Driver | None = None
    alternates: Mapping[str, Alternate] = field(default_factory=dict)
    tuning_sets: tuple[str, ...] = (STANDARD,)
    trim_limit: float = LARGEST_TRIM
    discharge_temperature_margin_k: float = HOT_DISCHARGE_K

    @property
    def model_names(self) -> dict[str, str]:
        """What people call each model, by its id."""
        return {STANDARD: "Standard", **{key: alternate.name for key, alternate in self.alternates.items()}}

    def model(self, model_id: str) -> Compressor:
        """The unit's own machine for "standard", or else an alternate's."""
        if model_id not in self.model_names:
            known = ", ".join(self.model_names)
            raise NotFoundError(f'The station file gives {self.name} no model "{model_id}". Choose from {known}.')
        return self.compressor if model_id == STANDARD else self.alternates[model_id].compressor

    def load_table(
        self,
        *,
        suction_pressure_pa: float,
        discharge_pressure_pa: float,
        suction_temperature_k: float,
        speed_rpm: float,
        ambient_temperature_k: float | None = None,
        stage_suction_temperatures_k: Sequence[float | None] = (),
        services: Mapping[str, ServiceConditions] | None = None,
        sidestreams_kg_s: Mapping[int, float] | None = None,
    ) -> LoadTable:
        """Power, flow and safety of every load step at these conditions. Pressures are absolute.

        The last three replace the file's values: the suction temperatures of stage 2 and on, the lines of further
        services by name, and sidestreams by the number of the stage that they come before.
        """
        return load_table(
            self.compressor,
            self.gas,
            suction_pressure_pa=suction_pressure_pa,
            discharge_pressure_pa=discharge_pressure_pa,
            suction_temperature_k=suction_temperature_k,
            speed_rpm=speed_rpm,
            atmospheric_pressure_pa=self.atmospheric_pressure_pa,
            ambient_temperature_k=ambient_temperature_k,
            stage_suction_temperatures_k=stage_suction_temperatures_k,
            services=services,
            sidestreams_kg_s=sidestreams_kg_s,
        )

    def load_tables(self, points: Sequence[Point]) -> LoadTables:
        air_pa = self.atmospheric_pressure_pa
        return load_tables(self.compressor, [Case(self.gas, *point[:4], air_pa, point[4]) for point in points])

    def gas_of(self, service: str | None) -> Gas:
        """As the file gives it; None is the unit's own service."""
        return next((each.gas for each in self.compressor.services if each.name == service and each.gas), self.gas)

    def as_station_gas_kg_s(self, step: StepResult, index: int) -> float:
        """The flow of the stage with this index, as the mass of the station's gas that has its standard volume."""
        return step.stages[index].mass_flow_kg_s * standard_factor(self.compressor, self.gas, step.stages[index])

    def not_checked(self) -> tuple[str, ...]:
        return not_checked(self.compressor)

    def warnings(self) -> tuple[str, ...]:
        found = prepare(self.compressor).warnings.standing()
        suctions_pa = [service.suction_pressure_pa for service in self.compressor.services]
        suctions_pa += self.operating_range.suction_pressure_pa if self.operating_range else ()
        if any(pressure_pa < self.atmospheric_pressure_pa for pressure_pa in suctions_pa):
            found.append("Suction is meant to run under vacuum, so air can be drawn in")
        ends = ((each.throw, end) for each in self.compressor.cylinders for _, end in each.ends())
        if tight := sorted({throw for throw, end in ends if end.clearance_fraction < _LEAST_USUAL_CLEARANCE}):
            found.append(
                f"A clearance on throw {', '.join(map(str, tight))} is under 1 %. "
                "Check that a fraction, such as 0.18, was not given as a percentage"
            )
        return tuple(found)

    def summary(self, display: Display) -> list[tuple[str, str]]:
        machine = self.compressor
        throws = {cylinder.throw for cylinder in machine.cylinders}
        lines = [("Frame", f"stroke {display.text('diameter', machine.stroke_m)}, throws: {len(throws)}")]
        lines += [(f"Stage {n}", describe_stage(stage, display)) for n, stage in enumerate(machine.stages, 1)]
        lines += [(f"Service {each.name}", describe_service(each, display)) for each in machine.services]
        if machine.water_saturated:
            lines.append(("Water", "the gas is saturated at suction"))
        lines.append(("Load steps", str(len(machine.steps))))
        if self.driver:
            lines.append(("Driver", describe_driver(self.driver, display)))
        if self.alternates:
            lines.append(("Alternate models", ", ".join(self.alternates)))
        if len(self.tuning_sets) > 1:
            lines.append(("Tuning sets", ", ".join(self.tuning_sets)))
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
    roles = ROLES | machine_roles(compressor, data.get("tags"))
    tags = read_tags(reader.at("tags"), data.get("tags"), roles, len(steps) if isinstance(steps, list) else 1)
    _check_gas_tags(reader.at("tags"), tags)
    if keys is None or compressor is None:
        return None
    check_service_tags(reader.at("tags"), compressor, tags)
    if keys.trim_limit > LARGEST_TRIM + 1e-12:
        reader.at("trim_limit").report(f"This is too large. Make it at most {LARGEST_TRIM * 100:g} %.")
    driver = read_driver(reader.at("driver"), keys.driver, keys.rated_power)
    alternates = read_alternates(reader.at("alternates"), data, compressor)
    return ReciprocatingUnit(
        id=unit_id,
        name=keys.name or unit_id,
        gas=reader.context.gas,
        tags=tags,
        compressor=_driven(compressor, driver),
        driver=driver,
        atmospheric_pressure_pa=reader.context.basis.atmospheric_pressure_pa,
        operating_range=operating_range,
        alternates={key: replace(one, compressor=_driven(one.compressor, driver)) for key, one in alternates.items()},
        tuning_sets=tuple(dict.fromkeys((STANDARD, *keys.tuning_sets))),
        trim_limit=keys.trim_limit,
        discharge_temperature_margin_k=keys.discharge_temperature_margin,
    )


def _driven(compressor: Compressor, driver: Driver | None) -> Compressor:
    """With the lower of the two ratings, and the driver's derating unless the unit has a curve of its own."""
    if driver is None:
        return compressor
    rated_w = min(compressor.rated_power_w or driver.rated_power_w, driver.rated_power_w)
    curve = compressor.ambient_derating
    if not curve and driver.derate_per_k:
        # The engine carries the last slope on into greater heat.
        knee_k = driver.rated_ambient_k + (1 - rated_w / driver.rated_power_w) / driver.derate_per_k
        curve = ((knee_k, 1.0), (knee_k + 1, max(driver.available_power_w(knee_k + 1) / rated_w, 0.01)))
    return replace(compressor, rated_power_w=rated_w, ambient_derating=curve)


def _check_gas_tags(reader: Reader, tags: TagMap) -> None:
    if GRAVITY_ROLE in tags and not GAS_ROLES.keys().isdisjoint(tags):
        reader.at(GRAVITY_ROLE).report("This cannot stand beside tags of components. Map the gravity alone, or them.")


def _range(reader: Reader, keys: RangeKeys | None) -> OperatingRange | None:
    if keys is None:
        return None
    for key, ends in keys:
        if ends is not None and ends[0] >= ends[1]:
            reader.at(key).report("The first value is not below the second. Give the lowest, then the highest.")
    if keys.discharge_pressure[1] <= keys.suction_pressure[0]:
        reader.at("discharge_pressure").report("This lies wholly below the suction range. Check both ranges.")
    if keys.specific_gravity:
        with reader.at("specific_gravity").reporting():
            gas_band(reader.context.gas, keys.specific_gravity)
    return OperatingRange(
        suction_pressure_pa=keys.suction_pressure,
        discharge_pressure_pa=keys.discharge_pressure,
        suction_temperature_k=keys.suction_temperature,
        specific_gravity=keys.specific_gravity,
    )
