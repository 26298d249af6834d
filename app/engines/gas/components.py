"""The 21 components of GERG-2008 and their constants."""

from typing import NamedTuple

GAS_CONSTANT_J_MOL_K = 8.314472  # the value that GERG-2008 was fitted with


class Component(NamedTuple):
    """Molar masses are GERG-2008's; heating values are net, of the ideal gas at 25 °C."""

    pyaga8_name: str
    molar_mass_g_mol: float
    critical_temperature_k: float
    critical_pressure_mpa: float
    acentric_factor: float
    lower_heating_value_kj_mol: float
    carbon_atoms: int


CONSTANTS = {
    "methane": Component("methane", 16.04246, 190.564, 4.5992, 0.0114, 802.6, 1),
    "nitrogen": Component("nitrogen", 28.0134, 126.192, 3.3958, 0.0372, 0.0, 0),
    "carbon_dioxide": Component("carbon_dioxide", 44.0095, 304.128, 7.3773, 0.2239, 0.0, 1),
    "ethane": Component("ethane", 30.06904, 305.322, 4.8722, 0.0995, 1428.6, 2),
    "propane": Component("propane", 44.09562, 369.89, 4.2512, 0.1521, 2043.1, 3),
    "isobutane": Component("isobutane", 58.1222, 407.81, 3.629, 0.184, 2648.1, 4),
    "n_butane": Component("n_butane", 58.1222, 425.125, 3.796, 0.201, 2657.3, 4),
    "isopentane": Component("isopentane", 72.14878, 460.35, 3.378, 0.2274, 3264.7, 5),
    "n_pentane": Component("n_pentane", 72.14878, 469.7, 3.3675, 0.251, 3271.7, 5),
    "n_hexane": Component("hexane", 86.17536, 507.82, 3.0441, 0.300, 3886.7, 6),
    "n_heptane": Component("heptane", 100.20194, 540.2, 2.7357, 0.349, 4501.3, 7),
    "n_octane": Component("octane", 114.22852, 568.74, 2.4836, 0.398, 5115.7, 8),
    "n_nonane": Component("nonane", 128.2551, 594.55, 2.281, 0.443, 5730.7, 9),
    "n_decane": Component("decane", 142.28168, 617.7, 2.103, 0.488, 6345.3, 10),
    "hydrogen": Component("hydrogen", 2.01588, 33.145, 1.2964, -0.219, 241.8, 0),
    "oxygen": Component("oxygen", 31.9988, 154.581, 5.043, 0.0222, 0.0, 0),
    "carbon_monoxide": Component("carbon_monoxide", 28.0101, 132.86, 3.494, 0.0497, 283.0, 1),
    "water": Component("water", 18.01528, 647.096, 22.064, 0.3443, 0.0, 0),
    "hydrogen_sulfide": Component("hydrogen_sulfide", 34.08088, 373.1, 9.0, 0.1005, 518.0, 0),
    "helium": Component("helium", 4.002602, 5.1953, 0.22832, -0.3836, 0.0, 0),
    "argon": Component("argon", 39.948, 150.687, 4.863, -0.0022, 0.0, 0),
}
COMPONENTS = tuple(CONSTANTS)

DRY_AIR = {"nitrogen": 0.780848, "oxygen": 0.209390, "argon": 0.009362, "carbon_dioxide": 0.0004}


def molar_mass_g_mol(mole_fractions: dict[str, float]) -> float:
    return sum(fraction * CONSTANTS[name].molar_mass_g_mol for name, fraction in mole_fractions.items())


AIR_MOLAR_MASS_G_MOL = molar_mass_g_mol(DRY_AIR)
