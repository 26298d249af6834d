"""A number with its unit, as text, to SI. Speeds of rotation stay in rpm and angles in degrees."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

from app.errors import InputError
from app.station.measures.spellings import UnitMeaning, ambiguity_of, meaning_of, tidy

STANDARD_ATMOSPHERE_PA = 101325.0
NORMAL_TEMPERATURE_K = 273.15
_GRAVITY_M_S2 = 9.80665


@dataclass(frozen=True)
class Basis:
    """What a station's gauge pressures, standard volumes and normal volumes are measured against."""

    atmospheric_pressure_pa: float = STANDARD_ATMOSPHERE_PA
    standard_density_kg_m3: float = 1.0
    normal_density_kg_m3: float | None = None
    heating_value_j_kg: float | None = None
    """The higher one, by which gas is sold. None where a flow may not be given as energy."""


class Conversion(NamedTuple):
    """SI = value * scale + offset. `kind` is the one that fitted; `standard_flow` is a mass flow given by volume."""

    kind: str
    scale: float
    offset: float = 0.0


class Quantity(NamedTuple):
    kind: str
    si: float


class _Kind(NamedTuple):
    dimension: str
    called: str
    example: str
    units: str


_KINDS = {
    "pressure": _Kind("pressure", "a pressure", "300 psig", "psig, psia, barg, bara, kPag, kPaa, MPag or MPaa"),
    "absolute_pressure": _Kind("pressure", "an absolute pressure", "14.7 psia", "psia, bara or kPaa"),
    "pressure_difference": _Kind("pressure", "a pressure difference", "3 psi", "psi, bar or kPa"),
    "temperature": _Kind("temperature", "a temperature", "60 degF", "degF, degC or K"),
    "temperature_difference": _Kind("temperature", "a temperature difference", "10 K", "degF, degC or K"),
    "speed": _Kind("speed", "a speed of rotation", "330 rpm", "rpm"),
    "power": _Kind("power", "a power", "2700 hp", "hp, kW or MW"),
    "mass_flow": _Kind("mass_flow", "a mass or standard flow", "80 MMSCFD", "kg/s, kg/h, MMSCFD, Sm3/h or Nm3/h"),
    "volume_flow": _Kind("volume_flow", "an actual flow", "5000 m3/h", "m3/h, m3/s or ACFM"),
    "force": _Kind("force", "a force", "90000 lbf", "lbf or kN"),
    "length": _Kind("length", "a length", "16.25 in", "in, ft, mm, m or km"),
    "area": _Kind("area", "an area", "36 in^2", "in^2, cm^2 or m^2"),
    "volume": _Kind("volume", "a volume", "950 in^3", "in^3, ft^3, L or m^3"),
    "mass": _Kind("mass", "a mass", "1400 lb", "lb or kg"),
    "time": _Kind("time", "a time", "1 s", "ms, s, min or h"),
    "inertia": _Kind("inertia", "a moment of inertia", "18 kg*m^2", "kg*m^2 or lb*ft^2"),
    "head": _Kind("head", "a head", "120 kJ/kg", "kJ/kg, ft*lbf/lb, m or ft"),
    "energy": _Kind("energy", "an energy", "100 kWh", "kWh, MJ or Btu"),
    "velocity": _Kind("velocity", "a velocity", "30 m/s", "m/s or ft/s"),
    "density": _Kind("density", "a density", "0.8 kg/m^3", "kg/m^3 or lb/ft^3"),
    "angle": _Kind("angle", "an angle", "30 deg", "deg"),
    "percent": _Kind("percent", "a percentage", "15 %", "%"),
}
# Rod loads are quoted in pounds, and heads as a height.
_BY_WEIGHT = {("force", "mass"), ("head", "length")}

# The exponent's look-ahead keeps the unit of "80e3m3/d" whole.
_QUANTITY = re.compile(
    r"(?P<sign>[+-]?)(?P<digits>[0-9]{1,3}(?:[ '’_][0-9]{3})+(?![0-9])(?:[.,][0-9]+)?|[.,]?[0-9][0-9.,]*)"
    r"(?P<exponent>(?![eE][36][mMsS][m^]*3)[eE][+-]?[0-9]+)? ?(?P<unit>.*)"
)
_LONGEST = 80


def example(kind: str) -> str:
    return _KINDS[kind].example


def to_si(text: object, kind: str, basis: Basis) -> float:
    """The SI value of a quantity of one kind. Raises `InputError` with the mend."""
    return parse_quantity(text, (kind,), basis).si


