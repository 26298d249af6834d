"""Pipes cut into cells, and the rule for how many.

Each pipe has a point at each end of each cell, which holds the gas of half a cell on either side, and a flow in each
cell. After the points of all the pipes comes one for each node.

Each pipe's resistance is scaled once, by a factor very near 1, so that its cells together lose what the steady solver's
whole pipe does. Cells are divided as needed, down to what sound crosses in the shortest step, and are never joined
again.
"""

import math
from collections.abc import Callable

import numpy as np

from app.engines.network.arrays import Arrays
from app.engines.network.elements import Floats, Indices, total
from app.engines.network.pipes import Spans

SPACE_TOLERANCE = 2e-5
"""Of the pressure: the error that a pipe's cells may cause before they are divided."""
FIRST_CELL_M = (500.0, 2000.0)
"""The range of the cells' length at the start. Within it, a network gets as many as cost next to nothing."""
MOST_CELLS_IN_A_PIPE = 4096

# The gas at a point follows its pressure with a lag of this share of the time that sound takes to cross a cell. That
# damps waves which are too short for the cells, and which would otherwise ring behind every sharp front.
_LAG = 0.15
_FREE_CELLS = 400
_CELLS_FOR_LENGTH = 50_000
_CELLS_FOR_CURVATURE = 64
# A node without a pipe holds this share of the pipes' volume, so that it has a pressure when everything round it shuts.
_NODE_VOLUME_SHARE, _NODE_VOLUME_WITHOUT_PIPES_M3 = 1e-6, 0.01


