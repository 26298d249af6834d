"""The `[facility]` section: centrifugal units in parallel, run as one station in a control mode."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from app.engines.facility import Limit, Limits, Mode
from app.engines.facility.equivalent_map import EquivalentMap, equivalent_map
from app.engines.facility.limits import setpoint_range
from app.engines.facility.settings import ControllerTuning, Pipelines
from app.errors import CrossheadError, InputError
from app.station.centrifugal.control import DEMAND_ROLES
from app.station.centrifugal.unit import CentrifugalUnit
from app.station.links.tag_keys import TagRole, read_tags
from app.station.links.tags import TagMap
from app.station.measures.display import Display
from app.station.measures.quantities import to_si
from app.station.schema.fields import (
    Id,
    Length,
    MassFlow,
    Number,
    Percent,
    Power,
    Pressure,
    PressureDifference,
    Share,
    Velocity,
    VolumeFlow,
    choice,
    plain_number,
    quantity,
)
from app.station.schema.problems import suggest
from app.station.schema.reader import Reader, Schema
from app.station.section import Section
from app.station.station import Station

_Time = Annotated[float, quantity("time")]

ROLES = {
    "inlet_pressure": TagRole(("pressure",), required=True),
    "outlet_pressure": TagRole(("pressure",), required=True),
    "inlet_temperature": TagRole(("temperature",), required=True),
    "flow": TagRole(("mass_flow", "volume_flow")),
    "mode": TagRole(output=True),
    "bypass_demand": TagRole(output=True),
    **{
        f"{mode}_setpoint": TagRole(() if mode.kind == "ratio" else (mode.kind,), output=True)
        for mode in Mode
        if mode.kind
    },
    "sequence": TagRole(output=True),
    "watchdog": TagRole(required=True, output=True),
}


class _LimitKeys(Schema):
    max_outlet_pressure: Pressure | None = None
    min_inlet_pressure: Pressure | None = None
    max_pressure_ratio: Number | None = None
    max_driver_power: Power | None = None
    max_flow: MassFlow | None = None
    max_volumetric_flow: VolumeFlow | None = None
    max_velocity: Velocity | None = None
    min_surge_margin: Share = 0.15
    min_choke_margin: Share = 0.03


class _RampKeys(Schema):
    inlet_pressure: PressureDifference | None = None
    outlet_pressure: PressureDifference | None = None
    pressure_ratio: Number | None = None
    pressure_difference: PressureDifference | None = None
    flow: MassFlow | None = None
    volumetric_flow: VolumeFlow | None = None
    velocity: Velocity | None = None
    shaft_power: Power | None = None
    driver_power: Power | None = None
    fuel: MassFlow | None = None
    speed: Percent = 0.3


class _PipelineKeys(Schema):
    flow: MassFlow
    supply_drop: PressureDifference
    delivery_drop: PressureDifference


class FacilityKeys(Schema):
    units: Annotated[list[Id], Field(min_length=1)] | None = None
    mode: Annotated[str, choice(*Mode)] | None = None
    setpoint: object = None
    diameter: Length | None = None
    start_ramp: _Time = 600.0
    start_timeout: _Time = 900.0
    speed_lag: _Time = 3.0
    pressure_reset: _Time = 60.0
    limits: _LimitKeys = Field(default_factory=_LimitKeys)
    ramp_per_minute: _RampKeys = Field(default_factory=_RampKeys)
    pipelines: _PipelineKeys | None = None
    tags: object = None


@dataclass(frozen=True, kw_only=True)
class FacilitySection(Section):
    units: Mapping[str, CentrifugalUnit]
    mode: Mode | None
    """With `setpoint_si`, what holds until somebody gives a command."""
    setpoint_si: float | None
    flow_area_m2: float | None
    limits: Limits
    tuning: ControllerTuning
    pipelines: Pipelines | None
    tags: TagMap

    def tag_maps(self) -> Mapping[str, TagMap]:
        return {"tags": self.tags}

    def summary(self, display: Display) -> list[tuple[str, str]]:
        mode = describe(self.mode, self.setpoint_si, display) if self.mode else "none until an operator gives one"
        return [
            ("Units", ", ".join(self.units)),
            ("First mode", mode),
            *((limit.label, display.text(limit_kind(limit), bound)) for limit, bound in self.limits.items()),
        ]

    def lacks(self, mode: Mode) -> str:
        """Why this station cannot be run in the mode, or ""."""
        drivers = [unit.driver for unit in self.units.values()]
        if mode is Mode.VELOCITY and not self.flow_area_m2:
            return "The velocity mode needs the inlet pipe's diameter in [facility]."
        if mode is Mode.FUEL and not all(driver and driver.burns_fuel and driver.part_load for driver in drivers):
            return "The fuel mode needs a driver that burns fuel, with a part-load curve, on every unit."
        if mode is Mode.BYPASS and self.tags.link and "bypass_demand" not in self.tags:
            return "The bypass mode needs a bypass_demand tag in [facility.tags]."
        return ""

    def check_setpoint(self, mode: Mode, setpoint_si: float | None, display: Display) -> None:
        """Raises InputError, with the allowed range, for what the limits forbid."""
        if cause := self.lacks(mode):
            raise InputError(cause)
        if mode.kind is None:
            return
        low, high = setpoint_range(mode, self.limits)
        kind = display_kind(mode)
        # The ends are shown rounded, and whoever types one in means it.
        slack = 0.5 * 10.0 ** -display.decimals(kind) / display.scale_offset(kind)[0]
        if setpoint_si is None or not max(low - slack, 0.0) < setpoint_si <= high + slack:
            ends = f"from {display.text(kind, low)} " + (f"to {display.text(kind, high)}" if high < math.inf else "up")
            wrong = (
                "needs a setpoint" if setpoint_si is None else f"of {display.text(kind, setpoint_si)} is not allowed"
            )
            raise InputError(f"{mode.label} {wrong}. The allowed range is {ends}.")


def facility_of(station: Station) -> FacilitySection | None:
    section = station.sections.get("facility")
    return section if isinstance(section, FacilitySection) else None


def equivalent_of(unit: CentrifugalUnit) -> EquivalentMap | None:
    """At the suction state that its first map was drawn for. None for a unit whose own map serves."""
    drawn = unit.map_source.suction if unit.map_source else None
    if unit.is_plain or drawn is None:
        return None
    return equivalent_map(unit.shaft, unit.gas, unit.gas.state(drawn.pressure_pa, drawn.temperature_k))


def display_kind(mode: Mode) -> str:
    """How a mode's quantity is shown. Gas is counted in standard volumes."""
    return "standard_flow" if mode.kind == "mass_flow" else mode.kind or "ratio"


