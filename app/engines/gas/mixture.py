"""A gas of fixed composition, and its states from GERG-2008."""

import math
import threading
from collections.abc import Mapping
from difflib import get_close_matches
from functools import cached_property, lru_cache
from types import MappingProxyType

import pyaga8

from app.engines.gas.components import AIR_MOLAR_MASS_G_MOL, COMPONENTS, CONSTANTS, DRY_AIR, molar_mass_g_mol
from app.engines.gas.phase import PhaseMap
from app.engines.gas.state import GasState, GasStateError
from app.engines.gas.typical import DEFAULT_KIND, typical_natural_gas
from app.engines.gas.viscosity import Viscosity
from app.errors import InputError

# GERG-2008's extended range of validity.
MAX_PRESSURE_PA = 70e6
MIN_TEMPERATURE_K, MAX_TEMPERATURE_K = 60.0, 700.0

_MIN_PRESSURE_PA = 1e-3  # pyaga8 stops solving for density not far below this
_OUT_OF_RANGE = "The gas is outside the range of its equation of state"
_FROM_IDEAL_GAS, _FROM_DENSE = 0, 2  # where pyaga8 starts its search for the density
_TOLERANCE = 2e-9  # of temperature; pyaga8 itself takes temperatures within 1e-7 K as equal

Fractions = tuple[tuple[str, float], ...]


def _composition(fractions: Fractions) -> pyaga8.Composition:
    composition = pyaga8.Composition()
    for name, fraction in fractions:
        setattr(composition, CONSTANTS[name].pyaga8_name, fraction)
    return composition


class _Equation(threading.local):
    """pyaga8 keeps its state in the object, so each thread gets its own."""

    def __init__(self, fractions: Fractions) -> None:
        self.gerg = pyaga8.Gerg2008()
        self.gerg.set_composition(_composition(fractions))
        self.fractions = fractions


@lru_cache(maxsize=64)
def _phase_map(fractions: Fractions) -> PhaseMap:
    """Equal gases share what is known of their envelope, as do the copies that a worker process unpickles."""
    return PhaseMap(dict(fractions))