class Grid:
    def __init__(self, arrays: Arrays, cells: Indices, sound_m_s: float) -> None:
        self.arrays, self.cells, self.sound_m_s = arrays, cells, sound_m_s
        pipes, nodes = np.arange(len(cells)), len(arrays.nodes)
        self.last: Indices = np.cumsum(cells + 1) - 1
        self.first: Indices = self.last - cells
        self.first_cell: Indices = self.first - pipes
        self.last_cell: Indices = self.first_cell + cells - 1
        self.pipe_of_point, self.pipe_of_cell = np.repeat(pipes, cells + 1), np.repeat(pipes, cells)
        self.in_pipes = len(self.pipe_of_point)
        self.size = self.in_pipes + nodes
        self.start: Indices = np.arange(len(self.pipe_of_cell)) + self.pipe_of_cell
        """The point at which each cell starts. It ends at the next."""
        self.along: Floats = (np.arange(self.in_pipes) - self.first[self.pipe_of_point]) / cells[self.pipe_of_point]
        self.joints: Indices = np.concatenate((self.first, self.last, np.arange(self.in_pipes, self.size)))
        """The points that lie at a node."""
        self.node_of_joint: Indices = np.concatenate((arrays.start, arrays.end, np.arange(nodes)))

        cell_m, area_m2 = arrays.length_m / cells, math.pi / 4 * arrays.diameter_m**2
        node_m3 = _NODE_VOLUME_SHARE * float(area_m2 @ arrays.length_m) or _NODE_VOLUME_WITHOUT_PIPES_M3
        has_pipe = np.bincount(self.node_of_joint) > 1
        self.volume_m3 = np.concatenate(((cell_m * area_m2)[self.pipe_of_point], np.where(has_pipe, 0.0, node_m3)))
        self.volume_m3[self.first] /= 2
        self.volume_m3[self.last] /= 2
        self.lag_s = np.concatenate(((_LAG * cell_m / sound_m_s)[self.pipe_of_point], np.zeros(nodes)))
        self.length_per_area: Floats = (cell_m / area_m2)[self.pipe_of_cell]

    def between(self, at_nodes: Floats) -> Floats:
        """At each point, the straight line between these values at its pipe's ends."""
        start, end = at_nodes[self.arrays.start][self.pipe_of_point], at_nodes[self.arrays.end][self.pipe_of_point]
        return np.concatenate((start + self.along * (end - start), at_nodes))

    def spans(self, node_elevation_m: Floats, friction_scale: Floats) -> Spans:
        share = (friction_scale / self.cells)[self.pipe_of_cell]
        return Spans(self.pipe_of_cell, self.start, self.start + 1, self.between(node_elevation_m), share)

    def by_pipe(self, of_cells: Floats) -> Floats:
        return total(self.pipe_of_cell, of_cells, len(self.cells))

    def at_shares(self, shares: Floats) -> Callable[[Floats], Floats]:
        """A function from values at the points to those at these shares of every pipe's length, pipe after pipe."""
        cell = np.minimum((shares * self.cells[:, None]).astype(np.intp), self.cells[:, None] - 1)
        left, beyond = (self.first[:, None] + cell).ravel(), (shares * self.cells[:, None] - cell).ravel()
        return lambda values: values[left] + beyond * (values[left + 1] - values[left])

    def cells_needed(self, density: Floats, stored: Floats, finest: Indices, coarseness: float) -> Indices | None:
        """More cells, if a pipe needs them. `density` is that at the points' pressures; `stored` is what they hold.

        The gap between the two is the error of the lag, which falls with the cell's length. The error of summing a
        curved profile by trapezoids is (Δp/p)²/12 for a cell that loses Δp.
        """
        if not len(self.cells):
            return None
        lag = np.maximum.reduceat(np.abs(stored / density - 1)[: self.in_pipes], self.first) / SPACE_TOLERANCE
        lag /= coarseness
        drop = np.maximum.reduceat(np.abs(density[self.start + 1] / density[self.start] - 1), self.first_cell)
        curvature = drop / math.sqrt(12 * SPACE_TOLERANCE)
        lag[self.cells >= finest] = 0
        curvature[self.cells >= _CELLS_FOR_CURVATURE] = 0
        if max(lag.max(), curvature.max()) <= 1:
            return None
        # With room to spare, and for every pipe that is getting close: each change of cells costs a fresh start.
        for_lag = np.minimum(self.cells * _doubled(3 * lag), finest)
        for_curvature = np.minimum(self.cells * _doubled(2 * curvature), _CELLS_FOR_CURVATURE)
        needed: Indices = np.maximum(self.cells, np.maximum(for_lag, for_curvature))
        return needed

    def carried_to(self, new: "Grid", squared_pa2: Floats, stored: Floats, flow_kg_s: Floats) -> list[Floats]:
        """Those three on a grid with other cells. Each pipe keeps its mass."""
        # Pipe n lies from 2n to 2n + 1 on one line, so that one interpolation serves them all.
        old_x, new_x = (2 * each.pipe_of_point + each.along for each in (self, new))
        squared, density = (
            np.concatenate((np.interp(new_x, old_x, each[: self.in_pipes]), each[self.in_pipes :]))
            for each in (squared_pa2, stored**2)
        )
        density = np.sqrt(density)
        scale = (self._masses_kg(stored) / new._masses_kg(density))[new.pipe_of_point]
        density[: new.in_pipes] *= scale
        at_points = np.empty(self.in_pipes)
        at_points[self.start[1:]] = (flow_kg_s[1:] + flow_kg_s[:-1]) / 2
        at_points[self.first] = 1.5 * flow_kg_s[self.first_cell] - 0.5 * flow_kg_s[self.first_cell + 1]
        at_points[self.last] = 1.5 * flow_kg_s[self.last_cell] - 0.5 * flow_kg_s[self.last_cell - 1]
        flow = np.interp((new_x[new.start] + new_x[new.start + 1]) / 2, old_x, at_points)
        is_kept = self.cells == new.cells
        flow[is_kept[new.pipe_of_cell]] = flow_kg_s[is_kept[self.pipe_of_cell]]
        return [squared, density, flow]

    def _masses_kg(self, density: Floats) -> Floats:
        return total(self.pipe_of_point, (self.volume_m3 * density)[: self.in_pipes], len(self.cells))


def first_cells(arrays: Arrays, pressure_pa: Floats) -> Indices:
    """Enough for the steady profile between these pressures at the nodes."""
    start_pa, end_pa = pressure_pa[arrays.start], pressure_pa[arrays.end]
    steepest = np.abs(start_pa**2 - end_pa**2) / (2 * np.minimum(start_pa, end_pa) ** 2)
    for_curvature = np.minimum(2 * steepest / math.sqrt(12 * SPACE_TOLERANCE), _CELLS_FOR_CURVATURE)
    cell_m = float(np.clip(arrays.length_m.sum() / _FREE_CELLS, *FIRST_CELL_M))
    cells: Indices = np.maximum(finest_cells(arrays, cell_m), np.ceil(for_curvature).astype(np.intp))
    return cells


def finest_cells(arrays: Arrays, cell_m: float) -> Indices:
    cell_m = max(cell_m, float(arrays.length_m.sum()) / _CELLS_FOR_LENGTH)
    return np.clip(np.ceil(arrays.length_m / cell_m), 2, MOST_CELLS_IN_A_PIPE).astype(np.intp)


def _doubled(factor: Floats) -> Indices:
    """The next power of two."""
    return (2 ** np.ceil(np.log2(np.clip(factor, 1, MOST_CELLS_IN_A_PIPE)))).astype(np.intp)
