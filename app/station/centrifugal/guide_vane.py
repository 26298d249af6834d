"""A fixed-speed compressor whose flow is set by inlet guide vanes, as in a mine's compressor house."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any, ClassVar

from pydantic import Field

from app.engines.selector import Machine
from app.errors import NotFoundError
from app.station.links.tag_keys import TagRole, read_tags
from app.station.measures.display import Display
from app.station.plc_state import STATE_ROLES
from app.station.schema.fields import Id, MassFlow, Power, Pressure
from app.station.schema.problems import suggest
from app.station.schema.reader import Reader, Schema
from app.station.station import Station
from app.station.unit import Unit, UnitKeys

ROLES = {
    "running": TagRole(),
    **STATE_ROLES,
    "flow": TagRole(("mass_flow",)),
    "power": TagRole(("power",)),
    "discharge_pressure": TagRole(("pressure",)),
    "guide_vane": TagRole(("percent",)),
    "blow_off": TagRole(("percent",)),
    "priority": TagRole(output=True),
    "fixed_priority": TagRole(output=True),
    "setpoint": TagRole(("pressure",), output=True),
}


class _PowerPoint(Schema):
    flow: MassFlow
    power: Power


class GuideVaneKeys(UnitKeys):
    house: Id
    min_flow: MassFlow
    max_flow: MassFlow
    rated_power: Power | None = None
    rated_pressure: Pressure | None = None
    power_curve: Annotated[list[_PowerPoint], Field(max_length=50)] | None = None


@dataclass(frozen=True, kw_only=True)
class GuideVaneUnit(Unit):
    type: ClassVar[str] = "guide_vane"

    house: str
    machine: Machine
    rated_power_w: float | None = None

    @property
    def min_flow_kg_s(self) -> float:
        return self.machine.min_flow_kg_s

    @property
    def max_flow_kg_s(self) -> float:
        return self.machine.max_flow_kg_s

    def summary(self, display: Display) -> list[tuple[str, str]]:
        flow = f"{display.number('mass_flow', self.min_flow_kg_s)} to {display.text('mass_flow', self.max_flow_kg_s)}"
        points = len(self.machine.power_curve)
        return [("House", self.house), ("Flow", flow), ("Power curve", f"{points} points" if points else "none")]


def check_house(reader: Reader, unit: GuideVaneUnit, station: Station) -> None:
    if station.network is not None and unit.house not in station.network.nodes:
        mend = suggest(unit.house, station.network.nodes)
        reader.at("house").report(f'The network has no node "{unit.house}". {mend}')


def house_units(station: Station, house: str) -> list[GuideVaneUnit]:
    """The machines of one house, in the file's order."""
    units = station.units_of(GuideVaneUnit).values()
    if found := [unit for unit in units if unit.house == house]:
        return found
    houses = list(dict.fromkeys(unit.house for unit in units))
    mend = suggest(house, houses) if houses else "It has no unit of the type guide_vane."
    raise NotFoundError(f'Station {station.id} has no compressor house "{house}". {mend}')


def read_unit(reader: Reader, unit_id: str, data: Mapping[str, Any]) -> GuideVaneUnit | None:
    keys = reader.read(GuideVaneKeys, data)
    tags = read_tags(reader.at("tags"), data.get("tags"), ROLES)
    if keys is None:
        return None
    reader.check_order(keys, "min_flow", "max_flow")
    power_curve = tuple(sorted((point.flow, point.power) for point in keys.power_curve or ()))
    if keys.power_curve is not None:
        _check_power_curve(reader.at("power_curve"), power_curve)
    ratio = None
    if keys.rated_pressure is not None:
        ratio = keys.rated_pressure / (reader.context.basis.atmospheric_pressure_pa)
        if ratio < 1.1:
            reader.at("rated_pressure").report("This is hardly above the atmosphere. Give the discharge pressure.")
    return GuideVaneUnit(
        id=unit_id,
        name=keys.name or unit_id,
        gas=reader.context.gas,
        tags=tags,
        house=keys.house,
        machine=Machine(unit_id, ((0.0, keys.min_flow), (1.0, keys.max_flow)), power_curve, ratio),
        rated_power_w=keys.rated_power,
    )


def _check_power_curve(reader: Reader, curve: tuple[tuple[float, float], ...]) -> None:
    if len(curve) < 2:
        reader.report("A curve needs two points or more. Give the power at min_flow and at max_flow.")
    elif any(low[0] == high[0] for low, high in pairwise(curve)):
        reader.report("Two points have the same flow. Remove one.")
    elif curve[-1][1] < curve[0][1]:
        reader.report("The power falls as the flow rises. Check the order of the powers.")
