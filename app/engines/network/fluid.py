"""A gas at the network's one temperature: its properties in a table over pressure, so that no pipe calls GERG-2008."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from app.engines.gas import Gas, GasStateError
from app.engines.gas.mixture import MAX_PRESSURE_PA
from app.engines.network.elements import Flags, Floats

GAS_CONSTANT_J_MOL_K = 8.314462618

# Closer together at low pressure. Straight lines between them miss Z of a pipeline gas by less than 5e-5.
_KNOTS_PA = np.maximum(MAX_PRESSURE_PA * np.linspace(0, 1, 129) ** 2, 1.0)
_LOWEST_Z = 0.1


@dataclass(frozen=True)
class Fluid:
    """The gas and its temperature. The other fields replace what the equation of state would give.

    With `z`, compressibility is `z + z_slope_per_pa * p`, as other simulators and their test cases state it.
    """

    gas: Gas
    temperature_k: float
    molar_mass_kg_mol: float | None = None
    viscosity_pa_s: float | None = None
    z: float | None = None
    z_slope_per_pa: float = 0.0

    @property
    def table(self) -> "PropertyTable":
        return _table(self)


class PropertyTable:
    def __init__(self, fluid: Fluid) -> None:
        gas, kelvin = fluid.gas, fluid.temperature_k
        self.rt_j_kg = GAS_CONSTANT_J_MOL_K * kelvin / (fluid.molar_mass_kg_mol or gas.molar_mass_kg_mol)
        rows = np.full((len(_KNOTS_PA), 3), np.nan)
        for row, pressure_pa in zip(rows, _KNOTS_PA.tolist(), strict=True):
            try:
                state = gas.state(pressure_pa, kelvin)
            except GasStateError:
                if pressure_pa == _KNOTS_PA[0]:
                    raise
            else:
                row[:] = state.z, gas.viscosity_pa_s(pressure_pa, kelvin), state.isentropic_exponent
        is_gas = ~np.isnan(rows[:, 0])
        # Iterations may pass through pressures at which the gas condenses; only the answer must not lie there.
        self._z, self._viscosity, self._exponent = (
            np.interp(_KNOTS_PA, _KNOTS_PA[is_gas], column[is_gas]) for column in rows.T
        )
        self._doubt = (~is_gas).astype(float) if fluid.z is None and not is_gas.all() else None
        if fluid.z is not None:
            self._z = np.maximum(fluid.z + fluid.z_slope_per_pa * _KNOTS_PA, _LOWEST_Z)
        if fluid.viscosity_pa_s is not None:
            self._viscosity = np.full(len(_KNOTS_PA), fluid.viscosity_pa_s)
        steps = np.diff(self._z) / np.diff(_KNOTS_PA)
        offsets = self._z[:-1] - self._z[0] - steps * _KNOTS_PA[:-1]
        pieces = offsets * np.diff(np.log(_KNOTS_PA)) + np.diff(self._z)
        self._departure = np.concatenate(([0.0], np.cumsum(pieces)))

    def z(self, pressure_pa: Floats) -> Floats:
        return _along(pressure_pa, self._z)

    def viscosity_pa_s(self, pressure_pa: Floats) -> Floats:
        return _along(pressure_pa, self._viscosity)

    def isentropic_exponent(self, pressure_pa: Floats) -> Floats:
        return _along(pressure_pa, self._exponent)

    def density_kg_m3(self, pressure_pa: Floats) -> Floats:
        return pressure_pa / (self.z(pressure_pa) * self.rt_j_kg)

    def column_potential(self, pressure_pa: Floats) -> Floats:
        """The integral of Z dp/p. In gas at rest it falls by g/(RT) for each metre of height, along any path."""
        potential: Floats = self._z[0] * np.log(pressure_pa) + _along(pressure_pa, self._departure)
        return potential

    def may_condense(self, pressure_pa: Floats) -> Flags | None:
        """Which pressures lie beside a knot that is not gas; None if there is no such knot."""
        return None if self._doubt is None else _along(pressure_pa, self._doubt) > 0


def _along(pressure_pa: Floats, column: Floats) -> Floats:
    values: Floats = np.interp(pressure_pa, _KNOTS_PA, column)
    return values


_table = lru_cache(maxsize=32)(PropertyTable)
