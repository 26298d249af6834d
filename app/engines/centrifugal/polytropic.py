"""The polytropic path on real gas: the one on which v·dp = η·dh all the way, with one efficiency η.

No exponent is assumed, so the answers hold for dense gas, where p·vⁿ is far from constant.

A prediction whose path does not converge is refused. That has been seen only in dense gas, at efficiencies of a few
percent.
"""

import math
from itertools import accumulate, pairwise
from typing import NamedTuple

from app.engines.gas import Gas, GasState, GasStateError
from app.errors import InputError, NoSolutionError

_LOG_RATIO_PER_STEP = 0.3
_MOST_STEPS = 24
_TOLERANCE = 5e-9  # of temperature, a little above what the equation of state resolves


class NotCompressingError(NoSolutionError):
    """Measurements that no running compressor gives. `status` names the reason in a word or two."""

    def __init__(self, status: str, message: str) -> None:
        super().__init__(status, message)
        self.status = status

    def __str__(self) -> str:
        return str(self.args[1])


class Compression(NamedTuple):
    """Head and efficiency are polytropic."""

    suction: GasState
    discharge: GasState
    head_j_kg: float
    efficiency: float

    @property
    def pressure_ratio(self) -> float:
        return self.discharge.pressure_pa / self.suction.pressure_pa

    def gas_power_w(self, mass_flow_kg_s: float) -> float:
        """m·(h₂ - h₁) = m·head/η: the energy balance of an uncooled machine."""
        return mass_flow_kg_s * self.head_j_kg / self.efficiency


def compress_by_head(gas: Gas, suction: GasState, head_j_kg: float, efficiency: float) -> Compression:
    """The discharge state that a head in J/kg gives: where the path has h₂ - h₁ = head/η, for η above 0 and up to 1.

    Source: the definition of the path. For an ideal gas it comes to p₂/p₁ = (1 + σ·head/(R·T₁))^(1/σ), with
    σ = (k - 1)/(k·η). For argon, with σ = 0.5 and R·T₁ = 62.44 kJ/kg, that is 1.5² here:

    >>> argon = Gas({"argon": 1})
    >>> round(compress_by_head(argon, argon.state(1e3, 300.0), 62.44e3, 0.8).pressure_ratio, 3)
    2.25
    """
    _check(efficiency, head_j_kg)
    state = suction
    for _ in range(2 * _MOST_STEPS):
        left_j_kg = head_j_kg - efficiency * (state.enthalpy_j_kg - suction.enthalpy_j_kg)
        if abs(left_j_kg) <= _TOLERANCE * (head_j_kg + 10 * state.cp_j_kg_k * state.temperature_k):
            return Compression(suction, state, head_j_kg, efficiency)
        log_ratio = min(_log_ratio_for(state, left_j_kg, efficiency), _LOG_RATIO_PER_STEP)
        state = _step(gas, state, state.pressure_pa * math.exp(log_ratio), efficiency)
    raise NoSolutionError("No discharge pressure was found for this head.")


def compress_to_pressure(gas: Gas, suction: GasState, discharge_pressure_pa: float, efficiency: float) -> Compression:
    """The head in J/kg and the discharge state that a discharge pressure takes. It must not be below suction.

    The path ds = (1 - η)·dh/T is followed in steps of ln p, and head = η·(h₂ - h₁). Source: the definition of the path.
    For an ideal gas it comes to T₂ = T₁·(p₂/p₁)^((k - 1)/(k·η)), which is 300 K · 4^0.5 here:

    >>> argon = Gas({"argon": 1})
    >>> round(compress_to_pressure(argon, argon.state(1e3, 300.0), 4e3, 0.8).discharge.temperature_k, 1)
    600.0
    """
    _check(efficiency, discharge_pressure_pa - suction.pressure_pa)
    ratio, discharge = discharge_pressure_pa / suction.pressure_pa, suction
    count = min(math.ceil(math.log(ratio) / _LOG_RATIO_PER_STEP), _MOST_STEPS)
    for left in reversed(range(count)):
        discharge = _step(gas, discharge, discharge_pressure_pa / math.pow(ratio, left / count), efficiency)
    return Compression(suction, discharge, efficiency * (discharge.enthalpy_j_kg - suction.enthalpy_j_kg), efficiency)


