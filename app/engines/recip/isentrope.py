"""Real-gas compression at constant entropy, from a few exact states that nearby steps share."""

import math
from typing import NamedTuple

from app.engines.gas import Gas, GasState, GasStateError

LEAST_LN_RATIO = 0.02  # the exponents are quotients by ln(ratio)
ENTROPY_MISS = 0.02  # in units of cp; a smaller miss is closed to first order, without another exact state

# How far, in logarithms, a compression may lie from an exact one and still be derived from it.
NEAR_PRESSURE = 0.15
NEAR_RATIO = 0.2
NEAR_TEMPERATURE = 0.02


class Compression(NamedTuple):
    """Means along one isentrope. With x = ln(ratio), density rises by exp(x / k) and temperature by exp(m x)."""

    flow_work_j_kg: float  # p / density at suction, which is Z R T
    inverse_k: float
    m: float
    head: float  # the rise in enthalpy over (flow work times x)
    heat_capacity: float  # cp / (Z R) at suction


def _slopes(state: GasState) -> tuple[float, float, float]:
    """d ln Z / d ln p at constant T, d ln Z / d ln T at constant p, and cp / (Z R), by thermodynamic identities."""
    zr = state.pressure_pa / (state.density_kg_m3 * state.temperature_k)
    compressibility = state.cp_j_kg_k / (state.cv_j_kg_k * state.isentropic_exponent)
    expansivity = math.sqrt(max(state.cp_j_kg_k - state.cv_j_kg_k, 0.0) * compressibility / zr)
    return 1 - compressibility, expansivity - 1, state.cp_j_kg_k / zr


def first_guess(suction: GasState) -> Compression:
    """The exponents at suction, taken to hold all the way."""
    _, z_by_t, heat_capacity = _slopes(suction)
    flow_work = suction.pressure_pa / suction.density_kg_m3
    return Compression(flow_work, 1 / suction.isentropic_exponent, (1 + z_by_t) / heat_capacity, 1.0, heat_capacity)


class Isentrope:
    """One exact compression, with the slopes that carry it to its neighbours."""

    def __init__(self, gas: Gas, suction: GasState, ln_ratio: float) -> None:
        self.ln_ratio = x = max(ln_ratio, LEAST_LN_RATIO)
        self._z_by_ps, self._z_by_ts, heat_capacity = _slopes(suction)
        rise = x * (1 + self._z_by_ts) / heat_capacity
        for _ in range(20):
            end = gas.state(suction.pressure_pa * math.exp(x), suction.temperature_k * math.exp(rise))
            miss = (suction.entropy_j_kg_k - end.entropy_j_kg_k) / end.cp_j_kg_k
            rise += miss
            if abs(miss) < ENTROPY_MISS * min(1.0, end.z**4):  # the denser the gas, the more its isobars curve
                break
        else:
            raise GasStateError("No gas state at the discharge pressure has the entropy of the suction gas.")
        self._z_by_pd, self._z_by_td, end_heat_capacity = _slopes(end)
        self._end_m = (1 + self._z_by_td) / end_heat_capacity
        ln_density_ratio = math.log(end.density_kg_m3 / suction.density_kg_m3) - (1 + self._z_by_td) * miss
        head_j_kg = end.enthalpy_j_kg + end.cp_j_kg_k * end.temperature_k * math.expm1(miss) - suction.enthalpy_j_kg
        flow_work = suction.pressure_pa / suction.density_kg_m3
        self.exact = Compression(flow_work, ln_density_ratio / x, rise / x, head_j_kg / (flow_work * x), heat_capacity)

    def shifted(self, by_ln_pressure: float, by_ln_temperature: float, ln_ratio: float) -> Compression:
        """A nearby compression, with Z taken as linear in pressure and in ln T at both of its ends."""
        flow_work, inverse_k, m, head, heat_capacity = self.exact
        further = ln_ratio - self.ln_ratio
        hotter = self._end_m * further
        suction_z = self._z_by_ps * math.expm1(by_ln_pressure) + self._z_by_ts * by_ln_temperature
        end_z = self._z_by_pd * math.expm1(by_ln_pressure + further) + self._z_by_td * (by_ln_temperature + hotter)
        swelling = hotter + end_z - suction_z  # the change in ln(p v at the end / p v at suction)
        return Compression(
            flow_work * math.exp(by_ln_temperature + suction_z),
            (inverse_k * self.ln_ratio + further - swelling) / ln_ratio,
            (m * self.ln_ratio + hotter) / ln_ratio,
            head * math.exp(swelling / 2),
            heat_capacity,
        )


class StageGas:
    """The compressions of one stage across its steps. It lives for one table, so that tables are independent."""

    def __init__(self, gas: Gas) -> None:
        self._gas = gas
        self._known: list[tuple[float, float, float, Isentrope]] = []

    def compression(self, ln_pressure: float, ln_temperature: float, ln_ratio: float) -> Compression:
        """Raises GasStateError where the gas is liquid or out of range."""
        ln_ratio = max(ln_ratio, LEAST_LN_RATIO)
        for at_pressure, at_temperature, reach, isentrope in self._known:
            if (
                abs(ln_ratio - isentrope.ln_ratio) < NEAR_RATIO * reach
                and abs(ln_pressure - at_pressure) < NEAR_PRESSURE * reach
                and abs(ln_temperature - at_temperature) < NEAR_TEMPERATURE * reach
            ):
                return isentrope.shifted(ln_pressure - at_pressure, ln_temperature - at_temperature, ln_ratio)
        suction = self._gas.state(math.exp(ln_pressure), math.exp(ln_temperature))
        isentrope = Isentrope(self._gas, suction, ln_ratio)
        self._known.append((ln_pressure, ln_temperature, min(1.0, suction.z**4), isentrope))
        return isentrope.exact
