"""What a unit means, however the field spells it.

Pint, which supplies the rarer sizes, never sees a user's text beyond one word at a time, because its own parser
evaluates arithmetic, and reads `Nm3` and `MMSCFD` as something else or not at all.
"""

import math
import re
import unicodedata
from functools import lru_cache
from typing import Literal, NamedTuple

from app.station.measures.unit_sizes import POWERS, UnitSize, is_unit, size_of

Basis = Literal["gauge", "absolute", "difference", "standard", "normal", "energy"]


class UnitMeaning(NamedTuple):
    """SI = value * scale + offset. `basis` is what the spelling says about a pressure's zero or a volume's state."""

    dimension: str
    scale: float
    offset: float = 0.0
    basis: Basis | None = None


_FIXED = {
    spelling: meaning
    for spellings, meaning in {
        "% percent pct": UnitMeaning("percent", 0.01),
        "rpm r/min rev/min 1/min /min min^1 min1": UnitMeaning("speed", 1.0),
        "rps r/s rev/s": UnitMeaning("speed", 60.0),
        "rad/s": UnitMeaning("speed", 30 / math.pi),
        "° deg degree degrees": UnitMeaning("angle", 1.0),
        "atm": UnitMeaning("pressure", 101325.0, basis="absolute"),
    }.items()
    for spelling in spellings.split()
}
_TEMPERATURES = {
    "c": UnitMeaning("temperature", 1.0, 273.15),
    "k": UnitMeaning("temperature", 1.0),
    "f": UnitMeaning("temperature", 5 / 9, 459.67 * 5 / 9),
    "r": UnitMeaning("temperature", 5 / 9),
}
_TEMPERATURE = re.compile(r"(?:°|deg(?:rees?)?)?(c|k|f|r|celsius|centigrade|kelvin|fahrenheit|rankine)")

_PRESSURES = {
    "psi": "psi",
    "bar": "bar",
    "mbar": "mbar",
    "pa": "Pa",
    "hpa": "hPa",
    "kpa": "kPa",
    "mpa": "MPa",
    "kg/cm2": "technical_atmosphere",
    "kgf/cm2": "technical_atmosphere",
    "inh2o": "inch_H2O_60F",
    "inwc": "inch_H2O_60F",
    "mmh2o": "mmH2O",
    "inhg": "inHg",
    "mmhg": "mmHg",
}
_PRESSURE = re.compile(rf"({'|'.join(_PRESSURES)})(g|ga|gauge|gage|a|abs|absolute|d|diff)?")
_PRESSURE_BASES: dict[str, Basis] = {"g": "gauge", "a": "absolute", "d": "difference"}

# In the oil field M is a thousand and MM a million; before an SI symbol M is mega. MSCMD is used both ways, so it
# is left out.
_GAS_VOLUMES: dict[str, tuple[float, Basis | None]] = {
    **{f"{prefix}{cf}": (size * 0.3048**3, "standard")
       for prefix, size in (("k", 1e3), ("m", 1e3), ("mm", 1e6), ("b", 1e9)) for cf in ("scf", "cf")},
    **{f"{prefix}{m3}": (size, "standard")
       for prefix, size in (("", 1), ("k", 1e3), ("mm", 1e6), ("e3", 1e3), ("e6", 1e6)) for m3 in ("sm3", "scm")},
    **{f"{prefix}nm3": (size, "normal") for prefix, size in (("", 1), ("k", 1e3), ("m", 1e6), ("mm", 1e6))},
    **dict.fromkeys(("scf", "sft3"), (0.3048**3, "standard")),
    **dict.fromkeys(("stdm3", "m3std"), (1, "standard")),
    **dict.fromkeys(("e3m3", "103m3"), (1e3, "standard")),
    **dict.fromkeys(("e6m3", "106m3", "msm3"), (1e6, "standard")),
    **dict.fromkeys(("ncm", "m3n"), (1, "normal")),
    "bcm": (1e9, "standard"),
    "mmcm": (1e6, "standard"),
    "kcm": (1e3, "standard"),
    **dict.fromkeys(("cf", "acf", "icf", "aft3"), (0.3048**3, None)),
    "am3": (1, None),
}  # fmt: skip
_SECONDS = {"s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "hr": 3600, "hour": 3600, "d": 86400, "day": 86400}
_SECONDS |= dict.fromkeys(("a", "y", "yr", "year"), 365 * 86400)
_GAS_FLOW = re.compile(rf"({'|'.join(_GAS_VOLUMES)})(?:/|per|p)?({'|'.join(_SECONDS)})")

_THERM_J = 1e5 * 1055.05585262
_GAS_ENERGIES_J = {
    **dict.fromkeys(("therm", "therms", "thm"), _THERM_J),
    **dict.fromkeys(("dth", "dekatherm", "dekatherms", "decatherm", "decatherms", "mmbtu"), 10 * _THERM_J),
    **{"btu": _THERM_J / 1e5, "kbtu": _THERM_J / 100, "mdth": 1e4 * _THERM_J, "mmdth": 1e7 * _THERM_J},
    **{f"{prefix}j": 1e3**power for power, prefix in enumerate("kmgtp", 1)},
    **{f"{prefix}wh": 3600 * 1e3**power for power, prefix in enumerate("kmgt", 1)},
}
_ENERGY_FLOW = re.compile(rf"({'|'.join(_GAS_ENERGIES_J)})(?:/|per|p)?({'|'.join(_SECONDS)})")
_PER_TIME = rf"(?:/|per|p)?(?:{'|'.join(_SECONDS)})"
_THOUSAND_OR_MILLION = {
    re.compile(rf"ms?cm{_PER_TIME}"): "e3m3/d for thousands of standard cubic metres a day, or e6m3/d for millions",
    re.compile(rf"mbtus?{_PER_TIME}"): "kBtu/h for thousands of Btu an hour, or MMBtu/h for millions",
    re.compile("mbtus?"): "kBtu for thousands of Btu, or MMBtu for millions",
}

# Words whose letter case the field ignores, or that pint reads another way.
_WORDS = {
    **{word.lower(): word for word in ("m", "mm", "cm", "km", "um", "ft", "s", "ms", "min", "h", "d", "kg", "t")},
    **{word.lower(): word for word in ("N", "kN", "daN", "MN", "W", "kW", "MW", "J", "kJ", "MJ", "kWh", "MWh", "L")},
    **dict.fromkeys(("hp", "bhp", "shp"), "horsepower"),
    **dict.fromkeys(("lb", "lbs", "lbm"), "pound"),
    **dict.fromkeys(("in", '"', "″", "”"), "inch"),
    **dict.fromkeys(("mil", "mils"), "thou"),
    **dict.fromkeys(("hr", "hrs"), "hour"),
    "bkw": "kW",
    "btu": "Btu",
    "klbf": "kip",
}
# Three different tons are in use.
_AMBIGUOUS_WORDS = {"ton", "tons"}
_FACTOR = re.compile(r'([A-Za-zμΜ]+|["″”])(?:\^?([1-4]))?')
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_LONGEST = 40


def tidy(text: str) -> str:
    """The text with one form of each sign that keyboards and word processors have several of."""
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda match: "^" + match[0].translate(_SUPERSCRIPTS), text)
    text = re.sub("[º˚]", "°", text).replace("″", '"')
    return " ".join(re.sub("[−–]", "-", unicodedata.normalize("NFKC", text)).split())


