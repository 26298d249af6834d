"""A typical natural gas of a given specific gravity."""

from itertools import pairwise

from app.engines.gas.components import AIR_MOLAR_MASS_G_MOL, molar_mass_g_mol
from app.errors import InputError

_ANCHORS = (
    {"methane": 1.0},
    {"methane": 0.85, "ethane": 0.09, "propane": 0.035, "n_butane": 0.01, "nitrogen": 0.01, "carbon_dioxide": 0.005},
    {"methane": 0.35, "ethane": 0.35, "propane": 0.24, "n_butane": 0.06},
    {"methane": 0.05, "ethane": 0.2, "propane": 0.5, "n_butane": 0.25},
)


def typical_natural_gas(specific_gravity: float) -> dict[str, float]:
    if not 0.55 <= specific_gravity <= 1.5:
        raise InputError(f"A specific gravity of {specific_gravity:g} is outside 0.55 to 1.5: give the composition.")
    wanted = specific_gravity * AIR_MOLAR_MASS_G_MOL
    light, heavy = next(pair for pair in pairwise(_ANCHORS) if wanted <= molar_mass_g_mol(pair[1]))
    share = max(0.0, (wanted - molar_mass_g_mol(light)) / (molar_mass_g_mol(heavy) - molar_mass_g_mol(light)))
    return {name: (1 - share) * light.get(name, 0.0) + share * heavy.get(name, 0.0) for name in light | heavy}
