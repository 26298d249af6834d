"""What a scrubber takes out of a gas, and the gas that is left. Arrays are [row] or [row, component]."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from app.engines.gas import water
from app.engines.gas.components import COMPONENTS, CONSTANTS
from app.engines.gas.flash import Flash, any_in_run, flash, phases
from app.engines.gas.mixture import Gas, Vapour
from app.engines.gas.peng_robinson import CRITICAL_PACKING, PengRobinson, Vector
from app.engines.gas.phase import PhaseMap

_MOST_WATER = 0.9  # a gas that is saturated near water's boiling point would be all steam
STEEPEST_SLOPE = 20.0  # a pure vapour condenses all at once, which no tangent can follow
_NEAR_PRESSURE = 0.08  # within this share, water's saturation is carried over from the last separation


class Saturation(NamedTuple):
    pressure_pa: Vector
    temperature_k: Vector
    fraction: Vector  # of water in the saturated gas


class Separation(NamedTuple):
    """Shares are of the feed's mass."""

    vapour: Vector  # mole fractions of the gas that is left
    water_share: Vector
    condensate_share: Vector  # every liquid but free water
    condensate_moles: Vector  # in a mole of the feed without its water; 1 for a feed that is all liquid
    # The tangent to `condensate_share` over ln p. Below the dew point its level is negative.
    level: Vector
    slope: Vector
    flash: Flash | None
    saturation: Saturation | None

    def only(self, rows: Vector) -> "Separation":
        def taken(arrays: Sequence[Any]) -> list[Vector]:
            return [each.take(rows, axis=0) for each in arrays]

        flash, saturation = self.flash, self.saturation
        parts = flash and Flash._make(taken(flash)), saturation and Saturation._make(taken(saturation))
        return Separation._make([*taken(self[:-2]), *parts])