class Gas:
    """A gas of fixed composition: immutable, hashable, picklable, and safe to share between threads.

    The keys are those of `COMPONENTS`. The amounts are scaled to sum to 1, so mole percent serves too.

    NIST's AGA8 tables give Z = 0.885386 for their Gulf Coast gas at 6 MPa and 20 °C:

    >>> light = dict(methane=96.5222, nitrogen=0.2595, carbon_dioxide=0.5956, ethane=1.8186, propane=0.4596)
    >>> heavy = dict(isobutane=0.0977, n_butane=0.1007, isopentane=0.0473, n_pentane=0.0324, n_hexane=0.0664)
    >>> round(Gas(light | heavy).state(6e6, 293.15).z, 6)
    0.885386
    """

    def __init__(self, mole_fractions: Mapping[str, float]) -> None:
        self._adopt(_normalised(mole_fractions))

    def _adopt(self, fractions: Fractions) -> None:
        self._fractions = fractions
        self._hash = hash(fractions)
        self._molar_mass_kg_mol = molar_mass_g_mol(dict(fractions)) / 1e3
        self._equation = _Equation(fractions)
        self._phases = _phase_map(fractions)
        self._objection = self._phases.objection

    @classmethod
    def air(cls) -> "Gas":
        """Dry air."""
        return cls(DRY_AIR)

    @classmethod
    def from_specific_gravity(cls, specific_gravity: float, kind: str = DEFAULT_KIND) -> "Gas":
        """A typical gas of this gravity. The kinds are "processed", "field", "sour" and "carbon_dioxide"."""
        return cls(typical_natural_gas(specific_gravity, kind))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Gas) and self._fractions == other._fractions

    def __hash__(self) -> int:
        return self._hash

    def __repr__(self) -> str:
        return f"Gas({dict(self._fractions)})"

    def __getstate__(self) -> Fractions:
        return self._fractions

    def __setstate__(self, fractions: Fractions) -> None:
        self._adopt(fractions)

    @property
    def mole_fractions(self) -> Mapping[str, float]:
        """The components that are present, in the order of `COMPONENTS`."""
        return MappingProxyType(dict(self._fractions))

    @cached_property
    def components(self) -> tuple[str, ...]:
        """The keys of `mole_fractions`."""
        return tuple(name for name, _ in self._fractions)

    @property
    def molar_mass_kg_mol(self) -> float:
        return self._molar_mass_kg_mol

    @property
    def specific_gravity(self) -> float:
        """Ideal gravity: molar mass over that of dry air."""
        return self._molar_mass_kg_mol * 1e3 / AIR_MOLAR_MASS_G_MOL

    @property
    def lower_heating_value_j_kg(self) -> float:
        """Σ x·H / M over the components' molar heats of combustion at 25 °C, with the water left as vapour."""
        heat_kj_mol = sum(x * CONSTANTS[name].lower_heating_value_kj_mol for name, x in self._fractions)
        return heat_kj_mol * 1e3 / self._molar_mass_kg_mol

    @property
    def combustion_co2_kg_kg(self) -> float:
        """Carbon dioxide in the exhaust of complete combustion, with what the fuel already held."""
        carbon = sum(x * CONSTANTS[name].carbon_atoms for name, x in self._fractions)
        return carbon * CONSTANTS["carbon_dioxide"].molar_mass_g_mol / 1e3 / self._molar_mass_kg_mol

    def state(self, pressure_pa: float, temperature_k: float) -> GasState:
        """The density that solves p = Z(ρ, T) ρ R T / M, and the properties there, in SI for each kilogram.

        Source: GERG-2008 (AGA 8 part 2) as pyaga8 computes it. It is most accurate from 90 to 450 K, up to 35 MPa.
        Raises GasStateError where the gas is liquid or partly so, above 70 MPa, or outside 60 to 700 K.
        """
        if not (
            _MIN_PRESSURE_PA <= pressure_pa <= MAX_PRESSURE_PA
            and MIN_TEMPERATURE_K <= temperature_k <= MAX_TEMPERATURE_K
        ):
            raise GasStateError(_OUT_OF_RANGE, pressure_pa, temperature_k)
        if objection := self._objection(pressure_pa, temperature_k):
            raise GasStateError(objection, pressure_pa, temperature_k)
        gerg = self._equation.gerg
        gerg.pressure = pressure_pa / 1e3
        gerg.temperature = temperature_k
        for start in (_FROM_IDEAL_GAS, _FROM_DENSE):
            try:
                gerg.calc_density(start)
            except (RuntimeError, ValueError):
                continue
            gerg.calc_properties()
            mass = self._molar_mass_kg_mol
            cp, cv = gerg.cp / mass, gerg.cv / mass
            if cp > cv > 0:  # otherwise the root is not a stable fluid
                # Straight to tuple: the named constructor costs as much again as filling it.
                return tuple.__new__(
                    GasState,
                    (
                        float(pressure_pa),
                        float(temperature_k),
                        gerg.d * mass * 1e3,
                        gerg.z,
                        gerg.h / mass,
                        gerg.s / mass,
                        cp,
                        cv,
                        gerg.kappa,
                        gerg.w,
                    ),
                )
        raise GasStateError("The equation of state has no stable gas", pressure_pa, temperature_k)

    def state_at_entropy(self, pressure_pa: float, entropy_j_kg_k: float, guess_k: float | None = None) -> GasState:
        """The `state` at the T that solves s(p, T) = s. A guess only saves time: it need not be gas.

        Thin argon is ideal, so twice the pressure takes it from 300 K to 300 · 2^0.4 = 395.9 K:

        >>> argon = Gas({"argon": 1})
        >>> round(argon.state_at_entropy(2e3, argon.state(1e3, 300.0).entropy_j_kg_k).temperature_k, 1)
        395.9
        """
        return self._solve(pressure_pa, entropy_j_kg_k, guess_k, entropy=True)

    def state_at_enthalpy(self, pressure_pa: float, enthalpy_j_kg: float, guess_k: float | None = None) -> GasState:
        """The `state` at the T that solves h(p, T) = h. A guess only saves time: it need not be gas."""
        return self._solve(pressure_pa, enthalpy_j_kg, guess_k, entropy=False)

    def _solve(self, pressure_pa: float, target: float, guess_k: float | None, *, entropy: bool) -> GasState:
        """Newton's method, raised to inverse Hermite interpolation once there are two states, inside a bracket."""
        if not (_MIN_PRESSURE_PA <= pressure_pa <= MAX_PRESSURE_PA and math.isfinite(target)):
            raise GasStateError(_OUT_OF_RANGE, pressure_pa)
        low_k, high_k = MIN_TEMPERATURE_K, math.inf
        kelvin = guess_k if guess_k is not None and low_k < guess_k <= MAX_TEMPERATURE_K else 350.0
        cause = _OUT_OF_RANGE
        last_k = last_miss = last_slope = 0.0
        for _ in range(80):
            try:
                state = self.state(pressure_pa, kelvin)
            except GasStateError as error:
                # Liquid lies on the cold side, so the answer is warmer or is not gas.
                cause, low_k = error.cause, kelvin
                if min(high_k, MAX_TEMPERATURE_K) - low_k < 1e-3:
                    break
                kelvin = min((low_k + high_k) / 2, low_k + 50, MAX_TEMPERATURE_K)
                continue
            if entropy:
                miss, slope = target - state.entropy_j_kg_k, kelvin / state.cp_j_kg_k
            else:
                miss, slope = target - state.enthalpy_j_kg, 1 / state.cp_j_kg_k
            step = miss * slope
            if abs(step) < _TOLERANCE * kelvin:
                return state
            low_k, high_k = (kelvin, high_k) if miss > 0 else (low_k, kelvin)
            if low_k == MAX_TEMPERATURE_K:
                raise GasStateError(_OUT_OF_RANGE, pressure_pa)
            if last_miss and abs(miss) < abs(last_miss) / 2:
                span = miss - last_miss
                chord, reach = (last_k - kelvin) / span, miss / span
                step += miss * reach * (chord - slope + (reach - 1) * (last_slope - 2 * chord + slope))
            elif last_miss and high_k < math.inf:
                step = (low_k + high_k) / 2 - kelvin  # Newton's method can circle a peak in cp for ever
            elif entropy:
                step = kelvin * math.expm1(min(step / kelvin, 3.0))  # exact for a constant cp
            last_k, last_miss, last_slope = kelvin, miss, slope
            kelvin = min(kelvin + step, MAX_TEMPERATURE_K)
            if not low_k < kelvin < high_k:
                if high_k - low_k < 1e-3:
                    break
                kelvin = (low_k + min(high_k, MAX_TEMPERATURE_K)) / 2
        raise GasStateError(cause, pressure_pa)

    def viscosity_pa_s(self, pressure_pa: float, temperature_k: float) -> float:
        """Dynamic viscosity. Refuses the same states as `state`."""
        return self._viscosity.at(temperature_k, self.state(pressure_pa, temperature_k).density_kg_m3)

    @cached_property
    def _viscosity(self) -> Viscosity:
        return Viscosity(self.mole_fractions)

    def standard_density_kg_m3(self, base_pressure_pa: float, base_temperature_k: float) -> float:
        """Real density at base conditions.

        A standard volume is a way to count mass, so a vapour that would condense at base conditions has one too:
        that of the imagined gas, ρ = p M / (R T (1 + B p)), with the second virial coefficient B taken at 1 Pa. That
        serves below 200 kPa, from 270 to 320 K.
        """
        try:
            return self.state(base_pressure_pa, base_temperature_k).density_kg_m3
        except GasStateError:
            if not (0 < base_pressure_pa < 2e5 and 270 < base_temperature_k < 320):
                raise
        rare = self.state(1.0, base_temperature_k)
        return rare.density_kg_m3 * base_pressure_pa / (1 + (rare.z - 1) * base_pressure_pa)


