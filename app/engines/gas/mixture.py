"""A gas of fixed composition."""

import math
from collections.abc import Mapping

import pyaga8

from app.engines.gas.components import AIR_MOLAR_MASS_G_MOL, CONSTANTS, DRY_AIR, molar_mass_g_mol
from app.engines.gas.state import GasState, GasStateError
from app.engines.gas.typical import typical_natural_gas
from app.errors import InputError


class Gas:
    """A gas of fixed composition."""

    def __init__(self, mole_fractions: Mapping[str, float]) -> None:
        if unknown := set(mole_fractions) - set(CONSTANTS):
            raise InputError(f"Unknown gas components: {', '.join(sorted(unknown))}.")
        total = sum(mole_fractions.values())
        fractions = {name: mole_fractions[name] / total for name in CONSTANTS if mole_fractions.get(name)}
        self.mole_fractions: Mapping[str, float] = fractions
        self.molar_mass_kg_mol = molar_mass_g_mol(fractions) / 1e3
        self.specific_gravity = molar_mass_g_mol(fractions) / AIR_MOLAR_MASS_G_MOL
        heat = sum(x * CONSTANTS[name].lower_heating_value_kj_mol for name, x in fractions.items())
        self.lower_heating_value_j_kg = heat * 1e3 / self.molar_mass_kg_mol
        carbon = sum(x * CONSTANTS[name].carbon_atoms for name, x in fractions.items())
        self.combustion_co2_kg_kg = carbon * 0.0440095 / self.molar_mass_kg_mol
        self._composition = pyaga8.Composition()
        for name, fraction in fractions.items():
            setattr(self._composition, CONSTANTS[name].pyaga8_name, fraction)

    @classmethod
    def air(cls) -> "Gas":
        return cls(DRY_AIR)

    @classmethod
    def from_specific_gravity(cls, specific_gravity: float) -> "Gas":
        return cls(typical_natural_gas(specific_gravity))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Gas) and self.mole_fractions == other.mole_fractions

    def __hash__(self) -> int:
        return hash(tuple(self.mole_fractions.items()))

    def __reduce__(self) -> tuple[object, ...]:
        return Gas, (dict(self.mole_fractions),)

    def state(self, pressure_pa: float, temperature_k: float) -> GasState:
        if not (0 < pressure_pa <= 70e6 and 60 <= temperature_k <= 700):
            raise GasStateError("The gas state is outside the range of the equation of state.")
        g = pyaga8.Gerg2008()
        g.set_composition(self._composition)
        g.pressure, g.temperature = pressure_pa / 1e3, temperature_k
        try:
            g.calc_density(0)
        except (RuntimeError, ValueError):
            raise GasStateError("The gas is liquid.") from None
        g.calc_properties()
        m = self.molar_mass_kg_mol
        return GasState(
            pressure_pa, temperature_k, g.d * m * 1e3, g.z, g.h / m, g.s / m, g.cp / m, g.cv / m, g.kappa, g.w
        )

    def state_at_entropy(self, pressure_pa: float, entropy_j_kg_k: float, guess_k: float | None = None) -> GasState:
        state = self.state(pressure_pa, guess_k or 400.0)
        for _ in range(50):
            step = (entropy_j_kg_k - state.entropy_j_kg_k) / state.cp_j_kg_k
            if abs(step) < 1e-9:
                return state
            state = self.state(pressure_pa, state.temperature_k * math.exp(step))
        raise GasStateError("No gas state has that entropy.")

    def state_at_enthalpy(self, pressure_pa: float, enthalpy_j_kg: float, guess_k: float | None = None) -> GasState:
        state = self.state(pressure_pa, guess_k or 400.0)
        for _ in range(50):
            step = (enthalpy_j_kg - state.enthalpy_j_kg) / state.cp_j_kg_k
            if abs(step) < 1e-6:
                return state
            state = self.state(pressure_pa, state.temperature_k + step)
        raise GasStateError("No gas state has that enthalpy.")

    def viscosity_pa_s(self, pressure_pa: float, temperature_k: float) -> float:
        """Lee, Gonzalez and Eakin (1966)."""
        rankine, mass = temperature_k * 1.8, self.molar_mass_kg_mol * 1e3
        x = 3.448 + 986.4 / rankine + 0.01009 * mass
        dense = math.exp(x * (self.state(pressure_pa, temperature_k).density_kg_m3 / 1e3) ** (2.447 - 0.2224 * x))
        return 1e-7 * (9.379 + 0.01607 * mass) * math.pow(rankine, 1.5) / (209.2 + 19.26 * mass + rankine) * dense

    def standard_density_kg_m3(self, base_pressure_pa: float, base_temperature_k: float) -> float:
        return self.state(base_pressure_pa, base_temperature_k).density_kg_m3
