"""Real-gas compression at constant entropy, from a few exact states that nearby steps share."""

import copy
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from app.engines.gas import Gas, GasState, GasStateError
from app.engines.recip.layout import Array

LEAST_LN_RATIO = 0.02  # the exponents are quotients by ln(ratio)
ENTROPY_MISS = 0.02  # in units of cp; a smaller miss is closed to first order, without another exact state

# How far a compression may lie from an exact one and be derived from it: in ln pressure, temperature and ratio, and in
# ln molar mass, for gases that differ by what a scrubber took out.
NEAR = 0.15, 0.02, 0.2, 0.006
_NO_REACH = (-1.0,) * 4
_NO_ORIGIN = (0.0,) * 4 + _NO_REACH + (0.0,) * 12


class IsentropeMeans(NamedTuple):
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


def first_guess(suction: GasState) -> IsentropeMeans:
    """The exponents at suction, taken to hold all the way."""
    _, z_by_t, heat_capacity = _slopes(suction)
    flow_work = suction.pressure_pa / suction.density_kg_m3
    return IsentropeMeans(flow_work, 1 / suction.isentropic_exponent, (1 + z_by_t) / heat_capacity, 1.0, heat_capacity)


class Isentrope(NamedTuple):
    """One exact compression, with the slopes that carry it to its neighbours."""

    exact: IsentropeMeans
    ideality: float
    z_by_suction_pressure: float
    z_by_suction_temperature: float
    z_by_end_pressure: float
    z_by_end_temperature: float
    end_m: float
    # How ln(end temperature / suction temperature) changes at a fixed ratio, by ln p and by ln T at suction.
    rise_by_pressure: float
    rise_by_temperature: float


def isentrope(gas: Gas, suction: GasState, ln_ratio: float) -> Isentrope:
    """The compression at s(pd, Td) = s(ps, Ts) on GERG-2008, as means over x = ln(pd/ps), which is at least 0.02.

        1/k = ln(ρd/ρs) / x        m = ln(Td/Ts) / x        head = (hd - hs) / (x ps/ρs)

    These are definitions; for an ideal gas k is cp/cv and m is (k - 1)/k. Raises GasStateError where the compressed gas
    is liquid or out of range.
    """
    x = max(ln_ratio, LEAST_LN_RATIO)
    z_by_ps, z_by_ts, heat_capacity = _slopes(suction)
    rise = x * (1 + z_by_ts) / heat_capacity
    for _ in range(20):
        end = gas.state(suction.pressure_pa * math.exp(x), suction.temperature_k * math.exp(rise))
        miss = (suction.entropy_j_kg_k - end.entropy_j_kg_k) / end.cp_j_kg_k
        rise += miss
        if abs(miss) < ENTROPY_MISS * _ideality(end):
            break
    else:
        raise GasStateError("No gas state at the discharge pressure has the entropy of the suction gas.")
    z_by_pd, z_by_td, end_heat_capacity = _slopes(end)
    ln_density_ratio = math.log(end.density_kg_m3 / suction.density_kg_m3) - (1 + z_by_td) * miss
    head_j_kg = end.enthalpy_j_kg + end.cp_j_kg_k * end.temperature_k * math.expm1(miss) - suction.enthalpy_j_kg
    flow_work = suction.pressure_pa / suction.density_kg_m3
    exact = IsentropeMeans(flow_work, ln_density_ratio / x, rise / x, head_j_kg / (flow_work * x), heat_capacity)
    ideality = min(_ideality(suction), _ideality(end))
    suction_m, end_m = (1 + z_by_ts) / heat_capacity, (1 + z_by_td) / end_heat_capacity
    cp_ratio = suction.cp_j_kg_k / end.cp_j_kg_k  # both ends gain the same entropy, cp (d ln T - m d ln p)
    return Isentrope(
        exact, ideality, z_by_ps, z_by_ts, z_by_pd, z_by_td, end_m, end_m - cp_ratio * suction_m, cp_ratio - 1
    )


def _ideality(state: GasState) -> float:
    """The further a gas is from ideal, the more its isobars curve, and the shorter the way that a slope holds."""
    return min(state.z, 1 / state.z) ** 4


class StageGases(NamedTuple):
    """The gas in every [row, stage], where scrubbers and sidestreams make them differ."""

    molar_mass_kg_mol: Array
    at: Callable[[int, int], Gas]


