"""Standard volumes of a gas from a chromatograph. Tags and pages convert them with the station file's gas."""

from collections.abc import Mapping

from app.engines.gas import Gas
from app.engines.gas.components import molar_mass_g_mol
from app.operations.live.snapshots import STANDARD_FLOW, Reading


def density_factor(file_gas: Gas, fractions: Mapping[str, float] | None) -> float:
    """The mass of a standard volume of this gas over that of the station file's.

    Their compressibilities at base conditions differ by less than 0.2 %, which is left out.
    """
    return molar_mass_g_mol(dict(fractions)) / molar_mass_g_mol(dict(file_gas.mole_fractions)) if fractions else 1.0


def analysed_flows(flow: Reading, file_gas: Gas, fractions: Mapping[str, float] | None) -> dict[str, Reading]:
    """A unit's two flow values: its true mass, shown as a mass, and the one that shows as the right standard flow."""
    standard_kg_s = flow.value and flow.value / density_factor(file_gas, fractions)
    return {
        "mass_flow_kg_s": flow.model_copy(update={"kind": "mass_flow"}),
        STANDARD_FLOW: flow.model_copy(update={"value": standard_kg_s}),
    }
