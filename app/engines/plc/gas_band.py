"""The band of gas that a fallback is fitted over: the file's own, made leaner and richer.

The band trades methane for heavier hydrocarbons, and allows for 3 mole percent more of other components.
"""

from collections.abc import Mapping
from typing import NamedTuple

from app.engines.gas import Gas
from app.engines.gas.components import AIR_MOLAR_MASS_G_MOL, molar_mass_g_mol
from app.engines.gas.typical import typical_natural_gas
from app.engines.plc.constants import Span
from app.errors import InputError

EITHER_SIDE = 0.05  # of specific gravity
RICH_PIPELINE_GAS = 0.73
OTHER_DRIFT = 0.03  # in moles: how far what is not a hydrocarbon may be from the band's gas of the same gravity
_ROUNDING = 0.002
_NOT_HYDROCARBONS = (
    *("nitrogen", "carbon_dioxide", "hydrogen", "oxygen", "carbon_monoxide"),
    *("water", "hydrogen_sulfide", "helium", "argon"),
)


class GasBand(NamedTuple):
    gas: Gas
    specific_gravity: Span

    def at(self, gravity: float) -> Gas:
        """The gas with methane traded for heavier hydrocarbons, in the shares of a typical rich gas, or the reverse."""
        own, now = self.gas.mole_fractions, self.gas.specific_gravity
        if abs(gravity - now) < 1e-6:
            return self.gas
        source = typical_natural_gas(RICH_PIPELINE_GAS) if gravity > now else own
        heavy = {name: x for name, x in source.items() if name != "methane" and name not in _NOT_HYDROCARBONS}
        total = sum(heavy.values())
        if total <= 0:
            return self._towards_methane(self.gas, gravity)
        heavy = {name: x / total for name, x in heavy.items()}
        moles = (gravity - now) * AIR_MOLAR_MASS_G_MOL / (molar_mass_g_mol(heavy) - molar_mass_g_mol({"methane": 1.0}))
        moles = min(max(moles, -total), own["methane"])
        traded = {name: max(own.get(name, 0.0) + moles * heavy.get(name, 0.0), 0.0) for name in (*own, *heavy)}
        return self._towards_methane(Gas(traded | {"methane": own["methane"] - moles}), gravity)

    @staticmethod
    def _towards_methane(gas: Gas, gravity: float) -> Gas:
        """With no heavier hydrocarbon left to take out, the rest gives way."""
        methane = molar_mass_g_mol({"methane": 1.0}) / AIR_MOLAR_MASS_G_MOL
        if gas.specific_gravity <= max(gravity, methane) + 1e-6:
            return gas
        return _mixed(gas, "methane", min((gas.specific_gravity - gravity) / (gas.specific_gravity - methane), 1.0))

    def extremes(self) -> tuple[Gas, ...]:
        """The file's gas, the leanest with added nitrogen, which runs hottest, and the richest."""
        low, high = self.specific_gravity
        if low == high:
            return (self.gas,)
        return self.gas, _mixed(self.at(low), "nitrogen", OTHER_DRIFT), self.at(high)

    def samples(self) -> tuple[Gas, ...]:
        """For a check: the extremes, and gases that the fit did not see."""
        low, high = self.specific_gravity
        if low == high:
            return (self.gas,)
        between = self.at((self.gas.specific_gravity + high) / 2)
        return *self.extremes(), self.at(low), _mixed(between, "carbon_dioxide", OTHER_DRIFT / 2)

    def why_outside(self, fractions: Mapping[str, float]) -> str | None:
        """None for an analysis, in mole fractions, that the band covers."""
        gravity, (low, high) = molar_mass_g_mol(dict(fractions)) / AIR_MOLAR_MASS_G_MOL, self.specific_gravity
        if not low - _ROUNDING <= gravity <= high + _ROUNDING:
            return f"The gas has a specific gravity of {gravity:.3f}, outside the fallback's {low:.3f} to {high:.3f}."
        own = self.gas.mole_fractions
        more = sum(max(fractions.get(name, 0.0) - own.get(name, 0.0), 0.0) for name in _NOT_HYDROCARBONS)
        if more > OTHER_DRIFT + _ROUNDING:
            return f"The gas has {more * 100:.1f} % more of components that are not hydrocarbons than the file's."
        return None


def _mixed(gas: Gas, component: str, share: float) -> Gas:
    fractions = {name: x * (1 - share) for name, x in gas.mole_fractions.items()}
    return Gas(fractions | {component: fractions.get(component, 0.0) + share})


def gas_band(gas: Gas, stated: Span | None = None) -> GasBand:
    """By default 0.05 either side of a natural gas's gravity, and at least up to 0.73. Any other gas stands alone."""
    gravity = gas.specific_gravity
    natural = gas.mole_fractions.get("methane", 0.0) >= 0.5
    if stated is None:
        lightest = min(gravity, molar_mass_g_mol({"methane": 1.0}) / AIR_MOLAR_MASS_G_MOL)
        usual = max(gravity - EITHER_SIDE, lightest), max(gravity + EITHER_SIDE, RICH_PIPELINE_GAS)
        return GasBand(gas, usual if natural else (gravity, gravity))
    if not natural:
        raise InputError("A range of specific gravity is for natural gas, and this gas is under half methane.")
    if not stated[0] <= gravity <= stated[1]:
        raise InputError(f"The range of specific gravity must include that of the file's gas, {gravity:.3f}.")
    return GasBand(gas, stated)
