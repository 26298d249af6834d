"""The tag roles that a unit offers, as the tags form explains them."""

from contextlib import suppress

from app.errors import InputError
from app.operations.live.labels import words
from app.operations.wiring.tag_names import words_of
from app.station.centrifugal import guide_vane
from app.station.centrifugal import unit as centrifugal
from app.station.centrifugal.sections import section_roles
from app.station.links.tag_keys import TagRole
from app.station.measures.display import System
from app.station.measures.quantities import Basis, conversion
from app.station.recip import unit as recip
from app.station.recip.stage_tags import machine_roles
from app.station.unit import Unit

# The first of each is the usual one in US field units, and the second in metric.
_UNITS = {
    "pressure": ("psig", "barg", "psia", "bara", "kPag", "kPaa", "MPag", "MPaa"),
    "temperature": ("degF", "degC", "K"),
    "speed": ("rpm", "rpm"),
    "power": ("hp", "kW", "MW"),
    "mass_flow": ("MMSCFD", "Sm3/h", "MSCFD", "SCFM", "Nm3/h", "e3m3/d", "kg/h", "kg/s", "lb/min"),
    "volume_flow": ("ACFM", "m3/h"),
    "pressure_difference": ("inH2O", "mbar"),
    "percent": ("%", "%"),
    "angle": ("deg", "deg"),
}
_ALWAYS_SHOWN = ("power", "flow", "discharge_temperature", "running")
_HELP = {
    "current_step": "The step that the PLC is on, from 1",
    "step_loads": "One load for each step; -1 for a step that must not be used",
    "step_flows": "One flow for each step",
    "watchdog": "A counter that Crosshead advances after each table",
    "power": "Measured at the driver; checks and trims the model",
    "hold": "On while an analyst has locked the step",
}


def roles_of(unit: Unit) -> dict[str, TagRole]:
    """The required ones first."""
    if isinstance(unit, recip.ReciprocatingUnit):
        roles = recip.ROLES | machine_roles(unit.compressor, None)
    elif isinstance(unit, centrifugal.CentrifugalUnit):
        roles = centrifugal.ROLES | section_roles(len(unit.sections))
    else:
        roles = guide_vane.ROLES
    return dict(sorted(roles.items(), key=lambda each: not each[1].required))


def steps_of(unit: Unit) -> int:
    return len(unit.compressor.steps) if isinstance(unit, recip.ReciprocatingUnit) else 1


def is_usual(name: str, role: TagRole) -> bool:
    return role.required or name in _ALWAYS_SHOWN


def label_of(name: str) -> str:
    return "Measured power" if name == "power" else words(name)


def help_of(name: str) -> str:
    return _HELP.get(name, "")


def usual_units(role: TagRole) -> list[str]:
    return list(dict.fromkeys(unit for kind in role.kinds for unit in _UNITS.get(kind, ())))


def unit_for(role: TagRole, stated: str, name: str, system: System) -> tuple[str, str]:
    """The unit to suggest for a tag, and where it comes from: the PLC, the tag's name, or the station's habit."""
    if not role.kinds:
        return "", ""
    if _fits(stated, role):
        return stated, "The PLC states this unit."
    if stated and _fits(f"{stated}g", role):
        return f"{stated}g", f"The PLC states {stated}: check that it is gauge, not absolute."
    in_name = {"".join(words_of(name)[at : at + size]) for size in (1, 2) for at in range(len(words_of(name)))}
    if named := next((unit for unit in usual_units(role) if len(unit) > 1 and unit.lower() in in_name), None):
        return named, "The unit is taken from the name."
    said = f"The PLC states {stated}, which does not fit this role. " if stated else ""
    return _UNITS[role.kinds[0]][system != "us"], f"{said}The unit is a guess: check it."


def _fits(unit: str, role: TagRole) -> bool:
    with suppress(InputError):
        conversion(unit, role.kinds, Basis(normal_density_kg_m3=1.0))
        return True
    return False