class Scrubber:
    """For any blend of some gases. Its components are theirs, and water, which comes last."""

    def __init__(self, present: frozenset[str]) -> None:
        self.names = (*(name for name in COMPONENTS if name in present and name != "water"), "water")
        constants = [CONSTANTS[name] for name in self.names]
        self.molar_masses_kg_mol: Vector = np.array([each.molar_mass_g_mol / 1e3 for each in constants])
        self._critical_volumes = np.array([1 / each.critical_density_mol_l for each in constants])
        self._critical_k = np.array([each.critical_temperature_k for each in constants])
        self._equation = PengRobinson(dict.fromkeys(self.names, 1.0))
        self._without_water = np.append(np.ones(len(self.names) - 1), 0.0)

    def fractions(self, gas: Gas) -> Vector:
        known = gas.mole_fractions
        return np.array([known.get(name, 0.0) for name in self.names])

    def gas(self, fractions: Vector) -> Gas:
        present = tuple([each for each in zip(self.names, fractions.tolist(), strict=True) if each[1] > 0])
        return Vapour(present, float(fractions.dot(self.molar_masses_kg_mol)))

    def separate(
        self,
        feed: Vector,
        pressure_pa: Vector,
        temperature_k: Vector,
        before: Separation | None = None,
        *,
        saturate: bool = False,
        dew_points: Sequence[PhaseMap | None] = (None,),
    ) -> Separation:
        """Equilibrium of gas, condensate and free water. With `saturate`, the gas leaves with all the water it holds.

        The feed without its water is flashed at its partial pressure. Its vapour V then keeps V y / (1 - y) moles of
        water, where y is `water.saturated_fraction`. Neither liquid dissolves in the other, nor gas in the water.

        The rows fall into as many equal runs as there are `dew_points`, and no run has a say in another's answer.
        A run is spared the flash where its map shows that no hydrocarbon condenses.
        """
        runs = len(dew_points)
        wet = feed[:, -1]
        dry = feed * self._without_water
        dry_moles = feed.dot(self._without_water)
        dry /= dry_moles[:, None]
        per_mass = 1 / feed.dot(self.molar_masses_kg_mol)
        has_water = saturate or bool(np.count_nonzero(wet))
        vapour_pa = water.vapour_pressure_pa(temperature_k) if has_water else wet
        roughly = np.minimum(vapour_pa / pressure_pa, _MOST_WATER if saturate else wet)
        none = np.zeros(len(feed))
        found, liquid, moles, share, level, slope = None, none, none, none, none, none
        at = pressure_pa * (1 - roughly), temperature_k
        stays_gas = _stay_gas(dew_points, *at)
        if not all(stays_gas):
            found = flash(self._equation, dry, *at, before and before.flash, runs=runs)
            to_mass = found.in_liquid.dot(self.molar_masses_kg_mol) * dry_moles * per_mass
            # Li's rule, as in `PhaseMap`: one phase is liquid where it is dense, and colder than its critical point.
            is_cold = temperature_k * dry.dot(self._critical_volumes) < dry.dot(
                self._critical_volumes * self._critical_k
            )
            moles = np.where(found.one_phase & is_cold & (found.packing > CRITICAL_PACKING), 1.0, found.liquid)
            liquid = found.liquid
            share = liquid * to_mass
            eased = STEEPEST_SLOPE / np.maximum(found.slope * to_mass, STEEPEST_SLOPE) * to_mass
            level = np.where(moles < 1, np.where(liquid > 0, share, np.minimum(found.level, 0.0) * eased), 1.0)
            slope = np.where(moles < 1, found.slope * eased, STEEPEST_SLOPE / 4)
            dry, as_fed = found.in_vapour, dry
            if any(stays_gas):
                spared = np.repeat(stays_gas, len(feed) // runs)
                dry = np.where(spared[:, None], as_fed, dry)
                liquid, moles, share, level, slope = np.where(spared, 0.0, [liquid, moles, share, level, slope])
                # As one phase, they give their next flash nothing to start from.
                found = found._replace(liquid=liquid, one_phase=found.one_phase | spared)
        if not has_water:
            return Separation(dry, none, share, moles, level, slope, found, None)

        saturation = before and before.saturation
        far = _is_far(saturation, pressure_pa, temperature_k) if saturation else none
        if saturation is None or np.count_nonzero(far):
            trial = dry * (1 - roughly)[:, None]
            trial[:, -1] = roughly
            terms = self._equation.pure_terms(pressure_pa[:, None], temperature_k[:, None])
            in_gas = phases(self._equation, *terms, trial, is_liquid=False)[0][:, -1]
            most = water.saturated_fraction(pressure_pa, temperature_k, vapour_pa, in_gas)
            renewed = np.array([pressure_pa, temperature_k, most])
            saturation = Saturation(*(np.where(any_in_run(far, runs), renewed, saturation) if saturation else renewed))
        # The logarithm of the correction to Raoult's law is in proportion to the pressure.
        correction = saturation.fraction * saturation.pressure_pa / vapour_pa
        most = np.minimum(vapour_pa / pressure_pa * correction ** (pressure_pa / saturation.pressure_pa), _MOST_WATER)
        gas_moles = dry_moles * (1 - liquid) + 1e-30
        kept = gas_moles * most / (1 - most)
        if not saturate:
            kept = np.minimum(kept, wet)
        vapour = dry * gas_moles[:, None]
        vapour[:, -1] = kept
        vapour /= (gas_moles + kept)[:, None]
        water_share = np.maximum(wet - kept, 0.0) * self.molar_masses_kg_mol[-1] * per_mass
        return Separation(vapour, water_share, share, moles, level, slope, found, saturation)


def _stay_gas(dew_points: Sequence[PhaseMap | None], pressure_pa: Vector, temperature_k: Vector) -> list[bool]:
    pressures_pa, temperatures_k = pressure_pa.reshape(len(dew_points), -1), temperature_k.reshape(len(dew_points), -1)
    spans = np.array(
        [np.fmin.reduce(pressures_pa, 1), np.fmax.reduce(pressures_pa, 1), np.fmin.reduce(temperatures_k, 1)]
    )
    return [
        known is not None and known.keeps_its_hydrocarbons(*span)
        for known, span in zip(dew_points, spans.T.tolist(), strict=True)
    ]


def _is_far(known: Saturation, pressure_pa: Vector, temperature_k: Vector) -> Vector:
    far: Vector = (np.abs(pressure_pa / known.pressure_pa - 1) > _NEAR_PRESSURE) | (
        temperature_k != known.temperature_k
    )
    return far


def scrubber_for(*gases: Gas) -> Scrubber:
    return _scrubber_of(frozenset(name for gas in gases for name in gas.components))


_scrubber_of = lru_cache(maxsize=64)(Scrubber)