def compression_between(gas: Gas, suction: GasState, discharge: GasState) -> Compression:
    """The head in J/kg and the efficiency that two measured states show, for an efficiency from 1 to 100 %.

    On the path T·ds = (1 - η)·dh, so η = 1 - Δs / ∫dh/T and head = η·Δh. The integral runs over states at evenly spaced
    ln p, and each of those is moved onto the path until η stands still.

    Source: T·ds = dh - v·dp and the definition of the path. For this case the tests of petrobras/ccp give 82.95 kJ/kg
    and 0.7985, by Huntington's method:

    >>> gas = Gas({"carbon_dioxide": 0.76064, "nitrogen": 0.23581, "oxygen": 0.00284})
    >>> found = compression_between(gas, gas.state(1.839e5, 291.5), gas.state(5.902e5, 405.7))
    >>> round(found.head_j_kg / 1e3, 2), round(found.efficiency, 4)
    (82.95, 0.7985)
    """
    if discharge.pressure_pa <= suction.pressure_pa:
        raise NotCompressingError(
            "suction_above_discharge", "The discharge pressure is not above suction, so the gas is not compressed."
        )
    rise_j_kg = discharge.enthalpy_j_kg - suction.enthalpy_j_kg
    gain_j_kg_k = discharge.entropy_j_kg_k - suction.entropy_j_kg_k
    if gain_j_kg_k < 0 or rise_j_kg <= 0:
        raise NotCompressingError(
            "impossible_efficiency",
            "The discharge is too cold for this pressure ratio: the efficiency would be above 100 %. "
            "Check the temperatures, the pressures and the gas.",
        )
    log_ratio = math.log(discharge.pressure_pa / suction.pressure_pa)
    count = min(math.ceil(log_ratio / _LOG_RATIO_PER_STEP), _MOST_STEPS)
    efficiency = _estimate(suction, discharge)
    path = [suction, *(_near_path(gas, suction, discharge, efficiency, step / count) for step in range(1, count))]
    path.append(discharge)
    for _ in range(30):
        integrals = list(accumulate(_enthalpy_over_temperature(a, b, efficiency) for a, b in pairwise(path)))
        before, efficiency = efficiency, 1 - gain_j_kg_k / integrals[-1]
        if not 0.01 < efficiency <= 1:
            break
        settled = abs(efficiency - before) < 1e-6
        for index, state in enumerate(path[1:-1], 1):
            miss = suction.entropy_j_kg_k + (1 - efficiency) * integrals[index - 1] - state.entropy_j_kg_k
            if abs(miss) > 2e-4 * integrals[-1]:
                path[index], settled = _with_more_entropy(gas, state, miss / efficiency), False
        if settled:
            return Compression(suction, discharge, efficiency * rise_j_kg, efficiency)
    raise NotCompressingError(
        "impossible_efficiency",
        "The discharge is too hot for this pressure ratio: the gas is heated rather than compressed. "
        "Check the temperatures and the pressures.",
    )


def _near_path(gas: Gas, start: GasState, end: GasState, efficiency: float, share: float) -> GasState:
    """A state at this share of the way in ln p. A cubic in ln T with the path's end slopes is nearly always on it."""
    log_ratio = math.log(end.pressure_pa / start.pressure_pa)
    chord = math.log(end.temperature_k / start.temperature_k)
    first, last = (
        log_ratio * _kelvin_per_j_kg(each, efficiency) / _log_pressure_per_j_kg(each, efficiency) / each.temperature_k
        for each in (start, end)
    )
    bend = share * (1 - share) * ((first - chord) * (1 - share) - (last - chord) * share)
    pressure_pa = start.pressure_pa * math.exp(log_ratio * share)
    guess_k = start.temperature_k * math.exp(chord * share + max(-0.2, min(bend, 0.2)))
    try:
        state = gas.state(pressure_pa, guess_k)
        if start.entropy_j_kg_k <= state.entropy_j_kg_k <= end.entropy_j_kg_k:
            return state
    except GasStateError:
        pass
    # Near the critical point a small miss in temperature is a large one in entropy, or even liquid.
    entropy_j_kg_k = start.entropy_j_kg_k + (end.entropy_j_kg_k - start.entropy_j_kg_k) * share
    return gas.state_at_entropy(pressure_pa, entropy_j_kg_k, guess_k)


def _estimate(suction: GasState, discharge: GasState) -> float:
    """Sandberg and Colby's efficiency, from the mean temperature."""
    loss = (discharge.entropy_j_kg_k - suction.entropy_j_kg_k) * (suction.temperature_k + discharge.temperature_k) / 2
    return max(1 - loss / (discharge.enthalpy_j_kg - suction.enthalpy_j_kg), 0.01)


