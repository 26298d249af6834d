"""The 21 components of GERG-2008 and their constants."""

from typing import NamedTuple

GAS_CONSTANT_J_MOL_K = 8.314472  # the value that GERG-2008 was fitted with


class Component(NamedTuple):
    """Molar masses are GERG-2008's; heating values are net, of the ideal gas at 25 °C."""

    pyaga8_name: str
    molar_mass_g_mol: float
    critical_temperature_k: float
    critical_pressure_mpa: float
    critical_density_mol_l: float
    acentric_factor: float
    lower_heating_value_kj_mol: float
    carbon_atoms: int


CONSTANTS = {
    "methane": Component("methane", 16.04246, 190.564, 4.5992, 10.139, 0.0114, 802.6, 1),
    "nitrogen": Component("nitrogen", 28.0134, 126.192, 3.3958, 11.184, 0.0372, 0.0, 0),
    "carbon_dioxide": Component("carbon_dioxide", 44.0095, 304.128, 7.3773, 10.625, 0.2239, 0.0, 1),
    "ethane": Component("ethane", 30.06904, 305.322, 4.8722, 6.871, 0.0995, 1428.6, 2),
    "propane": Component("propane", 44.09562, 369.89, 4.2512, 5.000, 0.1521, 2043.1, 3),
    "isobutane": Component("isobutane", 58.1222, 407.81, 3.629, 3.860, 0.184, 2648.1, 4),
    "n_butane": Component("n_butane", 58.1222, 425.125, 3.796, 3.920, 0.201, 2657.3, 4),
    "isopentane": Component("isopentane", 72.14878, 460.35, 3.378, 3.271, 0.2274, 3264.7, 5),
    "n_pentane": Component("n_pentane", 72.14878, 469.7, 3.3675, 3.216, 0.251, 3271.7, 5),
    "n_hexane": Component("hexane", 86.17536, 507.82, 3.0441, 2.706, 0.300, 3886.7, 6),
    "n_heptane": Component("heptane", 100.20194, 540.2, 2.7357, 2.315, 0.349, 4501.3, 7),
    "n_octane": Component("octane", 114.22852, 568.74, 2.4836, 2.056, 0.398, 5115.7, 8),
    "n_nonane": Component("nonane", 128.2551, 594.55, 2.281, 1.81, 0.443, 5730.7, 9),
    "n_decane": Component("decane", 142.28168, 617.7, 2.103, 1.64, 0.488, 6345.3, 10),
    "hydrogen": Component("hydrogen", 2.01588, 33.145, 1.2964, 14.94, -0.219, 241.8, 0),
    "oxygen": Component("oxygen", 31.9988, 154.581, 5.043, 13.63, 0.0222, 0.0, 0),
    "carbon_monoxide": Component("carbon_monoxide", 28.0101, 132.86, 3.494, 10.85, 0.0497, 283.0, 1),
    "water": Component("water", 18.01528, 647.096, 22.064, 17.874, 0.3443, 0.0, 0),
    "hydrogen_sulfide": Component("hydrogen_sulfide", 34.08088, 373.1, 9.0, 10.19, 0.1005, 518.0, 0),
    "helium": Component("helium", 4.002602, 5.1953, 0.22832, 17.399, -0.3836, 0.0, 0),
    "argon": Component("argon", 39.948, 150.687, 4.863, 13.407, -0.0022, 0.0, 0),
}
COMPONENTS = tuple(CONSTANTS)

DRY_AIR = {"nitrogen": 0.780848, "oxygen": 0.209390, "argon": 0.009362, "carbon_dioxide": 0.0004}


def molar_mass_g_mol(mole_fractions: dict[str, float]) -> float:
    return sum(fraction * CONSTANTS[name].molar_mass_g_mol for name, fraction in mole_fractions.items())


AIR_MOLAR_MASS_G_MOL = molar_mass_g_mol(DRY_AIR)

# Peng-Robinson binary interaction parameters, rounded from the values in common use.
# For each: with methane, with ethane, with any heavier alkane.
_WITH_ALKANES = {
    "methane": (0.0, 0.0, 0.02),
    "nitrogen": (0.03, 0.05, 0.09),
    "carbon_dioxide": (0.10, 0.13, 0.125),
    "hydrogen_sulfide": (0.08, 0.085, 0.07),
    "water": (0.5, 0.5, 0.5),
}
_OTHER_PAIRS = {
    ("carbon_dioxide", "hydrogen_sulfide"): 0.10,
    ("nitrogen", "hydrogen_sulfide"): 0.17,
    ("water", "carbon_dioxide"): 0.19,
    ("water", "hydrogen_sulfide"): 0.10,
    ("water", "nitrogen"): 0.48,
    ("water", "oxygen"): 0.48,
}
_ALKANES = {"methane": 0, "ethane": 1} | {name: 2 for name in COMPONENTS if CONSTANTS[name].carbon_atoms > 2}


def interaction(first: str, second: str) -> float:
    """The Peng-Robinson k_ij of two components."""
    for one, other in ((first, second), (second, first)):
        if one in _WITH_ALKANES and other in _ALKANES:
            return _WITH_ALKANES[one][_ALKANES[other]]
        if (one, other) in _OTHER_PAIRS:
            return _OTHER_PAIRS[one, other]
    return 0.0