def limit_kind(limit: Limit) -> str:
    if limit in (Limit.MIN_SPEED, Limit.MAX_SPEED):
        return "speed"
    return display_kind(limit.mode) if limit.mode else "percent"


def describe(mode: Mode, setpoint_si: float | None, display: Display) -> str:
    return f"{mode.label} {display.text(display_kind(mode), setpoint_si)}" if mode.kind else mode.label


def read_section(reader: Reader, data: object, station: Station) -> FacilitySection | None:
    keys = reader.read(FacilityKeys, data)
    tags = read_tags(reader.at("tags"), data.get("tags") if isinstance(data, dict) else None, ROLES)
    if keys is None:
        return None
    ramps, lines = keys.ramp_per_minute, keys.pipelines
    if not ramps.speed:
        reader.at("ramp_per_minute", "speed").report('The speed could never change. Give a share, such as "30 %".')
    facility = FacilitySection(
        units=_units(reader, keys, station, tags),
        mode=Mode(keys.mode) if keys.mode else None,
        setpoint_si=_setpoint(reader.at("setpoint"), keys),
        flow_area_m2=math.pi / 4 * keys.diameter**2 if keys.diameter else None,
        limits=_limits(reader, keys),
        tuning=ControllerTuning(
            ramps_si_s={Mode(name): rate / 60 for name, rate in ramps if rate and name != "speed"},
            speed_rate_per_s=ramps.speed / 60,
            start_ramp_s=keys.start_ramp,
            start_timeout_s=keys.start_timeout,
            speed_lag_s=keys.speed_lag,
            pressure_reset_s=keys.pressure_reset,
        ),
        pipelines=Pipelines(lines.flow, lines.supply_drop, lines.delivery_drop) if lines else None,
        tags=tags,
    )
    if facility.mode and not reader.failed:
        with reader.at("setpoint" if facility.mode.kind and not facility.lacks(facility.mode) else "mode").reporting():
            facility.check_setpoint(facility.mode, facility.setpoint_si, station.display())
    return facility


