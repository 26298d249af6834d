"""What a loaded station file means, and what can be asked of it, whatever the internal classes are called."""

import dataclasses
import enum
import inspect
import numbers
from collections.abc import Mapping
from datetime import time
from pathlib import Path

import numpy as np
from pydantic import BaseModel

from tests.released.documents import HOLDS, shape
from tests.released.signatures import public_names

_SUCTION = {"suction_pressure_pa": 4e6, "suction_temperature_k": 288.15}
_QUESTIONS = {
    "load_table": _SUCTION | {"discharge_pressure_pa": 6e6, "speed_rpm": 300},
    "operating_point": _SUCTION
    | {"discharge_pressure_pa": 6.9e6, "discharge_temperature_k": 335, "speed_rpm": 9000, "mass_flow_kg_s": 45},
}


def station_values(station):
    """Objects of public classes by their attributes. Of any other, the numbers, words and public objects it holds."""
    values = _as_written(_values(station), station.path.read_text(encoding="utf-8"))
    return {key: value for key, value in values.items() if key not in ("path", "digest")}


def _as_written(values, text):
    """Without the words that an internal object holds, but the file does not say."""
    if not isinstance(values, dict):
        return values
    if HOLDS in values:
        return {HOLDS: [each for each in values[HOLDS] if not isinstance(each, str) or f'"{each}"' in text]}
    return {key: _as_written(each, text) for key, each in values.items()}


def result_shapes(station):
    """The attributes of what the public methods return, down to those of classes that have no public name."""
    results = {
        f"{unit.id}.{method}": getattr(unit, method)(**conditions)
        for unit in station.units.values()
        for method, conditions in _QUESTIONS.items()
        if hasattr(unit, method)
    }
    if station.network:
        results["network.solve"] = station.network.solve()
    return {name.partition(".")[2]: shape(_values(each, by_name=True)) for name, each in reversed(results.items())}


def _values(thing, by_name=False):
    if isinstance(thing, enum.Enum):
        return thing.value
    if isinstance(thing, np.ndarray | np.generic):
        return thing.tolist()
    if thing is None or isinstance(thing, str | numbers.Real):
        return thing
    if isinstance(thing, time):
        return 3600 * thing.hour + 60 * thing.minute
    if isinstance(thing, Path):
        return thing.name
    if isinstance(thing, set | frozenset):
        return sorted((_values(each, by_name) for each in thing), key=repr)
    if isinstance(thing, list | tuple) and not hasattr(thing, "_fields"):
        return [_values(each, by_name) for each in thing]
    if isinstance(thing, Mapping) and not dataclasses.is_dataclass(thing):
        return {str(key): _values(each, by_name) for key, each in thing.items()}
    if cls := type(thing) if by_name else _public_class(thing):
        return {name: _values(getattr(thing, name), by_name) for name in _attributes(thing, cls, by_name)}
    held = []
    for each in _held(thing):
        if each not in held:
            held.append(each)
    return {HOLDS: held}


def _held(thing):
    if isinstance(thing, bool | Path) or thing is None:
        return
    if isinstance(thing, str | enum.Enum | numbers.Real | time | np.ndarray) or _public_class(thing):
        yield _values(thing)
        return
    if isinstance(thing, Mapping | list | tuple | set | frozenset):
        parts = thing.values() if isinstance(thing, Mapping) else thing
    else:
        parts = [getattr(thing, name) for name in _attributes(thing, type(thing))]
    for part in parts:
        yield from _held(part)


def _public_class(thing):
    public = [each for each in public_names().values() if inspect.isclass(each)]
    return next((cls for cls in type(thing).__mro__ if cls in public), None)


def _attributes(thing, cls, computed=False):
    properties = [name for name, _ in inspect.getmembers(cls, lambda each: isinstance(each, property))]
    if dataclasses.is_dataclass(cls):
        names = [field.name for field in dataclasses.fields(cls)]
    elif issubclass(cls, BaseModel):
        return list(cls.model_fields)
    elif hasattr(cls, "_fields"):
        names = list(cls._fields)
    else:
        names = [name for name in inspect.signature(cls).parameters if hasattr(thing, name)]
        names += getattr(thing, "__dict__", ())
    return [name for name in dict.fromkeys(names + (properties if computed else [])) if name[0] != "_"]
