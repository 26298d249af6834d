"""One state of a gas, and the error for a state that is not gas."""

from typing import NamedTuple

from app.errors import NoSolutionError


class GasState(NamedTuple):
    """Properties at one absolute pressure and temperature.

    Enthalpy and entropy share GERG-2008's zero, so only differences within one gas have meaning.
    `isentropic_exponent` is the exponent of p·v^k along an isentrope, which is not cp/cv for a real gas.
    """

    pressure_pa: float
    temperature_k: float
    density_kg_m3: float
    z: float
    enthalpy_j_kg: float
    entropy_j_kg_k: float
    cp_j_kg_k: float
    cv_j_kg_k: float
    isentropic_exponent: float
    speed_of_sound_m_s: float


class GasStateError(NoSolutionError):
    """The state is liquid, partly liquid, or outside the range of the equation of state."""
