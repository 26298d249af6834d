"""The `[dispatch]` section: prices, run and rest times, and flow control for units that share two headers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated

from pydantic import Field, PlainValidator, StrictBool, StrictInt

from app.engines.dispatch import Candidate, CentrifugalMachine, Prices, RecipMachine
from app.engines.dispatch.flow_control import FlowSettings
from app.engines.dispatch.sequencer import UnitTimes
from app.errors import InputError
from app.station.centrifugal.unit import CentrifugalUnit
from app.station.links.tag_keys import TagRole, read_tags
from app.station.links.tags import TagMap
from app.station.measures.display import Display
from app.station.measures.spellings import ambiguity_of
from app.station.recip.unit import ReciprocatingUnit
from app.station.schema.fields import Duration, Id, Pressure, Share, Text, choice, like, number, plain_number, quantity
from app.station.schema.problems import suggest
from app.station.schema.reader import Reader, Schema
from app.station.section import Section
from app.station.sections.facility import facility_of
from app.station.station import Station

FleetUnit = ReciprocatingUnit | CentrifugalUnit

ROLES = {
    "suction_pressure": TagRole(("pressure",), required=True),
    "discharge_pressure": TagRole(("pressure",), required=True),
    "suction_temperature": TagRole(("temperature",), required=True),
    "flow": TagRole(("mass_flow",)),
    "ambient_temperature": TagRole(("temperature",)),
    "in_control": TagRole(output=True),
    "sequence": TagRole(output=True),
    "watchdog": TagRole(output=True),
}
_DEMANDS = {
    ReciprocatingUnit.type: ("run_demand", "speed_demand", "step_demand", "load_demand"),
    CentrifugalUnit.type: ("run_demand", "speed_demand"),
}
_THERM_J = 1.05505585262e8
_PRICED_BY_J = {
    "kbtu": _THERM_J / 100,
    "mmbtu": 10 * _THERM_J,
    "dth": 10 * _THERM_J,
    "therm": _THERM_J,
    "gj": 1e9,
    "mj": 1e6,
    "mwh": 3.6e9,
    "kwh": 3.6e6,
}


def _price_per_j(written: object) -> float:
    amount, slash, per = str(written).replace(" per ", "/").partition("/")
    if not slash:
        raise InputError('A price is for an amount of energy. Write it like "3.50 / MMBtu" or "0.09 / kWh".')
    price = plain_number(amount.strip().strip("$€£").strip())
    if price <= 0:
        raise InputError(f'"{written}" cannot be right. Give a price above zero.')
    if ambiguity := ambiguity_of(per.strip()):
        raise InputError(ambiguity)
    if per.strip().lower() not in _PRICED_BY_J:
        raise InputError(f'"{per.strip()}" is not an amount of energy. Use MMBtu, Dth, therm, GJ, MJ, MWh or kWh.')
    return price / _PRICED_BY_J[per.strip().lower()]


_Price = Annotated[float, PlainValidator(_price_per_j), like('"3.50 / MMBtu"')]
_Time = Annotated[float, quantity("time")]


class _StartKeys(Schema):
    min_run: Duration | None = None
    min_rest: Duration | None = None
    start_timeout: _Time | None = None
    starts_per_hour: Annotated[StrictInt, Field(ge=1, le=3600)] | None = None
    start_cost: Annotated[float, number("not_negative")] | None = None


class _FlowKeys(Schema):
    deadband: Share = FlowSettings.deadband
    wait: _Time = FlowSettings.wait_s
    add_after: Duration = FlowSettings.add_after_s
    remove_after: Duration = FlowSettings.remove_after_s
    min_load: Share = FlowSettings.min_load
    sharing: Annotated[str, choice("equal", "swing")] = "equal"
    stop_last_unit: StrictBool = False
    max_discharge_pressure: Pressure | None = None
    min_suction_pressure: Pressure | None = None


class DispatchKeys(_StartKeys):
    units: Annotated[list[Id], Field(min_length=1)] | None = None
    advise: StrictBool = True
    every: _Time = 60.0
    threshold: Share = 0.01
    max_load: Share = 1.0
    currency: Text = "USD"
    fuel_price: _Price | None = None
    electricity_price: _Price | None = None
    horizon: _Time = Prices.horizon_s
    unit: dict[str, _StartKeys] = Field(default_factory=dict)
    flow_control: _FlowKeys = Field(default_factory=_FlowKeys)
    tags: object = None


@dataclass(frozen=True, kw_only=True)
class Dispatch(Section):
    units: Mapping[str, FleetUnit]
    """In the order in which flow control starts them."""
    advise: bool = True
    every_s: float = 60.0
    threshold: float = 0.01
    max_load: float = 1.0
    currency: str = "USD"
    prices: Prices = field(default_factory=Prices)
    start_costs: Mapping[str, float] = field(default_factory=dict)
    times: Mapping[str, UnitTimes] = field(default_factory=dict)
    flow: FlowSettings = field(default_factory=FlowSettings)
    tags: TagMap = field(default_factory=TagMap)

    def tag_maps(self) -> Mapping[str, TagMap]:
        return {"tags": self.tags}

    def summary(self, display: Display) -> list[tuple[str, str]]:
        priced = self.prices.fuel_per_j or self.prices.electricity_per_j
        return [
            ("Units", ", ".join(self.units)),
            ("Prices", f"in {self.currency}" if priced else "none"),
            ("Highest load", display.text("percent", self.max_load)),
            ("Advice changes for", f"a saving above {display.text('percent', self.threshold)}"),
        ]

    def candidate(self, unit_id: str) -> Candidate:
        """The unit as the file describes it: standing, and free to start. It must not lack anything."""
        unit = self.units[unit_id]
        machine: RecipMachine | CentrifugalMachine
        if isinstance(unit, ReciprocatingUnit):
            highest_rpm = unit.compressor.rated_speed_rpm
            assert highest_rpm
            machine = RecipMachine(
                load_table=unit.load_table,
                load_tables=unit.load_tables,
                specific_gravity=unit.gas.specific_gravity,
                min_speed_rpm=unit.compressor.min_speed_rpm or highest_rpm,
                max_speed_rpm=highest_rpm,
                max_load=self.max_load,
            )
        else:
            assert unit.map
            machine = CentrifugalMachine(
                map=unit.map,
                gas=unit.gas,
                losses=unit.losses,
                min_speed_rpm=unit.speed_range_rpm[0],
                max_speed_rpm=unit.speed_range_rpm[1],
                control_margin=unit.control_margin,
                available_power_w=unit.available_power_w,
                max_load=self.max_load,
            )
        return Candidate(id=unit_id, machine=machine, driver=unit.driver, start_cost=self.start_costs.get(unit_id, 0.0))


def dispatch_of(station: Station) -> Dispatch | None:
    section = station.sections.get("dispatch")
    return section if isinstance(section, Dispatch) else None


def fleet_units(station: Station) -> dict[str, FleetUnit]:
    return {unit.id: unit for unit in station.units.values() if isinstance(unit, FleetUnit)}


def lacks(unit: FleetUnit) -> str:
    """What the file must add before the unit can be dispatched, or ""."""
    if isinstance(unit, ReciprocatingUnit):
        return "" if unit.compressor.rated_speed_rpm else "a rated_speed"
    if not unit.is_plain:
        return "to be one section that is set by its speed"
    return "" if unit.map else "a map"


def other_streams(unit: FleetUnit) -> str:
    """Why the unit can never be dispatched, or "". A plan weighs one stream, and would stop or slow the others."""
    if not isinstance(unit, ReciprocatingUnit):
        return ""
    if unit.compressor.services:
        return "its speed and its stops also act on another service"
    has_sidestream = any(stage.sidestream for stage in unit.compressor.stages)
    return "its speed and its stops also act on a sidestream" if has_sidestream else ""


def cannot_command(station: Station, dispatch: Dispatch) -> str:
    """Why dispatch may only advise here, or "". A unit's demand tags have one writer, and the facility comes first."""
    facility = facility_of(station)
    if facility and facility.tags.link and (shared := [unit for unit in dispatch.units if unit in facility.units]):
        return f"The facility writes the demands of {', '.join(shared)}, so dispatch only advises."
    if "watchdog" not in dispatch.tags:
        return "[dispatch.tags] maps no watchdog, so dispatch only advises."
    if not station.links[dispatch.tags.link or ""].write:
        return "The link is read-only, so dispatch only advises."
    return ""


