"""The form for a station's general keys and its gas."""

import math
import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from app.engines.gas import COMPONENTS
from app.engines.gas.typical import KINDS
from app.errors import InputError
from app.operations.setup.drafts import Edit
from app.operations.setup.fields import Field, fill
from app.operations.setup.pasted_analysis import read_analysis
from app.operations.setup.station_text import StationText
from app.station.composition import amount_of, component_named, gravity_key
from app.station.measures.display import Display
from app.station.measures.quantities import STANDARD_ATMOSPHERE_PA, Basis, to_si

GAS_FORMS = {"analysis": "Analysis", "gravity": "Specific gravity only", "air": "Air"}

NAME = Field(("name",), "Name", placeholder="Ridge Station")
ID = Field(("id",), "Id", help="For addresses. It is fixed once the station is added.")
UNITS = Field(
    ("display_units",),
    "Units",
    choices=[("us", "US field units"), ("metric", "Metric")],
    placeholder="Default (metric)",
)
TIME_ZONE = Field(("timezone",), "Time zone", help="For shifts and reports, such as America/Chicago.")
# The file has no such key: it is kept in the draft's notes, and gives the atmospheric pressure.
ELEVATION = Field(("elevation",), "Elevation", units=("ft", "m"), help="Above sea level. It fills in the pressure.")
ATMOSPHERE = Field(
    ("atmospheric_pressure",),
    "Atmospheric pressure",
    units=("psia", "kPaa"),
    help="Added to each gauge reading. Left empty, that at sea level.",
)
BASE = (
    Field(("base_pressure",), "Base pressure", units=("psia", "kPaa"), help="Of standard volumes. Left empty, 1 atm."),
    Field(("base_temperature",), "Base temperature", units=("degF", "degC"), help="Left empty, 60 °F or 15 °C."),
)

_USUAL = ("methane", "ethane", "propane", "isobutane", "n_butane", "isopentane", "n_pentane", "n_hexane")
_USUAL_OTHERS = ("nitrogen", "carbon_dioxide", "hydrogen_sulfide", "water")


def standard_pressure_pa(elevation_m: float) -> float:
    """p = 101325 Pa (1 - 2.25577e-5 h/m)^5.25588, the troposphere of the U.S. Standard Atmosphere, 1976.

    >>> round(standard_pressure_pa(1000.0), -1)
    89870.0
    """
    if not -5000 <= elevation_m <= 7000:
        raise InputError(
            "This is not between 5,000 m below sea level and 7,000 m above. Check the number and its unit."
        )
    return float(STANDARD_ATMOSPHERE_PA * (1 - 2.25577e-5 * elevation_m) ** 5.25588)


def elevation_of(file: StationText, notes: Mapping[str, Any]) -> tuple[StationText, str]:
    """A file in which `ELEVATION` finds its value, and what is wrong with that."""
    holder, written = StationText(""), notes.get("elevation")
    holder.set(UNITS.path, "us" if _is_us(file) else "metric")
    holder.set(ELEVATION.path, written)
    try:
        if written is not None:
            standard_pressure_pa(to_si(written, "length", Basis()))
    except InputError as error:
        return holder, str(error)
    return holder, ""


def gas_form_of(file: StationText, notes: Mapping[str, Any]) -> str:
    gas = file.get(("gas",))
    if isinstance(gas, str):
        return "air" if gas.strip().lower() == "air" else "analysis"
    if isinstance(gas, dict) and gas:
        return "gravity" if gravity_key(gas) or "kind" in gas else "analysis"
    return "gravity" if notes.get("gas_form") == "gravity" else "analysis"


def chosen_gas_form(saved: str, form: Mapping[str, Any]) -> str:
    """A choice that the person left alone does not undo somebody else's."""
    posted = str(form.get("gas_form"))
    return posted if posted in GAS_FORMS and posted != form.get("was.gas_form") else saved


def gravity_fields(file: StationText) -> list[Field]:
    kinds = [(name, name.replace("_", " ").capitalize()) for name in KINDS]
    meanings = " ".join(f"{label}: {KINDS[name].description}." for name, label in kinds)
    return [
        Field(("gas", gravity_key(_gas(file)) or "specific_gravity"), "Specific gravity", "number", help="Air is 1."),
        Field(("gas", "kind"), "Kind of gas", choices=kinds, placeholder="Default (processed)", help=meanings),
    ]


