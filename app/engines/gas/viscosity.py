"""Viscosity of a gas mixture: kinetic theory at low pressure, plus a term in density."""

import math
from collections.abc import Mapping

import numpy as np

from app.engines.gas.components import CONSTANTS, Component

# Lennard-Jones diameter in Å and well depth in K: the usual handbook values, known as Svehla's.
_LENNARD_JONES = {
    "methane": (3.758, 148.6),
    "nitrogen": (3.798, 71.4),
    "carbon_dioxide": (3.941, 195.2),
    "ethane": (4.443, 215.7),
    "propane": (5.118, 237.1),
    "hydrogen": (2.827, 59.7),
    "oxygen": (3.467, 106.7),
    "carbon_monoxide": (3.690, 91.7),
    "water": (2.641, 809.1),
    "hydrogen_sulfide": (3.623, 301.1),
    "helium": (2.551, 10.22),
    "argon": (3.542, 93.3),
}


def _from_critical_point(c: Component) -> tuple[float, float]:
    """The same two by the Chung method, with its shape factor folded into the diameter."""
    diameter = 0.809 * math.cbrt(1e3 / c.critical_density_mol_l) / math.sqrt(1 - 0.2756 * c.acentric_factor)
    return diameter, c.critical_temperature_k / 1.2593


class Viscosity:
    """Chapman-Enskog viscosities mixed by Wilke's rule, with the Jossi-Stiel-Thodos term for dense gas."""

    def __init__(self, mole_fractions: Mapping[str, float]) -> None:
        constants = [CONSTANTS[name] for name in mole_fractions]
        self._fractions = x = np.array(list(mole_fractions.values()))
        mass = np.array([c.molar_mass_g_mol for c in constants])
        diameter, self._well_k = np.array(
            [_LENNARD_JONES.get(name) or _from_critical_point(CONSTANTS[name]) for name in mole_fractions]
        ).T
        self._scale = 2.6693e-6 * np.sqrt(mass) / diameter**2
        self._mass_term = np.outer(1 / mass, mass) ** 0.25
        self._weights = x / np.sqrt(8 * (1 + np.outer(mass, 1 / mass)))
        self._critical_volume_m3_kg = float(x.dot([1 / c.critical_density_mol_l for c in constants]) / x.dot(mass))
        critical_k = x.dot([c.critical_temperature_k for c in constants])
        critical_atm = x.dot([c.critical_pressure_mpa / 0.101325 for c in constants])
        self._dense_scale_pa_s = float(1e-3 * x.dot(mass) ** 0.5 * critical_atm ** (2 / 3) / critical_k ** (1 / 6))
        self._last = (math.nan, math.nan)

    def at(self, temperature_k: float, density_kg_m3: float) -> float:
        """The viscosity in Pa·s: the dilute mixture's, plus a term in the reduced density r = ρ/ρc.

            μi = 2.6693e-6 √(Mi T) / (σi² Ω(T/εi))
            μ0 = Σi xi μi / Σj xj φij,    φij = (1 + √(μi/μj) (Mj/Mi)^¼)² / √(8 (1 + Mi/Mj))
            μ = μ0 + (P(r)⁴ - P(0)⁴) · 0.001 √M pc^⅔ / Tc^⅙

        M is in g/mol, σ in Å, ε in K and pc in atm. P is a quartic. M, pc, Tc and the critical volume are molar means.
        Source: the class names the methods. They were checked against CoolProp, to 2.8 % for air and pipeline gas up to
        20 MPa, and not against their papers (docs/methods/gas.md).
        """
        # A pipe network asks for one temperature at many pressures.
        last_k, dilute_pa_s = self._last
        if last_k != temperature_k:
            dilute_pa_s = self._dilute_pa_s(temperature_k)
            self._last = (temperature_k, dilute_pa_s)
        r = density_kg_m3 * self._critical_volume_m3_kg
        dense = 0.1023 + r * (0.023364 + r * (0.058533 + r * (-0.040758 + r * 0.0093324)))
        # Taking off the polynomial's own value at zero density, not Jossi's 1e-4, keeps the dilute limit exact.
        return dilute_pa_s + (dense**4 - 0.1023**4) * self._dense_scale_pa_s

    def _dilute_pa_s(self, temperature_k: float) -> float:
        t = temperature_k / self._well_k
        # The collision integral, by the Neufeld fit.
        collision = 1.16145 * t**-0.14874 + 0.52487 * np.exp(-0.7732 * t) + 2.16178 * np.exp(-2.43787 * t)
        pure = self._scale * math.sqrt(temperature_k) / collision
        drag = (self._weights * (1 + np.sqrt(np.outer(pure, 1 / pure)) * self._mass_term) ** 2).sum(axis=1)
        return float(self._fractions.dot(pure / drag))
