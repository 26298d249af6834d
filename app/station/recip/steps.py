"""Check the pockets and ends that load steps name.

Only names are read here, so that these mistakes are listed even while the unit's quantities have others.
"""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, Field, ValidationError

from app.station.schema.problems import nearest
from app.station.schema.reader import Reader

_NAMED_BY = {"open": "pocket", "positions": "pocket", "deactivate": "end", "suction_valve_closing": "end"}


class _End(BaseModel, defer_build=True, extra="allow"):
    pockets: dict[str, object] = Field(default_factory=dict)


class _Cylinder(BaseModel, defer_build=True, extra="allow"):
    throw: int
    name: str | None = None
    head_end: _End | None = None
    crank_end: _End | None = None


class _Stage(BaseModel, defer_build=True):
    cylinders: list[_Cylinder]


class _Unit(BaseModel, defer_build=True):
    stages: list[_Stage]
    steps: list[dict[str, Any]]


def check_step_names(reader: Reader, data: Mapping[str, Any]) -> None:
    try:
        unit = _Unit.model_validate(data)
    except ValidationError:
        return
    known: dict[str, dict[str, None]] = {"pocket": {}, "end": {}}
    parts: list[BaseModel] = []
    for cylinder in (cylinder for stage in unit.stages for cylinder in stage.cylinders):
        parts.append(cylinder)
        for side, end in (("head_end", cylinder.head_end), ("crank_end", cylinder.crank_end)):
            if end is not None:
                parts.append(end)
                known["pocket"] |= dict.fromkeys(end.pockets)
                known["end"] |= dict.fromkeys(f"{label}.{side}" for label in (cylinder.throw, cylinder.name) if label)
    # A misspelt `head_end` or `pockets` is one mistake, not one more for every step that uses it.
    if reader.at("stages").failed and any(_has_misspelt_key(part) for part in parts):
        return
    for index, step in enumerate(unit.steps):
        for key, what in _NAMED_BY.items():
            for name in step[key] if isinstance(step.get(key), list | dict) else ():
                if isinstance(name, str) and name not in known[what]:
                    mend = f"Choose from {', '.join(known[what])}." if known[what] else "Add it to a cylinder."
                    if what == "end" and isinstance(step[key], dict) and isinstance(step[key][name], dict):
                        mend = 'Put a name with a dot in quotes: "1.head_end" = "30 %".'
                    reader.at("steps", index, key).report(f'Step {index + 1} names an unknown {what}, "{name}". {mend}')


def _has_misspelt_key(part: BaseModel) -> bool:
    absent = {"pockets", "head_end", "crank_end"} & type(part).model_fields.keys() - part.model_fields_set
    return any(nearest(key, absent) for key in part.model_extra or ())