def parse_quantity(text: object, kinds: tuple[str, ...], basis: Basis) -> Quantity:
    """The SI value of a quantity that may be of several kinds, and which it is. Raises `InputError` with the mend."""
    wanted = _KINDS[kinds[0]]
    if isinstance(text, int | float) and not isinstance(text, bool):
        text = str(text)
    match = _QUANTITY.fullmatch(tidy(text)) if isinstance(text, str) and len(text) <= _LONGEST else None
    if match is None:
        shown = f'"{text[:_LONGEST]}"' if isinstance(text, str) else "This"
        raise InputError(f'{shown} is not {wanted.called}. Write a number and its unit, such as "{wanted.example}".')
    unit = match["unit"]
    written = match.string.removesuffix(unit).strip()
    if not unit:
        raise InputError(f'{written} has no unit. Add one ({wanted.units}), as in "{wanted.example}".')
    if re.match(r"[-+*/^⁄0-9]", unit) and meaning_of(unit) is None:
        raise InputError(f'"{text}" is not one number and a unit. Write a plain decimal, such as "{wanted.example}".')
    number = float(match["sign"] + _plain_digits(match["digits"]) + (match["exponent"] or ""))
    kind, scale, offset = conversion(unit, kinds, basis, written)
    si = number * scale + offset
    if not math.isfinite(si) or abs(si) > 1e15:
        raise InputError(f'"{text}" is too large. Check the number.')
    if kind in ("pressure", "absolute_pressure", "temperature") and si <= 0:
        floor = "absolute zero" if kind == "temperature" else "a perfect vacuum"
        raise InputError(f'"{text}" is at or below {floor}. Check the number and its unit.')
    return Quantity(kind, si)


def parse_number(text: str) -> float:
    """A number without a unit, by the same rules for commas and points."""
    match = _QUANTITY.fullmatch(tidy(text)) if len(text) <= _LONGEST else None
    if match is None or match["unit"]:
        raise InputError(f'"{text[:_LONGEST]}" is not a number. Write one such as 1.5.')
    return float(match["sign"] + _plain_digits(match["digits"]) + (match["exponent"] or ""))


def _plain_digits(digits: str) -> str:
    """Without grouping and with a decimal point. A lone point is always a decimal point, as it is in TOML."""
    if re.search(r"[ '’_]", digits):
        return re.sub(r"[ '’_]", "", digits).replace(",", ".")
    if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", digits):
        raise InputError(
            f"The comma in {digits} could mark thousands or decimals. "
            f"Write {digits.replace(',', '')} or {digits.replace(',', '.')}."
        )
    if re.fullmatch(r"[0-9]*[.,][0-9]+|[0-9]+\.?", digits):
        return digits.replace(",", ".")
    if re.fullmatch(r"[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?", digits):
        return digits.replace(",", "")
    if re.fullmatch(r"[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]+)?", digits):
        return digits.replace(".", "").replace(",", ".")
    raise InputError(f"{digits} is not a number. Write it with one decimal point and no separators.")


def conversion(unit: str, kinds: tuple[str, ...], basis: Basis, number: str = "") -> Conversion:
    """How values in `unit` become SI, for the first of `kinds` that it fits. `number` only completes a message."""
    meaning = meaning_of(unit)
    for kind in kinds:
        if meaning is not None and (found := _fit(meaning, kind, basis, f"{number} {unit}".strip())):
            return found
    called = " or ".join(_KINDS[kind].called for kind in kinds)
    units = "; or ".join(_KINDS[kind].units for kind in kinds)
    if ambiguity := ambiguity_of(unit):
        raise InputError(ambiguity)
    if meaning is None:
        raise InputError(f'The unit "{unit[:_LONGEST]}" is not known. For {called} use {units}.')
    measures = "a standard flow" if meaning.basis in ("standard", "normal") else _KINDS[meaning.dimension].called
    raise InputError(f'"{unit}" measures {measures}, but this is {called}. Use {units}.')


def _fit(meaning: UnitMeaning, kind: str, basis: Basis, written: str) -> Conversion | None:
    if meaning.basis in ("standard", "normal"):
        if kind != "mass_flow":
            return None
        density = basis.standard_density_kg_m3 if meaning.basis == "standard" else basis.normal_density_kg_m3
        if density is None:
            raise InputError("This gas has no normal volume, as it is not a gas at 0 °C. Give a mass flow.")
        return Conversion("standard_flow", meaning.scale * density)
    if (kind, meaning.basis) == ("mass_flow", "energy") and basis.heating_value_j_kg is not None:
        if basis.heating_value_j_kg <= 0:
            raise InputError(
                f'"{written}" is a flow of energy, but this gas does not burn. Give a mass or standard flow.'
            )
        return Conversion("standard_flow", meaning.scale / basis.heating_value_j_kg)
    if (kind, meaning.dimension) in _BY_WEIGHT:
        return Conversion(kind, meaning.scale * _GRAVITY_M_S2)
    if meaning.dimension != _KINDS[kind].dimension:
        return None
    if meaning.dimension == "pressure":
        _check_pressure_basis(meaning, kind, written)
        return Conversion(kind, meaning.scale, basis.atmospheric_pressure_pa if meaning.basis == "gauge" else 0.0)
    return Conversion(kind, meaning.scale, 0.0 if kind == "temperature_difference" else meaning.offset)


def _check_pressure_basis(meaning: UnitMeaning, kind: str, written: str) -> None:
    if kind == "pressure_difference":
        if meaning.basis in ("gauge", "absolute"):
            raise InputError(f'"{written}" is {meaning.basis}, but a difference is neither. Use psi, bar or kPa.')
    elif meaning.basis is None:
        raise InputError(
            f'"{written}" does not say gauge or absolute. '
            + (
                f'Write "{written}g" or "{written}a".'
                if kind == "pressure"
                else f'Write "{written}a": this one cannot be "{written}g".'
            )
        )
    elif meaning.basis == "difference" or (meaning.basis == "gauge" and kind == "absolute_pressure"):
        wanted = _KINDS[kind]
        raise InputError(f'"{written}" is not {wanted.called}. Use {wanted.units}.')