def read_section(reader: Reader, data: object, station: Station) -> Dispatch | None:
    keys = reader.read(DispatchKeys, data)
    tags = read_tags(reader.at("tags"), data.get("tags") if isinstance(data, dict) else None, ROLES)
    # A unit with mistakes of its own is missing from the station, and has been reported already.
    if keys is None or any(problem.key.startswith("units.") for problem in reader.context.problems):
        return None
    units = _units(reader, keys, station, tags)
    _check_prices(reader, keys, units)
    flow = keys.flow_control
    reader.at("flow_control").check_order(flow, "min_suction_pressure", "max_discharge_pressure")
    if flow.min_load >= keys.max_load:
        reader.at("flow_control", "min_load").report("This is not below max_load. Lower it, or raise max_load.")
    starts = {
        unit: keys.model_dump(include=set(_StartKeys.model_fields), exclude_none=True)
        | (keys.unit[unit].model_dump(exclude_none=True) if unit in keys.unit else {})
        for unit in units
    }
    return Dispatch(
        units=units,
        advise=keys.advise,
        every_s=keys.every,
        threshold=keys.threshold,
        max_load=keys.max_load,
        currency=keys.currency,
        prices=Prices(fuel_per_j=keys.fuel_price, electricity_per_j=keys.electricity_price, horizon_s=keys.horizon),
        start_costs={unit: given.get("start_cost", 0.0) for unit, given in starts.items()},
        times={
            unit: UnitTimes(
                min_run_s=given.get("min_run", UnitTimes.min_run_s),
                min_rest_s=given.get("min_rest", UnitTimes.min_rest_s),
                start_timeout_s=given.get("start_timeout", UnitTimes.start_timeout_s),
                starts_per_hour=given.get("starts_per_hour", UnitTimes.starts_per_hour),
            )
            for unit, given in starts.items()
        },
        flow=FlowSettings(
            deadband=flow.deadband,
            wait_s=flow.wait,
            add_after_s=flow.add_after,
            remove_after_s=flow.remove_after,
            min_load=flow.min_load,
            swing=flow.sharing == "swing",
            stop_last_unit=flow.stop_last_unit,
            max_discharge_pressure_pa=flow.max_discharge_pressure,
            min_suction_pressure_pa=flow.min_suction_pressure,
        ),
        tags=tags,
    )


