"""The size in SI of one unit word. Pint takes a second to load, so it is asked only about the rarer words."""

from functools import cache
from typing import Any, NamedTuple


class UnitSize(NamedTuple):
    """A scale to SI, and the powers of the metre, kilogram, second and ampere."""

    scale: float
    powers: tuple[float, ...] = (0, 0, 0, 0)

    def times(self, other: "UnitSize", power: int) -> "UnitSize":
        powers = tuple(own + power * theirs for own, theirs in zip(self.powers, other.powers, strict=True))
        return UnitSize(self.scale * other.scale**power, powers)


POWERS = {
    "length": (1, 0, 0, 0),
    "area": (2, 0, 0, 0),
    "volume": (3, 0, 0, 0),
    "mass": (0, 1, 0, 0),
    "time": (0, 0, 1, 0),
    "force": (1, 1, -2, 0),
    "power": (2, 1, -3, 0),
    "energy": (2, 1, -2, 0),
    "pressure": (-1, 1, -2, 0),
    "mass_flow": (0, 1, -1, 0),
    "volume_flow": (3, 0, -1, 0),
    "velocity": (1, 0, -1, 0),
    "inertia": (2, 1, 0, 0),
    "head": (2, 0, -2, 0),
    "density": (-3, 1, 0, 0),
}
_BASES = ("[length]", "[mass]", "[time]", "[current]")

_POUND_FORCE_N = 0.45359237 * 9.80665
# By pint's names; a test compares each with pint.
COMMON = {
    word: UnitSize(float(scale), POWERS[dimension])
    for dimension, scales in {
        "length": {"m": 1, "mm": 1e-3, "cm": 1e-2, "km": 1e3, "um": 1e-6, "inch": 0.0254, "ft": 0.3048},
        "volume": {"L": 1e-3},
        "mass": {"kg": 1, "t": 1e3, "pound": 0.45359237},
        "time": {"s": 1, "ms": 1e-3, "min": 60, "h": 3600, "hour": 3600, "d": 86400},
        "force": {"N": 1, "kN": 1e3, "lbf": _POUND_FORCE_N},
        "power": {"W": 1, "kW": 1e3, "MW": 1e6, "horsepower": 550 * 0.3048 * _POUND_FORCE_N},
        "energy": {"J": 1, "kJ": 1e3, "MJ": 1e6, "kWh": 3.6e6, "MWh": 3.6e9},
        "pressure": {"Pa": 1, "kPa": 1e3, "MPa": 1e6, "mbar": 100, "bar": 1e5, "psi": _POUND_FORCE_N / 0.0254**2},
    }.items()
    for word, scale in scales.items()
}


def is_unit(word: str) -> bool:
    if word in COMMON:
        return True
    from pint import PintError

    try:
        _registry().get_name(word)
    except PintError:
        return False
    return True


def size_of(word: str) -> UnitSize | None:
    """None for a word that is no unit, or none that belongs in a product: pi, an angle, a temperature scale."""
    if word in COMMON:
        return COMMON[word]
    from pint import PintError

    try:
        quantity = _registry().Quantity(1.0, _registry().get_name(word))
        if quantity.dimensionless or not set(quantity.dimensionality) <= set(_BASES):
            return None
        return UnitSize(
            float((quantity * 1.0).to_base_units().m), tuple(quantity.dimensionality[base] for base in _BASES)
        )
    except PintError:
        return None


@cache
def _registry() -> Any:
    from pint import UnitRegistry

    return UnitRegistry()
