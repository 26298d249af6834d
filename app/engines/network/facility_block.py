"""The small dense block beside the pipes' matrix: the flow of each facility and the level of each floating zone.

Once the pipes are eliminated, trying another set of governing limits costs one solve of this block alone.
"""

import numpy as np

from app.engines.network.circuit import Circuit
from app.engines.network.controls import FacilityControl, LinearisationPoint, Row
from app.engines.network.elements import Floats, total
from app.engines.network.governing_holds import HoldTrial, settle
from app.engines.network.laplacian import Substitute


class FacilityBlock:
    """Unknowns are the steps in the facilities' flows, then in the levels. `drain` is d(outflow) of each junction."""

    def __init__(
        self,
        circuit: Circuit,
        substitute: Substitute,
        drain: Floats,
        to_pa2: Floats,
        typical_kg_s: float,
        typical_pa2: float,
    ) -> None:
        self._circuit, self._drain = circuit, drain
        links, free, level = circuit.links, circuit.free, circuit.level
        count = self._count = len(links)
        self._ends = np.array([[link.inlet for link in links], [link.outlet for link in links]], np.intp)
        self._units = np.repeat([typical_kg_s, typical_pa2], [count, circuit.floating])
        self._to_pa2 = to_pa2[self._ends]
        floats = np.flatnonzero(level < circuit.floating)
        outflow = np.zeros((circuit.size, count + circuit.floating))
        outflow[self._ends[0], np.arange(count)] = 1
        outflow[self._ends[1], np.arange(count)] = -1
        outflow[floats, count + level[floats]] = drain[floats]
        self._response = np.zeros_like(outflow)
        """How each junction moves with each unknown."""
        self._response[:free] = -substitute(outflow[:free])
        # Pipes cancel in the balance of a whole zone. Leaving them out keeps a weak anchor from being lost in rounding.
        self._balances = np.zeros((circuit.floating, outflow.shape[1]))
        np.add.at(self._balances, level[floats], outflow[floats] + drain[floats, None] * self._response[floats])
        self._response[floats, count + level[floats]] += 1
        self._at_ends = self._response[self._ends] * self._to_pa2[:, :, None]

    def solve(
        self,
        moved: Floats,
        zone_surplus_kg_s: Floats,
        controls: list[FacilityControl],
        points: list[LinearisationPoint],
        governing: list[int],
        typical_kg_s: float,
    ) -> tuple[Floats, Floats, list[int], bool]:
        """The junctions' whole step, the facilities' step in flow, the holds that govern, and whether they settled.

        `moved` is the step that the pipes alone would take.
        """
        circuit, count = self._circuit, self._count
        rows = [control.rows(at, typical_kg_s) for control, at in zip(controls, points, strict=True)]
        drained = total(circuit.level, self._drain * moved, circuit.floating + 1)[:-1]
        base = moved[self._ends] * self._to_pa2

        def attempt(held: list[int]) -> HoldTrial:
            chosen = [each[now] for each, now in zip(rows, held, strict=True)]
            unknowns = self._solved(chosen, base, zone_surplus_kg_s - drained)
            return HoldTrial(held, unknowns, np.vstack((base + self._at_ends @ unknowns, unknowns[:count])).T)

        held, unknowns, _, settled = settle(controls, rows, points, governing, attempt)
        return moved + self._response @ unknowns, unknowns[:count], held, settled

    def _solved(self, rows: list[Row], base: Floats, surplus_kg_s: Floats) -> Floats:
        excess, by_inlet, by_outlet, by_flow = np.array(rows).reshape(-1, 4).T
        upper = by_inlet[:, None] * self._at_ends[0] + by_outlet[:, None] * self._at_ends[1]
        upper[np.diag_indices(self._count)] += by_flow
        matrix = np.vstack((upper, self._balances))
        right = np.concatenate((-excess - by_inlet * base[0] - by_outlet * base[1], surplus_kg_s))
        # Levels in Pa² and flows in kg/s differ by a dozen orders of magnitude, which would mislead the pivoting.
        matrix *= self._units
        scale = 1 / np.abs(matrix).max(axis=1)
        matrix *= scale[:, None]
        try:
            solved = np.linalg.solve(matrix, right * scale)
        except np.linalg.LinAlgError:
            # Rounding has swallowed the droop or the bleed. Only the direction matters, to find the next limit.
            solved = np.linalg.solve(matrix + 1e-14 * np.eye(len(right)), right * scale)
        unknowns: Floats = solved * self._units
        return unknowns
