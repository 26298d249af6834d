"""The `[selector]` section: compressor houses, the shafts' daily schedules, the motor rules and the live tags."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, cast

from pydantic import Field, PlainValidator

from app.engines.selector import Rules
from app.engines.selector.schedule import Period, Schedule
from app.engines.selector.selection import MOST_MACHINES
from app.errors import InputError, NotFoundError
from app.station.centrifugal.guide_vane import GuideVaneUnit
from app.station.links.tag_keys import TagRole, read_tags
from app.station.links.tags import TagMap
from app.station.measures.display import Display
from app.station.network.gauges import display_at
from app.station.network.heights import under_atmosphere
from app.station.network.model import Network
from app.station.schema.fields import Duration, Id, Pressure, Share, Text, like, quantity
from app.station.schema.problems import suggest
from app.station.schema.reader import Reader, Schema
from app.station.section import Section
from app.station.station import Station

MOST_PERIODS = 96
ROLES = {"watchdog": TagRole(output=True), "sequence": TagRole(output=True), "following": TagRole()}
SHAFT_ROLES = {"pressure": TagRole(("pressure",)), "flow": TagRole(("mass_flow",))}
HOUSE_ROLES = {**SHAFT_ROLES, "machines": TagRole(output=True)}

_TIME = re.compile(r"(?i)([0-9]{1,2})(?:[:h]([0-9]{2})(?::00(?:\.0+)?)?)?\s*(?:([ap])\.?m\.?)?")
_LONGEST_LOOK_AHEAD_S = 4 * 3600


def parse_time_of_day(written: object) -> int:
    """Seconds after midnight, from "06:30", "6h30" or "6:30 pm"."""
    if found := _TIME.fullmatch(str(written).strip()):
        hour, minute, half = int(found[1]), int(found[2] or 0), (found[3] or "").lower()
        if minute < 60 and (1 <= hour <= 12 if half else found[2] and (hour < 24 or (hour, minute) == (24, 0))):
            return 3600 * (hour % 12 + 12 * (half == "p") if half else hour % 24) + 60 * minute
    raise InputError(f'"{str(written)[:40]}" is not a time of day. Write hours and minutes, such as "06:30".')


def time_of_day(seconds: float) -> str:
    return f"{int(seconds // 3600):02}:{int(seconds % 3600 // 60):02}"


def build_schedule(periods: list[Period], highest_pa: float, display: Display) -> Schedule:
    """`highest_pa` is the most that any house may deliver. `display` is that of the shaft's own height."""
    if not 0 < len(periods) <= MOST_PERIODS:
        raise InputError(f"A schedule has 1 to {MOST_PERIODS} periods, not {len(periods)}.")
    starts = [period.start_s for period in periods]
    for start_s, pressure_pa, _ in periods:
        if starts.count(start_s) > 1:
            raise InputError(f"Two periods start at {time_of_day(start_s)}. Remove one.")
        asked = f"The period from {time_of_day(start_s)} asks for {display.text('pressure', pressure_pa)}"
        if pressure_pa < display.atmospheric_pressure_pa * (1 - 1e-9):
            raise InputError(f"{asked}, which is below the atmosphere. Check the number and its unit.")
        # A node below its house gains pressure with depth, but not this much.
        if pressure_pa > 1.5 * highest_pa:
            raise InputError(f"{asked}, but no house delivers more than {display.text('pressure', highest_pa)}.")
    return Schedule(tuple(sorted(periods, key=lambda period: period.start_s)))


class _PeriodKeys(Schema):
    from_: Annotated[int, PlainValidator(parse_time_of_day), like('"06:00"')] = Field(alias="from")
    pressure: Pressure
    flow: Annotated[float, quantity("mass_flow", "not_negative")] | None = None


class _ShaftKeys(Schema):
    name: Text | None = None
    schedule: list[_PeriodKeys] | None = None
    tags: object = None


class _HouseKeys(Schema):
    name: Text | None = None
    fixed_pressure: Pressure | None = None
    min_pressure: Pressure | None = None
    max_pressure: Pressure | None = None
    fixed_priority: list[Id] | None = None
    tags: object = None


class SelectorKeys(Schema):
    pressure_margin: Annotated[float, quantity("pressure_difference", "not_negative")] = 10e3
    trim_offset: Annotated[float, quantity("pressure_difference")] = 15e3
    min_run: Duration = Rules.min_run_s
    min_rest: Duration = Rules.min_rest_s
    max_starts_per_hour: Annotated[int, Field(ge=1, le=60)] = Rules.max_starts_per_hour
    hysteresis: Share = Rules.hysteresis
    settle: Duration = Rules.settle_s
    look_ahead: Duration = Rules.look_ahead_s
    lead: Duration = Rules.lead_s
    leak_alarm: Share = 0.04
    houses: dict[Id, _HouseKeys] = Field(default_factory=dict)
    shafts: dict[Id, _ShaftKeys] = Field(default_factory=dict)
    tags: object = None