def _setpoint(reader: Reader, keys: FacilityKeys) -> float | None:
    if keys.setpoint is not None and keys.mode is None:
        reader.report('A setpoint needs its mode. Add one, such as mode = "outlet_pressure".')
    kind = Mode(keys.mode).kind if keys.mode else None
    if kind and keys.setpoint is not None:
        with reader.reporting():
            return plain_number(keys.setpoint) if kind == "ratio" else to_si(keys.setpoint, kind, reader.context.basis)
    return None


def _limits(reader: Reader, keys: FacilityKeys) -> Limits:
    given = keys.limits
    reader.at("limits").check_order(given, "min_inlet_pressure", "max_outlet_pressure")
    if given.max_pressure_ratio is not None and given.max_pressure_ratio <= 1:
        reader.at("limits", "max_pressure_ratio").report("A compressor raises the pressure. Give a ratio above 1.")
    if given.max_velocity and not keys.diameter:
        reader.at("diameter").report("A velocity limit needs the inlet pipe's bore. Add this key.")
    names = {"min_surge_margin": Limit.SURGE, "min_choke_margin": Limit.CHOKE}
    return {names.get(name) or Limit(name): bound for name, bound in given if bound is not None}


def _units(reader: Reader, keys: FacilityKeys, station: Station, tags: TagMap) -> dict[str, CentrifugalUnit]:
    known = station.units_of(CentrifugalUnit)
    # A unit with mistakes of its own is missing from the station, and has been reported already.
    broken = any(problem.key.startswith("units.") for problem in reader.context.problems)
    if not known and not broken:
        reader.report("A facility runs centrifugal units, and this station has none. Add one, or remove the section.")
    for unit_id in keys.units or ():
        if unit_id not in known and known and not broken:
            reader.at("units").report(f'There is no centrifugal unit "{unit_id}". {suggest(unit_id, known)}')
    units = {unit_id: known[unit_id] for unit_id in keys.units or known if unit_id in known}
    for unit in () if broken else units.values():
        roles = [*["vane_position"] * (unit.control == "guide_vanes"), DEMAND_ROLES[unit.control], "run_demand"]
        needs = {
            "a map": unit.sections,
            "the suction state of its map": unit.is_plain or (unit.map_source and unit.map_source.suction),
            "min_speed and max_speed": unit.control != "speed" or (unit.min_speed_rpm and unit.max_speed_rpm),
            "a driver or a rated_power": unit.driver or unit.rated_power_w,
            f'its tags on the link "{tags.link}"': tags.link in (None, unit.tags.link),
            f"the tags {', '.join(roles[:-1])} and run_demand": not tags.link or set(roles) <= set(unit.tags),
        }
        if missing := [need for need, given in needs.items() if not given]:
            reader.at("units").report(f"{unit.id} needs {', and '.join(missing)}. Add that, or leave it out of units.")
            continue
        try:
            equivalent_of(unit)
        except CrossheadError as error:
            reader.at("units").report(f"{unit.id} cannot be run in the station's modes. {error}")
    return units
