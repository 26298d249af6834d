"""Newton's method on squared pressures and flows. The pipes' flows are eliminated, which leaves a symmetric matrix.

Nodes joined by open valves become one. The matrix is factorised by band Cholesky in reverse Cuthill-McKee order, or by
sparse LU where the band is wide, and the factors are kept until a pipe's slope has moved by 30 %. Which limit governs
is decided on the linear equations within each step, so the answer does not depend on what governed before. A held
pressure sags by a billionth at the typical flow, which shares the flow equally between parallel facilities. The DCS
study relaxes node by node, which converges far more slowly.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.engines.gas.mixture import MAX_PRESSURE_PA
from app.engines.network.arrays import Arrays
from app.engines.network.circuit import Circuit
from app.engines.network.controls import ASKED, FacilityControl, LinearisationPoint
from app.engines.network.elements import Floats, total
from app.engines.network.facility_block import FacilityBlock
from app.engines.network.fluid import PropertyTable
from app.engines.network.laplacian import Substitute
from app.engines.network.leaks import LINEAR_ABOVE, leak_kg_s
from app.engines.network.pipes import PipeLaw

LOWEST_PA2, HIGHEST_PA2 = 1e3**2, MAX_PRESSURE_PA**2

_MOST_ITERATIONS = 120
_DAMPED_AFTER = 25
# Of the last step, which is still taken: in flow against the largest flow, and in squared pressure.
_FLOW_TOLERANCE, _PRESSURE_TOLERANCE = 1e-6, 1e-7
# A floating zone bleeds this share of the typical flow, so that it settles at the pressure that reopens its feeder.
_BLEED = 1e-11
_FIRST_VELOCITY_M_S = 5.0
_LARGEST_FACTOR = 16.0


class Factors(NamedTuple):
    """A Jacobian that is kept while it still leads to the answer quickly, also from one solve to the next."""

    circuit: Circuit
    substitute: Substitute
    slope: Floats
    conductance: Floats
    pipe_scale: Floats | float
    to_pa2: Floats
    drain: Floats
    facility_block: FacilityBlock | None


@dataclass
class NewtonState:
    """By junction, by pipe of the circuit and by link."""

    squared_pa2: Floats
    flow_kg_s: Floats
    link_flow_kg_s: Floats
    governing: list[int]
    factors: Factors | None = None
    iterations: int = 0
    converged: bool = False
    aimed_pa2: Floats | None = None
    """Where the last step pointed before it was kept within bounds: below zero at a starved junction."""


class Equations:
    def __init__(
        self,
        arrays: Arrays,
        circuit: Circuit,
        law: PipeLaw,
        controls: list[FacilityControl],
        table: PropertyTable,
        atmospheres_pa: Floats,
    ) -> None:
        self.arrays, self.circuit, self.law, self.controls, self.table = arrays, circuit, law, controls, table
        self.atmospheres_pa = atmospheres_pa
        size = circuit.size
        self._unknown = circuit.free + circuit.floating
        self._known_pa2 = arrays.pressure_pa[circuit.node[self._unknown :]] ** 2
        self._typical_pa2 = float(self._known_pa2.max())
        self.demand_kg_s = total(circuit.junction, arrays.demand_kg_s, size + 1)[:size]
        leak_m2 = total(circuit.junction, arrays.leak_area_m2, size + 1)
        self._leaky = np.flatnonzero(leak_m2[: self._unknown])
        self._leak_m2 = leak_m2[self._leaky]
        self._outside_pa = atmospheres_pa[circuit.node[self._leaky]]
        self._inlets = np.array([link.inlet for link in circuit.links], np.intp)
        self._outlets = np.array([link.outlet for link in circuit.links], np.intp)
        self._flux_kg_s_m2 = _FIRST_VELOCITY_M_S * self._typical_pa2**0.5 / table.rt_j_kg
        brisk_kg_s = float(law.area_m2.mean()) * self._flux_kg_s_m2 if len(law.area_m2) else 1.0
        self.typical_kg_s = max(float(np.abs(self.demand_kg_s).sum()), brisk_kg_s)

    def cold(self) -> NewtonState:
        links = len(self.controls)
        squared_pa2 = np.full(self.circuit.size, self._typical_pa2)
        return NewtonState(squared_pa2, np.zeros(len(self.circuit.pipes)), np.zeros(links), [ASKED] * links)

    def solve(self, state: NewtonState) -> NewtonState:
        """Iterates on `state` until it converges, or until it is clear that it leaves the range of pressures."""
        state.squared_pa2[self._unknown :] = self._known_pa2
        last_size, pinned, stale = np.inf, 0, False
        while state.iterations < _MOST_ITERATIONS:
            imbalance, slope = self.law.imbalance(state.squared_pa2, state.flow_kg_s)
            if not state.iterations and state.factors is None and not state.flow_kg_s.any():
                slope = self.law.imbalance(state.squared_pa2, self.law.area_m2 * self._flux_kg_s_m2)[1] / 2
            outflow_kg_s, drain = self._outflow(state.squared_pa2)
            if state.factors is None or stale or _has_drifted(state.factors, slope, drain):
                state.factors = self._factorise(state.squared_pa2, slope, drain)
            step_pa2, step_kg_s, link_step_kg_s, governing, settled = self._step(
                state, state.factors, imbalance, outflow_kg_s
            )
            state.iterations += 1
            steps_kg_s = np.concatenate((step_kg_s, link_step_kg_s)) if self.controls else step_kg_s
            flow_size = self._flow_size(state, steps_kg_s)
            size = max(flow_size, float(np.abs(step_pa2 / state.squared_pa2).max()) / _PRESSURE_TOLERANCE)
            if not np.isfinite(size):
                break
            share = 1.0
            if state.iterations > _DAMPED_AFTER and size > 1:
                share = 0.5 if state.iterations % 3 else 0.25
            state.flow_kg_s += share * step_kg_s
            state.link_flow_kg_s += share * link_step_kg_s
            state.governing = governing
            state.aimed_pa2 = state.squared_pa2 + share * step_pa2
            is_out = self._move(state, state.aimed_pa2, size)
            if size <= 1 and settled and not is_out:
                state.converged = True
                break
            pinned = pinned + 1 if is_out else 0
            if pinned >= (3 if flow_size < 1e3 else 20):
                break
            stale, last_size = size > 0.2 * last_size, size
        return state

    def _flow_size(self, state: NewtonState, steps_kg_s: Floats) -> float:
        """The largest step in flow, in tolerances."""
        if not len(steps_kg_s):
            return 0.0
        largest_kg_s = max(np.abs(state.flow_kg_s).max(initial=0), np.abs(state.link_flow_kg_s).max(initial=0))
        floor_kg_s = (1e-1 if self.controls else 1e-4) * self.typical_kg_s
        return float(np.abs(steps_kg_s).max() / (_FLOW_TOLERANCE * max(largest_kg_s, floor_kg_s)))

    def _outflow(self, squared_pa2: Floats) -> tuple[Floats, Floats | None]:
        """What leaves each junction other than by pipes and facilities, and its derivative if it has one."""
        if not (len(self._leaky) or self.circuit.floating):
            return self.demand_kg_s, None
        drain = np.zeros(self.circuit.size)
        drain[self.circuit.free : self._unknown] = _BLEED * self.typical_kg_s / self._typical_pa2
        outflow_kg_s = self.demand_kg_s + drain * squared_pa2
        if len(self._leaky):
            at_pa2 = squared_pa2[self._leaky]
            lost, more = (
                leak_kg_s(self._leak_m2, np.sqrt(at_pa2 * factor), self._outside_pa, self.table)
                for factor in (1.0, 1 + 1e-7)
            )
            outflow_kg_s[self._leaky] += lost
            drain[self._leaky] += np.maximum(more - lost, 0) / (1e-7 * at_pa2)
        return outflow_kg_s, drain

    def _factorise(self, squared_pa2: Floats, slope: Floats, drain: Floats | None) -> Factors:
        circuit = self.circuit
        to_pa2, pipe_scale = self.law.scales(squared_pa2)
        conductance = 1 / (np.maximum(slope, 1e-13 * slope.max(initial=0)) * pipe_scale)
        drain = np.zeros(circuit.size) if drain is None else drain
        substitute = circuit.laplacian.factorise(conductance, drain * to_pa2)
        facility_block = None
        if self.controls or circuit.floating:
            facility_block = FacilityBlock(
                circuit, substitute, drain * to_pa2, to_pa2, self.typical_kg_s, self._typical_pa2
            )
        return Factors(circuit, substitute, slope, conductance, pipe_scale, to_pa2, drain, facility_block)

    def _step(
        self, state: NewtonState, factors: Factors, imbalance: Floats, outflow_kg_s: Floats
    ) -> tuple[Floats, Floats, Floats, list[int], bool]:
        circuit, size, free = self.circuit, self.circuit.size, self.circuit.free
        imbalance *= factors.pipe_scale
        pushed_kg_s = state.flow_kg_s + factors.conductance * imbalance
        surplus_kg_s = -outflow_kg_s
        if self.controls:
            surplus_kg_s += total(self._outlets, state.link_flow_kg_s, size)
            surplus_kg_s -= total(self._inlets, state.link_flow_kg_s, size)
        piped_kg_s = total(circuit.end, pushed_kg_s, size) - total(circuit.start, pushed_kg_s, size)
        moved = np.zeros(size)
        moved[:free] = factors.substitute((surplus_kg_s + piped_kg_s)[:free])
        link_step_kg_s, governing, settled = np.zeros(0), state.governing, True
        if factors.facility_block is not None:
            by_zone_kg_s = total(circuit.level, surplus_kg_s, circuit.floating + 1)[:-1]
            moved, link_step_kg_s, governing, settled = factors.facility_block.solve(
                moved, by_zone_kg_s, self.controls, self.points(state), governing, self.typical_kg_s
            )
        step_kg_s = factors.conductance * (imbalance + (moved[circuit.start] - moved[circuit.end]))
        return moved * factors.to_pa2, step_kg_s, link_step_kg_s, governing, settled

    def points(self, state: NewtonState) -> list[LinearisationPoint]:
        inlet_pa2 = state.squared_pa2[self._inlets]
        inlet_pa = np.sqrt(inlet_pa2)
        columns = (
            inlet_pa2,
            state.squared_pa2[self._outlets],
            state.link_flow_kg_s,
            self.table.z(inlet_pa) * self.table.rt_j_kg,
            self.table.isentropic_exponent(inlet_pa),
        )
        return [LinearisationPoint(*row) for row in np.transpose(columns).tolist()]

    def _move(self, state: NewtonState, aimed_pa2: Floats, size: float) -> bool:
        """Takes the step, within bounds. True if a junction has run into an end of the range of pressures."""
        before_pa2, after_pa2 = state.squared_pa2, aimed_pa2
        if size * _PRESSURE_TOLERANCE > 0.5:
            after_pa2 = np.clip(aimed_pa2, before_pa2 / _LARGEST_FACTOR, before_pa2 * _LARGEST_FACTOR)
        if len(self._leaky):
            # A leak's flow rises steeply from atmospheric pressure, and a step past that would lose sight of it.
            above_pa2 = before_pa2[self._leaky] - self._outside_pa**2
            is_clear = above_pa2 > (1 - LINEAR_ABOVE) * self._outside_pa**2
            least_pa2 = np.where(is_clear, self._outside_pa**2 + above_pa2 / _LARGEST_FACTOR, 0)
            after_pa2 = after_pa2.copy()
            after_pa2[self._leaky] = np.maximum(after_pa2[self._leaky], least_pa2)
        is_out = bool(after_pa2.min() < LOWEST_PA2 or after_pa2.max() > HIGHEST_PA2)
        state.squared_pa2 = np.clip(after_pa2, LOWEST_PA2, HIGHEST_PA2) if is_out else after_pa2
        return is_out


def _has_drifted(factors: Factors, slope: Floats, drain: Floats | None) -> bool:
    if (np.abs(slope - factors.slope) > 0.3 * factors.slope).any():
        return True
    return bool(factors.drain.any() if drain is None else (np.abs(drain - factors.drain) > 0.1 * factors.drain).any())
