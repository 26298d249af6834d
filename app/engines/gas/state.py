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
    """The state is liquid, partly liquid, or outside the range of the equation of state.

    `cause` says the same as the message without numbers or units, so that it suits any display.
    """

    def __init__(self, cause: str, pressure_pa: float | None = None, temperature_k: float | None = None) -> None:
        super().__init__(cause, pressure_pa, temperature_k)
        self.cause = cause
        self.pressure_pa = pressure_pa
        self.temperature_k = temperature_k

    def __str__(self) -> str:
        where = []
        if self.pressure_pa is not None:
            where.append(f"{self.pressure_pa / 1e5:.5g} bara ({self.pressure_pa / 6894.757:.5g} psia)")
        if self.temperature_k is not None:
            where.append(f"{self.temperature_k - 273.15:.4g} °C ({self.temperature_k * 1.8 - 459.67:.4g} °F)")
        return f"{self.cause} at {' and '.join(where)}." if where else self.cause
