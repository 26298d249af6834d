"""A station as the rest of the program sees it: validated, in SI, with absolute pressures."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar, cast

from app.engines.gas import Gas
from app.errors import InputError, NotFoundError
from app.station.links.link import Link
from app.station.links.tags import TagMap
from app.station.measures.display import Display, System
from app.station.measures.quantities import Basis
from app.station.network.model import Network
from app.station.section import Section
from app.station.tables.named import whole_digest_of
from app.station.unit import Unit

UnitT = TypeVar("UnitT", bound=Unit)


@dataclass(frozen=True, kw_only=True)
class Station:
    id: str
    name: str
    path: Path
    digest: str = ""
    """Of the text that it was read from."""
    table_digests: Mapping[str, str] = field(default_factory=dict)
    """Of the maps and other tables that the text names, by their paths in it."""
    display_units: System
    timezone: str | None = None
    atmospheric_pressure_pa: float
    base_pressure_pa: float
    base_temperature_k: float
    standard_density_kg_m3: float
    normal_density_kg_m3: float | None = None
    gas: Gas
    links: Mapping[str, Link] = field(default_factory=dict)
    units: Mapping[str, Unit] = field(default_factory=dict)
    sections: Mapping[str, Section] = field(default_factory=dict)
    """The optional top-level sections that the file has, by key."""

    @property
    def whole_digest(self) -> str:
        """Changes with the text and with each table."""
        return whole_digest_of(self.digest, self.table_digests)

    @property
    def network(self) -> Network | None:
        return cast(Network | None, self.sections.get("network"))

    @property
    def basis(self) -> Basis:
        """What `quantities` needs to read a gauge pressure or a standard flow typed for this station."""
        return Basis(self.atmospheric_pressure_pa, self.standard_density_kg_m3, self.normal_density_kg_m3)

    def tag_maps(self) -> dict[str, TagMap]:
        """Every tag table, by its dotted key in the file."""
        maps = {f"units.{unit.id}.tags": unit.tags for unit in self.units.values()}
        for name, section in self.sections.items():
            maps |= {f"{name}.{key}": tags for key, tags in section.tag_maps().items()}
        return maps

    def display(self, system: System | None = None) -> Display:
        return Display(system or self.display_units, self.atmospheric_pressure_pa, self.standard_density_kg_m3)

    def units_of(self, kind: type[UnitT]) -> dict[str, UnitT]:
        """The units of one kind by id, in the file's order."""
        return {unit.id: unit for unit in self.units.values() if isinstance(unit, kind)}

    def unit(self, unit_id: str, kind: type[UnitT]) -> UnitT:
        """The unit with this id, which must be of this kind."""
        unit = self.units.get(unit_id)
        if isinstance(unit, kind):
            return unit
        fitting = ", ".join(self.units_of(kind))
        mend = f"Choose one of {fitting}." if fitting else "The station has no unit of the kind needed."
        if unit is None:
            raise NotFoundError(f'Station {self.id} has no unit "{unit_id}". {mend}')
        raise InputError(f"Unit {unit_id} is a {unit.type} unit, but this needs a {kind.type} one. {mend}")