def _enthalpy_over_temperature(a: GasState, b: GasState, efficiency: float) -> float:
    """∫dh/T from a to b: exact where T is linear in h, with Hermite's correction for the bend."""
    rise, warming = b.enthalpy_j_kg - a.enthalpy_j_kg, b.temperature_k / a.temperature_k - 1
    straight = rise / a.temperature_k * (math.log1p(warming) / warming if abs(warming) > 1e-12 else 1.0)
    bend = _kelvin_per_j_kg(a, efficiency) - _kelvin_per_j_kg(b, efficiency)
    return straight - bend * rise**2 / (12 * a.temperature_k * b.temperature_k)


def _kelvin_per_j_kg(state: GasState, efficiency: float) -> float:
    """dT/dh on the path."""
    return (1 - efficiency + efficiency * _expansion(state)) / state.cp_j_kg_k


def _expansion(state: GasState) -> float:
    """Temperature times thermal expansivity, which is 1 for an ideal gas. It follows from cp - cv."""
    cp, cv = state.cp_j_kg_k, state.cv_j_kg_k
    return math.sqrt((cp - cv) * cp / cv * state.temperature_k) / state.speed_of_sound_m_s


def _log_pressure_per_j_kg(state: GasState, efficiency: float) -> float:
    return efficiency * state.density_kg_m3 / state.pressure_pa


def _log_ratio_for(state: GasState, head_j_kg: float, efficiency: float) -> float:
    """The ln of the pressure ratio that would give this head if the local exponent of p·vⁿ held."""
    work_j_kg = state.pressure_pa / state.density_kg_m3
    heating = _expansion(state) / state.temperature_k * (1 / efficiency - 1) * work_j_kg / state.cp_j_kg_k
    power = max(1 - 1 / state.isentropic_exponent + heating, 1e-3)  # (n - 1)/n
    return math.log1p(max(power * head_j_kg / work_j_kg, -0.5)) / power


def _step(gas: Gas, start: GasState, pressure_pa: float, efficiency: float) -> GasState:
    """The state on the path at a nearby pressure, by Newton's method on Δs = (1 - η)·∫dh/T.

    Following the temperature's slope would not do: near the critical point a small miss in it is a large one in
    enthalpy.
    """
    log_ratio = math.log(pressure_pa / start.pressure_pa)
    warming = _kelvin_per_j_kg(start, efficiency) / _log_pressure_per_j_kg(start, efficiency) / start.temperature_k
    guess_k = start.temperature_k * math.exp(min(warming * log_ratio, 1.0))
    try:
        state = gas.state(pressure_pa, guess_k)
    except GasStateError:
        loss_j_kg = (1 / efficiency - 1) * log_ratio * start.pressure_pa / start.density_kg_m3
        state = gas.state_at_entropy(pressure_pa, start.entropy_j_kg_k + loss_j_kg / start.temperature_k, guess_k)
    for _ in range(40):
        gain_j_kg_k = (1 - efficiency) * _enthalpy_over_temperature(start, state, efficiency)
        miss_j_kg_k = (start.entropy_j_kg_k + gain_j_kg_k - state.entropy_j_kg_k) / efficiency
        if abs(miss_j_kg_k) < _TOLERANCE * state.cp_j_kg_k:
            return state
        state = _with_more_entropy(gas, state, miss_j_kg_k)
    raise NoSolutionError(f"No discharge state was found for a polytropic efficiency of {100 * efficiency:.3g} %.")


def _with_more_entropy(gas: Gas, state: GasState, gain_j_kg_k: float) -> GasState:
    """At the same pressure. One step of Newton's method serves for a small gain; a large one may cross a peak in cp."""
    guess_k = state.temperature_k * math.exp(max(-0.5, min(gain_j_kg_k / state.cp_j_kg_k, 0.5)))
    if abs(gain_j_kg_k) < 0.02 * state.cv_j_kg_k:
        return gas.state(state.pressure_pa, guess_k)
    return gas.state_at_entropy(state.pressure_pa, state.entropy_j_kg_k + gain_j_kg_k, guess_k)


def _check(efficiency: float, rise: float) -> None:
    if not 0 < efficiency <= 1:
        raise InputError(f"A polytropic efficiency of {efficiency:g} is not between 0 and 1.")
    if not 0 <= rise < math.inf:
        raise NotCompressingError("suction_above_discharge", "A compressor cannot lower the pressure.")