@lru_cache(maxsize=1024)
def meaning_of(unit: str) -> UnitMeaning | None:
    """None for a spelling that is not understood."""
    if len(unit) > _LONGEST:
        return None
    unit = tidy(unit).replace("**", "^")
    key = _key(unit)
    if ambiguity_of(unit):
        return None
    if key in _FIXED:
        return _FIXED[key]
    key = key.replace("^", "")
    if match := _TEMPERATURE.fullmatch(key):
        return _TEMPERATURES[match[1][0]]
    if match := _PRESSURE.fullmatch(key):
        size = size_of(_PRESSURES[match[1]])
        assert size
        return UnitMeaning("pressure", size.scale, basis=_PRESSURE_BASES[match[2][0]] if match[2] else None)
    if match := _GAS_FLOW.fullmatch(key):
        volume_m3, basis = _GAS_VOLUMES[match[1]]
        return UnitMeaning("volume_flow", volume_m3 / _SECONDS[match[2]], basis=basis)
    if match := _ENERGY_FLOW.fullmatch(key):
        return UnitMeaning("power", _GAS_ENERGIES_J[match[1]] / _SECONDS[match[2]], basis="energy")
    if key in ("kbtu", "mmbtu"):
        return UnitMeaning("energy", _GAS_ENERGIES_J[key])
    if key in ("kw", "mw", "gw"):
        return UnitMeaning("power", _GAS_ENERGIES_J[f"{key}h"] / 3600, basis="energy")
    return _product(unit)


def ambiguity_of(unit: str) -> str:
    """For a unit whose M the trade reads both ways, such as mcm/d or MBtu/h, what to write instead. Otherwise ""."""
    key = _key(tidy(unit[:_LONGEST]))
    for spelling, instead in _THOUSAND_OR_MILLION.items():
        if spelling.fullmatch(key):
            both = "its M means a thousand in some companies and a million in others"
            return f'"{unit}" is ambiguous: {both}. Write {instead}.'
    return ""


def _key(unit: str) -> str:
    return re.sub(r"[ ()\[\]_.-]", "", unit.lower())


def _product(unit: str) -> UnitMeaning | None:
    """Words with small powers, multiplied, over at most one division: `kg*m^2`, `ft-lbf/lbm`, `cu in`."""
    unit = re.sub(r"(?i)\b(?:sq|square)[. ]+([a-z]+)", r"\g<1>2", unit)
    unit = re.sub(r"(?i)\b(?:cu|cubic)[. ]+([a-z]+)", r"\g<1>3", unit)
    unit = re.sub(r"(?i)^ft[-*· ]?lbf?(?=/lb)", "ft lbf", unit)
    sides = re.split(r"/| per ", unit)
    if len(sides) > 2:
        return None
    product = UnitSize(1.0)
    for side, sign in zip(sides, (1, -1), strict=False):
        for factor in re.split(r"[-*·⋅. ]+", side.strip().removesuffix(".")):
            match = _FACTOR.fullmatch(factor)
            word = _word(match[1]) if match else None
            if match is None or word is None:
                return None
            product = product.times(word, sign * int(match[2] or 1))
    return next((UnitMeaning(name, product.scale) for name, powers in POWERS.items() if powers == product.powers), None)


def _word(word: str) -> UnitSize | None:
    if word.lower() in _AMBIGUOUS_WORDS:
        return None
    spelling = _WORDS.get(word.lower(), word)
    return size_of(spelling if is_unit(spelling) else word.lower())
