"""Alternate models of a reciprocating unit: the same machine with a cylinder out, valves pulled or other ratings."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from pydantic import Field

from app.engines.recip import Compressor, Step
from app.errors import InputError
from app.station.recip.keys import MachineKeys, build_compressor
from app.station.schema.fields import Text
from app.station.schema.reader import Reader, Schema

STANDARD = "standard"
"""The name of the unit's own model, and of the tuning set that every unit has."""


@dataclass(frozen=True)
class Alternate:
    name: str
    compressor: Compressor


class _Changes(Schema):
    name: Text | None = None
    remove_throws: list[int] = Field(default_factory=list)
    deactivate: list[str] = Field(default_factory=list)


def read_alternates(reader: Reader, unit: Mapping[str, Any], own: Compressor) -> dict[str, Alternate]:
    """`unit` is the unit's table, which has been read without a mistake. An alternate's keys replace the unit's."""
    inherited = {key: value for key, value in unit.items() if key in MachineKeys.model_fields}
    alternates = {}
    for key, data in reader.table(unit.get("alternates", {})).items():
        here = reader.at(key)
        if key == STANDARD or not key.strip():
            here.report(f'An alternate needs a name other than "{STANDARD}", which is the unit\'s own model.')
        keys = here.read(AlternateKeys, inherited | dict(here.table(data)))
        compressor = build_compressor(here, keys) if keys else None
        if keys is None or compressor is None:
            continue
        if len(compressor.steps) != len(own.steps):
            here.at("steps").report(f"The PLC knows {len(own.steps)} steps. Give as many here, or leave the key out.")
        with here.at("remove_throws").reporting():
            compressor = _without_throws(compressor, keys.remove_throws)
        with here.at("deactivate").reporting():
            compressor = _with_idle_ends(compressor, keys.deactivate)
        alternates[key] = Alternate(keys.name or key, compressor)
    return alternates


class AlternateKeys(MachineKeys, _Changes):
    pass


def _without_throws(compressor: Compressor, throws: list[int]) -> Compressor:
    known = sorted({cylinder.throw for cylinder in compressor.cylinders})
    for throw in throws:
        if throw not in known:
            raise InputError(f"There is no throw {throw}. Choose from {', '.join(map(str, known))}.")
    stages = []
    for number, stage in enumerate(compressor.stages, 1):
        left = tuple(cylinder for cylinder in stage.cylinders if cylinder.throw not in throws)
        if not left:
            raise InputError(f"This leaves stage {number} without a cylinder. Give the alternate its own stages.")
        stages.append(replace(stage, cylinders=left))
    kept = [(cylinder, *end) for stage in stages for cylinder in stage.cylinders for end in cylinder.ends()]
    pockets = {pocket.name for _, _, end in kept for pocket in end.pockets}
    ends = {name for cylinder, side, _ in kept for name in cylinder.end_names(side)}
    steps = tuple(
        Step(
            tuple(name for name in step.open if name in pockets),
            tuple(name for name in step.deactivate if name in ends),
            {name: share for name, share in step.positions.items() if name in pockets},
            {name: share for name, share in step.suction_valve_closing.items() if name in ends},
        )
        for step in compressor.steps
    )
    return replace(compressor, stages=tuple(stages), steps=steps)


def _with_idle_ends(compressor: Compressor, names: list[str]) -> Compressor:
    ends = [
        name for cylinder in compressor.cylinders for side, _ in cylinder.ends() for name in cylinder.end_names(side)
    ]
    for name in names:
        if name not in ends:
            raise InputError(f'There is no end "{name}". Choose from {", ".join(dict.fromkeys(ends))}.')
    steps = tuple(
        replace(
            step,
            deactivate=tuple(dict.fromkeys((*step.deactivate, *names))),
            suction_valve_closing={end: at for end, at in step.suction_valve_closing.items() if end not in names},
        )
        for step in compressor.steps
    )
    return replace(compressor, steps=steps)
