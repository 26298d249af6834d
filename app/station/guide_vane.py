"""A fixed-speed compressor whose flow is set by inlet guide vanes, as in a mine's compressor house."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from app.station.display import Display
from app.station.fields import Id, MassFlow, Power
from app.station.problems import suggest
from app.station.reader import Reader
from app.station.station import Station
from app.station.tag_keys import Role, read_tags
from app.station.unit import Unit, UnitKeys

ROLES = {
    "running": Role(),
    "flow": Role(("mass_flow",)),
    "power": Role(("power",)),
    "discharge_pressure": Role(("pressure",)),
    "guide_vane": Role(("percent",)),
    "blow_off": Role(("percent",)),
}


class _GuideVaneKeys(UnitKeys):
    house: Id
    min_flow: MassFlow
    max_flow: MassFlow
    rated_power: Power | None = None


@dataclass(frozen=True, kw_only=True)
class GuideVaneUnit(Unit):
    type: ClassVar[str] = "guide_vane"

    house: str
    min_flow_kg_s: float
    max_flow_kg_s: float
    rated_power_w: float | None = None

    def summary(self, display: Display) -> list[tuple[str, str]]:
        flow = f"{display.number('mass_flow', self.min_flow_kg_s)} to {display.text('mass_flow', self.max_flow_kg_s)}"
        return [("House", self.house), ("Flow", flow)]

    def check_references(self, reader: Reader, station: Station) -> None:
        if station.network is not None and self.house not in station.network.nodes:
            mend = suggest(self.house, station.network.nodes)
            reader.at("house").report(f'The network has no node "{self.house}". {mend}')


def read_unit(reader: Reader, unit_id: str, data: Mapping[str, Any]) -> GuideVaneUnit | None:
    keys = reader.read(_GuideVaneKeys, data)
    tags = read_tags(reader.at("tags"), data.get("tags"), ROLES)
    if keys is None:
        return None
    reader.check_order(keys, "min_flow", "max_flow")
    return GuideVaneUnit(
        id=unit_id,
        name=keys.name or unit_id,
        gas=reader.site.gas,
        tags=tags,
        house=keys.house,
        min_flow_kg_s=keys.min_flow,
        max_flow_kg_s=keys.max_flow,
        rated_power_w=keys.rated_power,
    )