@dataclass(frozen=True, kw_only=True)
class House:
    name: str
    units: tuple[str, ...]
    """In the order of the file's fixed priority list."""
    fixed_pressure_pa: float
    limits_pa: tuple[float, float]
    tags: TagMap


@dataclass(frozen=True, kw_only=True)
class Shaft:
    name: str
    schedule: Schedule
    tags: TagMap


@dataclass(frozen=True, kw_only=True)
class Selector(Section):
    """Houses and shafts are keyed by their nodes' ids."""

    houses: Mapping[str, House]
    shafts: Mapping[str, Shaft]
    rules: Rules
    pressure_margin_pa: float
    trim_offset_pa: float
    leak_alarm: float
    tags: TagMap

    @property
    def places(self) -> Mapping[str, House | Shaft]:
        return {**self.houses, **self.shafts}

    @property
    def highest_pa(self) -> float:
        return max(house.limits_pa[1] for house in self.houses.values())

    def summary(self, display: Display) -> list[tuple[str, str]]:
        houses = "; ".join(f"{name} ({', '.join(house.units)})" for name, house in self.houses.items())
        return [("Houses", houses), ("Shafts", ", ".join(self.shafts))]

    def tag_maps(self) -> Mapping[str, TagMap]:
        houses = {f"houses.{name}.tags": house.tags for name, house in self.houses.items()}
        return {"tags": self.tags, **houses, **{f"shafts.{name}.tags": each.tags for name, each in self.shafts.items()}}


def selector_of(station: Station) -> Selector:
    if "selector" not in station.sections:
        raise NotFoundError(f"Station {station.id} has no compressor selector. Add a [selector] section to its file.")
    return cast(Selector, station.sections["selector"])


def read_section(reader: Reader, data: object, station: Station) -> Selector | None:
    keys = reader.read(SelectorKeys, data)
    top, network, units = Reader(reader.context), station.network, station.units_of(GuideVaneUnit)
    if station.timezone is None and not top.at("timezone").failed:
        top.at("timezone").report(
            'The selector\'s schedules need the local time. Add timezone = "Africa/Johannesburg".'
        )
    if keys is None or top.at("network").failed or top.at("units").failed:
        return None
    if network is None or not units:
        reader.report("The selector needs a [network], and units of the type guide_vane in its houses. Add them.")
        return None
    names = list(dict.fromkeys(unit.house for unit in units.values()))
    if not set(names) <= set(network.nodes):
        return None  # each unit reports its own house
    _check_places(reader, keys, network, names)
    houses = {
        name: _house(reader.at("houses", name), name, keys.houses.get(name, _HouseKeys()), station) for name in names
    }
    if reader.failed:
        return None
    highest_pa = max(house.limits_pa[1] for house in houses.values())
    for name in keys.shafts:
        here = under_atmosphere(reader.at("shafts", name), network.atmosphere_pa(name))
        keys.shafts[name] = here.read(_ShaftKeys, reader.table(data)["shafts"][name]) or keys.shafts[name]
    shafts = {
        name: _shaft(reader.at("shafts", name), name, keys.shafts.get(name, _ShaftKeys()), station, highest_pa)
        for name, node in network.nodes.items()
        if name in keys.shafts or (name not in houses and node.min_pressure_pa is not None)
    }
    if not shafts:
        reader.at("shafts").report("No node has a schedule or a min_pressure, so nothing sets the pressure. Add one.")
    rules = Rules(
        min_run_s=keys.min_run,
        min_rest_s=keys.min_rest,
        max_starts_per_hour=keys.max_starts_per_hour,
        hysteresis=keys.hysteresis,
        settle_s=keys.settle,
        look_ahead_s=keys.look_ahead,
        lead_s=keys.lead,
    )
    reader.check_order(keys, "lead", "look_ahead")
    if keys.look_ahead > _LONGEST_LOOK_AHEAD_S:
        reader.at("look_ahead").report("This is too long. Make it at most 4 h.")
    selector = Selector(
        houses=houses,
        shafts=shafts,
        rules=rules,
        pressure_margin_pa=keys.pressure_margin,
        trim_offset_pa=keys.trim_offset,
        leak_alarm=keys.leak_alarm,
        tags=read_tags(reader.at("tags"), keys.tags, ROLES),
    )
    return replace(selector, tags=_checked_link(reader, selector, units))


