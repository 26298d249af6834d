"""The safety checks that a machine lacks the data for, each with the fields that would supply it."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from app.engines.recip.checks import KINDS
from app.operations.machine_setup.forms import LABELS, Group
from app.operations.setup.fields import Field
from app.operations.setup.station_text import StationText
from app.station.centrifugal.unit import CentrifugalUnit
from app.station.unit import Unit

_MASS = "reciprocating_mass"
_KEYS_OF_CHECK = {
    "discharge_pressure": ("max_discharge_pressure",),
    "discharge_temperature": ("max_discharge_temperature",),
    "pressure_difference": ("max_pressure_difference",),
    "pressure_ratio": ("max_pressure_ratio",),
    "suction_volumetric_efficiency": ("min_suction_volumetric_efficiency",),
    "discharge_volumetric_efficiency": ("min_discharge_volumetric_efficiency",),
    "rod_compression": ("max_rod_compression",),
    "rod_tension": ("max_rod_tension",),
    "rod_total": ("max_rod_total",),
    "net_rod_compression": ("max_rod_compression", _MASS),
    "net_rod_tension": ("max_rod_tension", _MASS),
    "reversal_angle": (_MASS,),
    "reversal_load": (_MASS,),
    "min_speed": ("min_speed",),
    "max_speed": ("rated_speed",),
    "power": ("rated_power",),
}
_KEYS_OF_LABEL = {KINDS[check].label: keys for check, keys in _KEYS_OF_CHECK.items()} | {
    "Rod load from the rod's own area": ("rod",)
}
_KEY = "|".join(sorted((key for key in LABELS if "_" in key), key=len, reverse=True))
_KEYS_IN_BRACKETS = re.compile(rf" \((?:(?:{_KEY}|gas|steps|name)(?:, )?)+\)")


class NotChecked(NamedTuple):
    checks: list[str]
    fields: list[tuple[str, Field]]  # each with words that tell it from its like on other cylinders


def not_checked(unit: Unit, file: StationText, groups: list[Group]) -> list[NotChecked]:
    """Checks that wait for the same fields share an entry."""
    labels = list(unit.not_checked())
    if isinstance(unit, CentrifugalUnit) and unit.available_power_w() is None:
        labels.append(KINDS["power"].label)
    found: dict[tuple[str, ...], NotChecked] = {}
    for label in labels:
        fields = list(_empty_fields(_KEYS_OF_LABEL.get(label.partition(" (")[0], ()), file, groups))
        found.setdefault(tuple(each.name for _, each in fields), NotChecked([], fields)).checks.append(label)
    return list(found.values())


def _empty_fields(keys: Iterable[str], file: StationText, groups: list[Group]) -> Iterator[tuple[str, Field]]:
    of_unit = [each for group in groups if len(group.path) == 2 for each in (*group.fields, *group.more)]
    cylinders = [cylinder for stage in groups for cylinder in stage.parts]
    for key in keys:
        yield from ((each.label, each) for each in of_unit if each.path[2:] == (key,) and file.get(each.path) is None)
        # A tandem needs the value on only one of its cylinders.
        given = [file.get((*each.path, "throw")) for each in cylinders if file.get((*each.path, key)) is not None]
        for cylinder in cylinders:
            if (throw := file.get((*cylinder.path, "throw"))) not in given:
                yield from ((f"{each.label}, throw {throw}", each) for each in cylinder.fields if each.path[-1] == key)


def in_form_words(message: str) -> str:
    """A sentence about the file's keys, with the fields' labels in their place."""
    message = message.replace("remove mass_is_estimate", "untick mass_is_estimate")
    message = re.sub(r'Add it, such as \w+ = ("[^"]*")', r"Give it, such as \1", message)
    message = _KEYS_IN_BRACKETS.sub(
        "",
        message.replace("water_cooled = true", "water_cooled").replace(
            "ambient_temperature tag", "ambient temperature tag"
        ),
    )
    return re.sub(rf'(?<![\w"])(?:{_KEY})\b(?! =)', lambda key: f"“{LABELS[key[0]].capitalize()}”", message)