def analysis_fields(file: StationText, notes: Mapping[str, Any]) -> tuple[list[Field], list[Field]]:
    """Those always shown, and the rare ones. Each has the name under which the file has it, such as C1."""
    is_in_file = gas_form_of(file, notes) == "analysis"
    given = list(_gas(file) if is_in_file else notes.get("gas_set_aside", {}).get("analysis", ()))
    keys = {named[0]: key for key in reversed(given) if (named := component_named(key)) and not named[1]}

    def field(component: str) -> Field:
        label = f"n-{component[2:].title()}" if component[:2] == "n_" else component.replace("_", " ").capitalize()
        return Field(("gas", keys.get(component, component)), label, "number")

    usual = [*_USUAL, *_USUAL_OTHERS]
    rare = [component for component in COMPONENTS if component not in usual]
    others = [Field(("gas", key), key, "number") for key in given if key not in keys.values()]
    shown = [*map(field, usual), *(field(component) for component in rare if component in keys), *others]
    return shown, [field(component) for component in rare if component not in keys]


def analysis_sum(file: StationText) -> float:
    total = 0.0
    for written in _gas(file).values():
        with suppress(InputError):
            total += amount_of(written)
    return total


def save_site(edit: Edit, form: Mapping[str, Any], *, is_new: bool) -> None:
    file = edit.file
    name, elevation = file.get(NAME.path), ELEVATION.changed_to(elevation_of(file, edit.notes)[0], form)
    follows_name = file.get(ID.path) == _id_for(name) and not ID.changed_to(file, form)
    if ATMOSPHERE.changed_to(file, form) and not elevation:
        edit.notes.pop("elevation", None)
    fill(file, [NAME, *([ID] if is_new else []), UNITS, TIME_ZONE, ATMOSPHERE, *BASE], form)
    if is_new and (follows_name or file.get(ID.path) is None):
        file.set(ID.path, _id_for(file.get(NAME.path)))
    if elevation:
        edit.notes["elevation"] = elevation[0]
        with suppress(InputError):  # it shows beside the field
            pressure_pa = standard_pressure_pa(to_si(elevation[0], "length", Basis()))
            psia = Display("us", STANDARD_ATMOSPHERE_PA, 1.0).text("absolute_pressure", pressure_pa)
            file.set(ATMOSPHERE.path, psia if _is_us(file) else f"{pressure_pa / 1e3:.2f} kPaa")
    _save_gas(edit, form)


def _save_gas(edit: Edit, form: Mapping[str, Any]) -> None:
    file, pasted = edit.file, str(form.get("pasted", "")).strip()
    before = gas_form_of(file, edit.notes)
    chosen = "analysis" if pasted else chosen_gas_form(before, form)
    if chosen != before:
        # So that a look at another choice loses nothing.
        set_aside = edit.notes.setdefault("gas_set_aside", {})
        set_aside[before] = {key: value for key, value in _gas(file).items() if _fits_json(value)}
        file.set(("gas",), "air" if chosen == "air" else set_aside.get(chosen, {}))
        edit.notes["gas_form"] = chosen
    edit.notes.pop("gas_left_out", None)
    shown, rare = analysis_fields(file, edit.notes)
    if pasted:
        analysis = read_analysis(pasted)
        keys = {named[0]: key for key in _gas(file) if (named := component_named(key)) and not named[1]}
        file.set(("gas",), {keys.get(name, name): amount for name, amount in analysis.amounts.items()})
        edit.notes["gas_left_out"] = analysis.left_out
    elif chosen != "air":
        fields = gravity_fields(file) if chosen == "gravity" else [*shown, *rare]
        if not isinstance(file.get(("gas",), {}), dict) and any(each.changed_to(file, form) for each in fields):
            file.remove(("gas",))
        fill(file, fields, form)


def _gas(file: StationText) -> dict[str, Any]:
    gas = file.get(("gas",))
    return gas if isinstance(gas, dict) else {}


def _fits_json(value: object) -> bool:
    return isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value))


def _is_us(file: StationText) -> bool:
    return str(file.get(UNITS.path)).lower() == "us"


def _id_for(name: object) -> str | None:
    plain = unicodedata.normalize("NFKD", str(name or "")).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9]+", "-", plain.lower())[:64].strip("-") or None