def _check_places(reader: Reader, keys: SelectorKeys, network: Network, houses: list[str]) -> None:
    for name in keys.houses.keys() - houses:
        reader.at("houses", name).report(f'No unit has house = "{name}". {suggest(name, houses)}')
    for name in keys.shafts:
        if name in houses:
            reader.at("shafts", name).report("This node is a compressor house. Give the shaft a node of its own.")
        elif name not in network.nodes:
            reader.at("shafts", name).report(f'The network has no node "{name}". {suggest(name, network.nodes)}')
    for name, node in network.nodes.items():
        if node.pressure_pa is not None and name not in houses:
            reader.report(f"Node {name} has a pressure but no machines. Give it a demand, or make it a house.")
        if node.demand_kg_s and name in houses:
            reader.report(f"House {name} has a demand. Move it to a node of its own.")


def _house(reader: Reader, name: str, keys: _HouseKeys, station: Station) -> House:
    assert station.network is not None
    units = [unit.id for unit in station.units_of(GuideVaneUnit).values() if unit.house == name]
    if len(units) > MOST_MACHINES:
        reader.report(f"A house may have {MOST_MACHINES} machines, not {len(units)}. Split it in two.")
    if keys.fixed_priority is not None and sorted(keys.fixed_priority) != sorted(units):
        reader.at("fixed_priority").report(f"This must name each of {', '.join(units)} once.")
    # A house's gauges and its machines' setpoints all read against the station's own atmosphere.
    node_pa = (station.network.nodes[name].pressure_pa or 0.0) - station.network.height_corrections_pa.get(name, 0.0)
    fixed_pa = keys.fixed_pressure or round(node_pa, 6)
    low_pa = keys.min_pressure or min(2 * station.atmospheric_pressure_pa, fixed_pa)
    high_pa = keys.max_pressure or fixed_pa
    if fixed_pa <= station.atmospheric_pressure_pa:
        reader.at("fixed_pressure").report("Give the pressure, above the atmosphere, of the controller's fixed list.")
    elif not station.atmospheric_pressure_pa < low_pa <= fixed_pa <= high_pa:
        reader.report("The order must be: the atmosphere, min_pressure, the fixed pressure, max_pressure.")
    return House(
        name=keys.name or name,
        units=tuple(keys.fixed_priority or units),
        fixed_pressure_pa=fixed_pa,
        limits_pa=(low_pa, high_pa),
        tags=read_tags(reader.at("tags"), keys.tags, HOUSE_ROLES),
    )


def _shaft(reader: Reader, name: str, keys: _ShaftKeys, station: Station, highest_pa: float) -> Shaft:
    assert station.network is not None
    least_pa = station.network.nodes[name].min_pressure_pa
    schedule = Schedule(())
    with reader.at("schedule").reporting():
        if keys.schedule is not None:
            periods = [Period(period.from_, period.pressure, period.flow) for period in keys.schedule]
        elif least_pa is not None:
            periods = [Period(0, least_pa)]
        else:
            raise InputError('This key is missing. Add schedule = [{ from = "06:00", pressure = "500 kPag" }].')
        schedule = build_schedule(periods, highest_pa, display_at(station.network, station.display(), name))
    reader = under_atmosphere(reader, station.network.atmosphere_pa(name))
    return Shaft(name=keys.name or name, schedule=schedule, tags=read_tags(reader.at("tags"), keys.tags, SHAFT_ROLES))


def _checked_link(reader: Reader, selector: Selector, units: Mapping[str, GuideVaneUnit]) -> TagMap:
    """The selector's own tags, on the one link that all its parts share. A watchdog needs the whole table mapped."""
    top = Reader(reader.context)
    parts = [
        *((top.at("units", name), unit.tags, ("running", "priority", "setpoint")) for name, unit in units.items()),
        *((reader.at("houses", name), each.tags, ("pressure", "machines")) for name, each in selector.houses.items()),
        *((reader.at("shafts", name), each.tags, ()) for name, each in selector.shafts.items()),
    ]
    link = selector.tags.link or next((tags.link for _, tags, _ in parts if tags.link), None)
    for place, tags, needed in parts:
        if tags.link not in (None, link):
            place.at("tags", "link").report(f'The selector reads and writes through one link. Use "{link}".')
        if "watchdog" in selector.tags:
            for role in needed:
                if not (role in tags and tags[role].nodes) and not place.at("tags").failed:
                    place.at("tags").report(f"The selector has a watchdog, so these need nodes: {', '.join(needed)}.")
        elif tags.output_nodes and not reader.at("tags").failed:
            reader.at("tags").report(f"{place.key} has outputs, which are written only under a watchdog. Add one.")
    return TagMap(link, selector.tags.by_role)