_shared_equation = _Equation((("methane", 1.0),))


class Vapour(Gas):
    """The gas that a scrubber leaves. It is at its dew point, so its phase is not checked again.

    A load table makes dozens, and a `Gas` takes as long to build as several tables, so all share one equation.
    """

    def __init__(self, fractions: Fractions, molar_mass_kg_mol: float) -> None:
        self._fractions = fractions
        self._hash = hash(fractions)
        self._molar_mass_kg_mol = molar_mass_kg_mol
        self._equation = _shared_equation
        self._objection = _no_objection

    def state(self, pressure_pa: float, temperature_k: float) -> GasState:
        equation = self._equation
        if equation.fractions is not self._fractions:
            equation.gerg.set_composition(_composition(self._fractions))
            equation.fractions = self._fractions
        return super().state(pressure_pa, temperature_k)


def _no_objection(pressure_pa: float, temperature_k: float) -> None:
    return None


def phase_map(gas: Gas) -> PhaseMap:
    """What is known of the gas's envelope. A `Vapour` has none."""
    return gas._phases


def _normalised(amounts: Mapping[str, float]) -> Fractions:
    for name, amount in amounts.items():
        if name not in CONSTANTS:
            near = get_close_matches(str(name).lower(), COMPONENTS, n=1)
            mend = f"Did you mean {near[0]}?" if near else f"The components are {', '.join(COMPONENTS)}."
            raise InputError(f"{name!r} is not a gas component. {mend}")
        if not 0 <= amount < math.inf:
            raise InputError(f"The amount of {name} in the gas is {amount}: it must be zero or more.")
    total = math.fsum(amounts.values())
    if total == 0:
        raise InputError("The gas has no components: give at least one an amount above zero.")
    if abs(total - 1) < 1e-14:
        total = 1.0  # so that Gas(gas.mole_fractions) == gas to the last bit
    return tuple((name, float(amounts[name] / total)) for name in COMPONENTS if amounts.get(name, 0) / total > 1e-15)
