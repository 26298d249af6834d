"""The `gas` key: air, a specific gravity, or an analysis under the names that laboratories use."""

import re
import unicodedata
from collections.abc import Iterable

from app.engines.gas import COMPONENTS, Gas
from app.engines.gas.typical import DEFAULT_KIND, KINDS, typical_kind
from app.errors import InputError
from app.station.schema.fields import plain_number
from app.station.schema.problems import suggest
from app.station.schema.reader import Reader

_FORMS = 'Write gas = "air", gas = { specific_gravity = 0.65 }, or a [gas] table of components in mole percent.'

_OTHER_NAMES = {
    "methane": "c1 ch4",
    "nitrogen": "n2",
    "carbon_dioxide": "co2",
    "ethane": "c2 c2h6",
    "propane": "c3 c3h8",
    "isobutane": "ic4 ibutane ic4h10 isoc4 methylpropane",
    "n_butane": "nc4 c4 butane nc4h10 normalbutane",
    "isopentane": "ic5 ipentane ic5h12 isoc5",
    "n_pentane": "nc5 c5 pentane nc5h12 normalpentane",
    "n_hexane": "nc6 c6 hexane hexanes c6h14 nc6h14",
    "n_heptane": "nc7 c7 heptane heptanes c7h16 nc7h16",
    "n_octane": "nc8 c8 octane octanes c8h18 nc8h18",
    "n_nonane": "nc9 c9 nonane nonanes c9h20 nc9h20",
    "n_decane": "nc10 c10 decane decanes c10h22 nc10h22",
    "hydrogen": "h2",
    "oxygen": "o2",
    "carbon_monoxide": "co",
    "water": "h2o watervapor watervapour",
    "hydrogen_sulfide": "h2s hydrogensulphide",
    "helium": "he",
    "argon": "ar",
}
# What the equation of state has no term for is added to its nearest component, which may be listed as well.
_LUMPED_NAMES = {
    "isopentane": "neopentane neoc5",
    "n_hexane": "c6+ hexane+ hexanes+",
    "n_heptane": "c7+ heptane+ heptanes+",
    "n_octane": "c8+ octane+ octanes+",
    "n_nonane": "c9+ nonane+ nonanes+",
    "n_decane": "c10+ decane+ decanes+",
}
_NAMES = {
    **{component.replace("_", ""): component for component in COMPONENTS},
    **{name: component for component, names in _OTHER_NAMES.items() for name in names.split()},
}
_LUMPED = {name: component for component, names in _LUMPED_NAMES.items() for name in names.split()}
COMPONENT_NAMES = (*_NAMES, *_LUMPED)

# Wide enough for a rounded or unnormalised analysis, too narrow for one that lost its ethane.
_SUM_TOLERANCE = 0.02


def read_gas(reader: Reader, data: object) -> Gas | None:
    if isinstance(data, str) and data.strip().lower() == "air":
        return Gas.air()
    if not isinstance(data, dict) or not data:
        reader.report(f"{'This key is missing' if data is None else 'This is not a gas'}. {_FORMS}")
        return None
    for name, value in data.items():
        if "saturated" in f"{name} {value}".lower():
            reader.at(name).report("Give the gas dry here, and water_saturated = true on each reciprocating unit.")
            return None
    gravity = gravity_key(data)
    if gravity is None:
        return _from_analysis(reader, data)
    for other in data:
        if other not in (gravity, "kind"):
            reader.at(other).report(f"This cannot stand beside {gravity}. Give the gravity alone, or components.")
    kind = re.sub(r"[ -]", "_", str(data.get("kind", DEFAULT_KIND)).lower()).replace("co2", "carbon_dioxide")
    if kind not in KINDS:
        reader.at("kind").report(f"This is not a kind of gas. {suggest(kind, KINDS)}")
        return None
    with reader.at(gravity).reporting():
        return Gas.from_specific_gravity(plain_number(data[gravity]), kind)
    return None


def gravity_key(names: Iterable[str]) -> str | None:
    """The one of these that means the specific gravity."""
    return next((name for name in names if _squashed(name) in ("specificgravity", "sg")), None)


def component_named(name: str) -> tuple[str, bool] | None:
    """The component that a laboratory's name stands for, and whether it is only added to that one, as C6+ is."""
    key = _squashed(name)
    return (_NAMES[key], False) if key in _NAMES else (_LUMPED[key], True) if key in _LUMPED else None


def amount_of(written: object) -> float:
    return plain_number(re.sub(r"(?i)\s*(mol\s*)?%$", "", written) if isinstance(written, str) else written)


def typical_words(gas: Gas) -> str | None:
    """Which gas was taken for a gravity alone; None for an analysis."""
    kind = typical_kind(gas.mole_fractions)
    if kind is None or len(gas.mole_fractions) == 1:
        return None
    others = ", ".join(name for name in KINDS if name != kind)
    return f'typical of its gravity, kind "{kind}": {KINDS[kind].description}. Other kinds: {others}'


def _from_analysis(reader: Reader, data: dict[str, object]) -> Gas | None:
    amounts: dict[str, float] = {}
    given_as: dict[str, str] = {}
    for name, written in data.items():
        with reader.at(name).reporting():
            if (found := component_named(name)) is None:
                raise InputError(_unknown(name))
            component, is_lumped = found
            if (first := given_as.setdefault(f"{component}+" if is_lumped else component, name)) != name:
                raise InputError(f"This is {component}, already given as {first}. Remove one of them.")
            amount = amount_of(written)
            if amount < 0:
                raise InputError("An amount cannot be negative. Give zero or more.")
            amounts[component] = amounts.get(component, 0.0) + amount
    if reader.failed:
        return None
    total = sum(amounts.values())
    wholes = (100,) if any("%" in str(written) for written in data.values()) else (100, 1)
    with reader.reporting():
        if all(abs(total / whole - 1) > _SUM_TOLERANCE + 1e-12 for whole in wholes):
            raise InputError(
                f"The components add up to {total:.6g}. Make them add up to 100 (mole percent) or 1 (mole fractions), "
                f"within {_SUM_TOLERANCE * 100:g} %."
            )
        return Gas({component: amount / total for component, amount in amounts.items()})
    return None


def _squashed(name: str) -> str:
    return re.sub(r"[ _-]", "", unicodedata.normalize("NFKC", name).lower()).replace("plus", "+")


def _unknown(name: str) -> str:
    if name in ("name", "display_units", "timezone", "atmospheric_pressure", "base_pressure", "base_temperature"):
        return "This is a key of the station, not a gas component. Move it above the first [heading]."
    # A zero typed for the letter O is the commonest slip in a formula.
    if component := _NAMES.get(_squashed(name).replace("0", "o")):
        return f'Unknown gas component. Did you mean "{component}"?'
    return f"Unknown gas component. {suggest(name, (*COMPONENTS, 'specific_gravity'))}"
