"""A typical natural gas of a given specific gravity."""

from itertools import pairwise

from app.engines.gas.components import AIR_MOLAR_MASS_G_MOL, molar_mass_g_mol
from app.errors import InputError

MIN_GRAVITY, MAX_GRAVITY = 0.55, 1.5

# From pipeline gas through field gas to the vapours of a gas plant. The heavy ones are narrow cuts: a broad
# mixture of that gravity would condense at the pressures where such gas is compressed.
_NAMES = ("methane", "ethane", "propane", "isobutane", "n_butane", "nitrogen", "carbon_dioxide")
_MOLE_PERCENT = (
    (100.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0),
    (93.0, 4.4, 1.1, 0.2, 0.3, 0.5, 0.5),
    (85.8, 9.2, 3.3, 0.5, 0.7, 0.0, 0.5),
    (66.0, 21.0, 10.0, 1.0, 1.5, 0.0, 0.5),
    (20.0, 58.5, 21.0, 0.2, 0.3, 0.0, 0.0),
    (0.0, 18.0, 64.0, 7.0, 11.0, 0.0, 0.0),
)
_ANCHORS = [{name: percent / 100 for name, percent in zip(_NAMES, row, strict=True)} for row in _MOLE_PERCENT]


def typical_natural_gas(specific_gravity: float) -> dict[str, float]:
    """Mole fractions: the blend of two neighbouring gases that has this gravity. Below 0.554 it is methane."""
    if not MIN_GRAVITY <= specific_gravity <= MAX_GRAVITY:
        raise InputError(
            f"No typical natural gas has a specific gravity of {specific_gravity:g}. "
            f"Give one from {MIN_GRAVITY} to {MAX_GRAVITY}, or the composition."
        )
    wanted = specific_gravity * AIR_MOLAR_MASS_G_MOL
    light, heavy = next(pair for pair in pairwise(_ANCHORS) if wanted <= molar_mass_g_mol(pair[1]))
    share = max(0.0, (wanted - molar_mass_g_mol(light)) / (molar_mass_g_mol(heavy) - molar_mass_g_mol(light)))
    return {name: (1 - share) * light[name] + share * heavy[name] for name in _NAMES}
