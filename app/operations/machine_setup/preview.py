"""A draft's reciprocating machine at conditions that its engineer chooses, before the file is whole."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from app.errors import InputError
from app.operations.setup.checking import Checked
from app.station import Station
from app.station.measures.display import Display
from app.station.measures.quantities import Basis, to_si
from app.station.recip.unit import ReciprocatingUnit, read_unit
from app.station.schema.reader import FileContext, Reader

_USUAL_SUCTION_K = 294.26  # 70 °F
_BARE_NUMBER = re.compile(r"[-+−]?[0-9.,][0-9.,' ]*")


class Condition(NamedTuple):
    name: str  # the load table's argument
    label: str
    kind: str


CONDITIONS = (
    Condition("suction_pressure_pa", "Suction pressure", "pressure"),
    Condition("discharge_pressure_pa", "Discharge pressure", "pressure"),
    Condition("suction_temperature_k", "Suction temperature", "temperature"),
    Condition("speed_rpm", "Speed", "speed"),
    Condition("ambient_temperature_k", "Ambient, if known", "temperature"),
)


@dataclass(frozen=True)
class Conditions:
    """Each is by the condition's name."""

    shown: dict[str, str]
    si: dict[str, float]
    errors: dict[str, str]

    @property
    def is_whole(self) -> bool:
        return not self.errors and all(each.name in self.si for each in CONDITIONS[:4])


def basis_of(station: Station) -> Basis:
    return Basis(station.atmospheric_pressure_pa, station.standard_density_kg_m3, station.normal_density_kg_m3)


def with_unit(typed: str, unit: str) -> str:
    typed = " ".join("".join(sign if sign.isprintable() else " " for sign in typed[:200]).split())
    return f"{typed} {unit}" if _BARE_NUMBER.fullmatch(typed) else typed


def read_machine(station: Station, machine: str, table: Mapping[str, Any], steps: object) -> ReciprocatingUnit | None:
    """With these steps, or one if None, and without what its steps do not depend on. None if it has a mistake."""
    keys = {key: value for key, value in table.items() if key not in ("tags", "alternates", "steps")}
    reader = Reader(FileContext(Path(), basis=basis_of(station), gas=station.gas), ("units", machine))
    unit = read_unit(reader, machine, keys if steps is None else keys | {"steps": steps})
    return None if reader.failed else unit


def has_site(checked: Checked) -> bool:
    """Air and one atmosphere stand in for a gas and a site that are wrong, and must not give figures."""
    keys = ("gas", "atmospheric_pressure", "base_pressure", "base_temperature")
    return checked.station is not None and not any(checked.under((key,)) for key in keys)


def conditions_of(unit: ReciprocatingUnit, notes: Mapping[str, Any], station: Station, display: Display) -> Conditions:
    """What was typed; or else the printout's, the middle of the operating range, 70 °F and the rated speed."""
    usual: dict[str, float | None] = {
        "suction_temperature_k": _USUAL_SUCTION_K,
        "speed_rpm": unit.compressor.rated_speed_rpm,
    }
    for each in CONDITIONS[:3]:
        if span := getattr(unit.operating_range, each.name, None):
            usual[each.name] = sum(span) / 2
    usual |= notes.get("conditions", {})
    found = Conditions({}, {}, {})
    for name, _, kind in CONDITIONS:
        typed = notes.get("typed_conditions", {}).get(name)
        if typed is None and usual.get(name):
            typed = display.text(kind, usual[name]).replace(",", "")
        found.shown[name] = (typed or "").removesuffix(f" {display.unit(kind)}")
        try:
            if typed:
                found.si[name] = to_si(typed, kind, basis_of(station))
        except InputError as error:
            found.errors[name] = str(error)
    if found.si.get("speed_rpm", 1) <= 0:
        found.errors["speed_rpm"] = "Give a speed above zero."
    return found
