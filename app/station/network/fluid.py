"""The `[network.fluid]` table: properties stated outright, in place of those of the equation of state."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import PlainValidator

from app.engines.network import Fluid
from app.errors import InputError
from app.station.measures.quantities import parse_number
from app.station.schema.fields import Number, like
from app.station.schema.reader import Reader, Schema

_TIMES = re.compile(r"[\s*·.]")
_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?[0-9.,]+(?:[eE][-+]?[0-9]+)?)(.*)")


def _measured(units: Mapping[str, float], low: float, high: float, example: str) -> Any:
    """A quantity in units that nothing else in a station file uses."""
    by_key = {_key(unit): scale for unit, scale in units.items()}

    def validate(written: object) -> float:
        match = _NUMBER_AND_UNIT.fullmatch(str(written)[:80].replace("−", "-"))
        if match is None or _key(match[2]) not in by_key:
            raise InputError(f'Write a number and one of the units {", ".join(units)}, such as "{example}".')
        value = parse_number(match[1]) * by_key[_key(match[2])]
        if not low <= value <= high:
            raise InputError(f'"{written}" is far from that of any gas. Check the unit; "{example}" is typical.')
        return value

    return PlainValidator(validate)


def _key(unit: str) -> str:
    plain = unicodedata.normalize("NFKC", unit).replace("μ", "u").lower()
    return _TIMES.sub("", plain).replace("per", "/").replace("1/", "/")


_MOLAR_MASS = _measured({"g/mol": 1e-3, "kg/kmol": 1e-3, "kg/mol": 1.0, "lb/lbmol": 1e-3}, 1e-3, 0.3, "18.5 g/mol")
_VISCOSITY = _measured({"Pa*s": 1.0, "mPa*s": 1e-3, "uPa*s": 1e-6, "cP": 1e-3}, 1e-6, 1e-3, "11 uPa*s")
_SLOPE = _measured(
    {"/bar": 1e-5, "/Pa": 1.0, "/kPa": 1e-3, "/MPa": 1e-6, "/psi": 1 / 6894.757293168}, -1e-6, 1e-6, "-0.0022 /bar"
)


class FluidKeys(Schema):
    molar_mass: Annotated[float, _MOLAR_MASS, like('"18.5 g/mol"')] | None = None
    viscosity: Annotated[float, _VISCOSITY, like('"11 uPa*s"')] | None = None
    z: Number | None = None
    z_slope: Annotated[float, _SLOPE, like('"-0.0022 /bar"')] | None = None


def read_fluid(reader: Reader, keys: FluidKeys | None, temperature_k: float) -> Fluid:
    keys = keys or FluidKeys()
    if keys.z is not None and not 0.2 <= keys.z <= 2:
        reader.at("z").report("This is far from that of any gas. Give 1 for an ideal gas.")
    z = 1.0 if keys.z is None and keys.z_slope is not None else keys.z
    return Fluid(reader.context.gas, temperature_k, keys.molar_mass, keys.viscosity, z, keys.z_slope or 0.0)