def _units(reader: Reader, keys: DispatchKeys, station: Station, tags: TagMap) -> dict[str, FleetUnit]:
    known = fleet_units(station)
    if not known:
        reader.report("Dispatch needs a reciprocating or centrifugal unit. Add one, or remove the section.")
        return {}
    for unit_id in keys.units or ():
        if unit_id not in known:
            reader.at("units").report(f'There is no unit "{unit_id}" to dispatch. {suggest(unit_id, known)}')
    units = {unit_id: known[unit_id] for unit_id in keys.units or known if unit_id in known}
    for unit_id in keys.unit:
        if unit_id not in units:
            reader.at("unit", unit_id).report(f"This is not a dispatched unit. {suggest(unit_id, units)}")
    commands = "watchdog" in tags
    if commands and "in_control" not in tags:
        reader.at("tags", "in_control").report(
            "With a watchdog, the PLC must be told when to follow. Add in_control = { node = 's=NAME' }."
        )
    for unit in units.values():
        if why := other_streams(unit):
            reader.at("units").report(f"{unit.id} cannot be dispatched: {why}. List the units without it.")
            continue
        missing = [lacks(unit)] if lacks(unit) else []
        if tags.link and not unit.tags.link:
            missing.append("its tags on a link")
        elif commands and unit.tags.link != tags.link:
            missing.append(f'its tags on the link "{tags.link}"')
        elif commands:
            missing += [f"the tag {role}" for role in _DEMANDS[unit.type] if role not in unit.tags]
        if missing:
            reader.at("units").report(f"{unit.id} needs {' and '.join(missing)}. Add that, or leave it out of units.")
    return units


def _check_prices(reader: Reader, keys: DispatchKeys, units: Mapping[str, FleetUnit]) -> None:
    if keys.fuel_price is None and keys.electricity_price is None:
        if keys.start_cost or any(each.start_cost for each in keys.unit.values()):
            reader.at("fuel_price").report('A start cost is weighed against energy. Add fuel_price = "3.50 / MMBtu".')
        return
    for key, burns in (("fuel_price", True), ("electricity_price", False)):
        users = [unit.id for unit in units.values() if unit.driver and unit.driver.burns_fuel == burns]
        if users and getattr(keys, key) is None:
            reader.at(key).report(f"This is needed to weigh {', '.join(users)} against the rest. Add it.")