class IsentropeTable:
    """The compression in every [row, stage]. Only the steps of one stage of one table, here called a group, share an
    exact isentrope, and only during one call, so that tables are independent of each other."""

    def __init__(self, gases: Sequence[Gas], guess: Array) -> None:
        """With one gas for each table."""
        self._gases, self._last = gases, guess
        _, row_count, stage_count = guess.shape
        masses = np.array([gas.molar_mass_kg_mol for gas in gases])
        self._molar_mass_kg_mol = masses.repeat(guess[0].size // len(gases)).reshape(row_count, stage_count)
        # For each [stage, row], the exact isentrope that it is derived from: point (4), reach (4) and figures (12).
        self._origins = np.zeros((len(_NO_ORIGIN), stage_count, row_count))

    def only(self, tables: Array, rows: Array) -> "IsentropeTable":
        part = copy.copy(self)
        part._gases = [self._gases[table] for table in tables.tolist()]
        part._last, part._origins = self._last.take(rows, axis=1), self._origins.take(rows, axis=2)
        part._molar_mass_kg_mol = self._molar_mass_kg_mol.take(rows, axis=0)
        return part

    def at(
        self, suction_pa: Array, suction_k: Array, ln_ratio: Array, gases: StageGases | None = None
    ) -> tuple[Array, dict[int, int]]:
        """[property, row, stage], and for each row whose gas is not sound, the first stage where it is not."""
        row_count, stage_count = suction_pa.shape
        step_count = row_count // len(self._gases)
        molar_mass = gases.molar_mass_kg_mol if gases else self._molar_mass_kg_mol
        x = np.maximum(ln_ratio, LEAST_LN_RATIO)
        figures = np.array([np.log(suction_pa), np.log(suction_k), x, np.log(molar_mass), suction_pa, suction_k])
        by_cell = figures.swapaxes(1, 2).reshape(len(figures), -1)
        # These two are [figure, group, step].
        points, origins = by_cell[:4].reshape(4, -1, step_count), self._origins.reshape(len(_NO_ORIGIN), -1, step_count)
        far = np.logical_or.reduce(np.abs(points - origins[:4]) >= origins[4:8])
        unsound: dict[int, int] = {}
        firsts = np.arange(0, far.size, step_count)
        # In each round, every group's first far cell gets an exact isentrope, which the far cells near it share.
        while np.count_nonzero(far):
            cells = far.argmax(axis=1) + firsts
            is_far, asked = far.take(cells), by_cell.take(cells, axis=1).T.tolist()
            found: list[float] = []
            for cell, wanted, point in zip(cells.tolist(), is_far.tolist(), asked, strict=True):
                if not wanted:
                    found += _NO_ORIGIN
                    continue
                stage, row = divmod(cell, row_count)
                gas = gases.at(row, stage) if gases else self._gases[row // step_count]
                found += point[:4]
                try:
                    exact, ideality, *slopes = isentrope(gas, gas.state(point[4], point[5]), point[2])
                except (GasStateError, OverflowError):
                    # The cell keeps its last properties, and may yet move to where the gas is sound.
                    unsound[row] = min(stage, unsound.get(row, stage))
                    found += (*_NO_REACH, *self._last[:, row, stage].tolist(), *[0.0] * 7)
                else:
                    found += (*[reach * ideality for reach in NEAR], *exact, *slopes)
            new = np.fromiter(found, float, len(found)).reshape(len(cells), -1).T[:, :, None]
            near = far & np.logical_and.reduce(np.abs(points - new[:4]) <= new[4:8])
            near.put(cells, is_far)
            np.copyto(origins, new, where=near)
            far ^= near
        shifted = _shifted(origins, points - origins[:4], points[2])
        self._last = shifted.reshape(-1, stage_count, row_count).swapaxes(1, 2).copy()
        return self._last, unsound


def _shifted(origins: Array, offsets: Array, x: Array) -> Array:
    """Compressions near exact ones, with Z taken as linear in pressure and in ln T at both of their ends."""
    # Indexing is quicker than unpacking an array, which ends in an exception.
    flow_work, inverse_k, m, head, heat_capacity = origins[8], origins[9], origins[10], origins[11], origins[12]
    z_by_ps, z_by_ts, z_by_pd, z_by_td, end_m = origins[13], origins[14], origins[15], origins[16], origins[17]
    rise_by_pressure, rise_by_temperature = origins[18], origins[19]
    higher, warmer, further, origin_x = offsets[0], offsets[1], offsets[2], origins[2]
    hotter = end_m * further + rise_by_pressure * higher + rise_by_temperature * warmer
    suction_z = z_by_ps * np.expm1(higher) + z_by_ts * warmer
    end_z = z_by_pd * np.expm1(higher + further) + z_by_td * (warmer + hotter)
    swelling = hotter + end_z - suction_z  # the change in ln(p v at the end / p v at suction)
    return np.array(
        [
            flow_work * np.exp(warmer + suction_z - offsets[3]),
            (inverse_k * origin_x + further - swelling) / x,
            (m * origin_x + hotter) / x,
            head * np.exp(swelling / 2),
            heat_capacity,
        ]
    )
